"""Between plain values and OmegaConf's nodes, quickly and within limits.

`OmegaConf.create` and `to_container` check each value at length, which takes most of a minute for a long list of
alternatives. So nodes are made and read directly here. Merging and interpolating them is left to OmegaConf.
"""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from omegaconf import MISSING, AnyNode, Container, DictConfig, ListConfig, Node, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from orchestrator import limits
from orchestrator.config.work_limit import TooMuchWork, is_used_up, spend, steps_to_match
from orchestrator.config.yaml_limits import weight
from orchestrator.errors import UserError

_BLANK: dict[type, Node] = {dict: DictConfig({}), list: ListConfig([])}
_BLANK_VALUE = AnyNode()
_FULL_KEY = re.compile(r"\$\{\w[\w.-]*\}")
_DEEPEST = 2 * limits.CONFIG_DEPTH


def _numbers_below(stop: int) -> list[int]:
    limits.enforce("range", stop, limits.CELLS)
    return list(range(stop))


OmegaConf.register_new_resolver("range", _numbers_below, replace=True)


def to_node(value: Any, key: Any = None, parent: Node | None = None) -> Any:
    """As `OmegaConf.create`, but a malformed interpolation is reported only when it is resolved."""
    blank = _BLANK.get(type(value), _BLANK_VALUE)
    node, metadata = object.__new__(type(blank)), object.__new__(type(blank._metadata))
    vars(metadata).update(vars(blank._metadata), key=key, flags={}, resolver_cache=defaultdict(dict))
    state = vars(node)
    state.update(_metadata=metadata, _parent=parent, _flags_cache=None)
    if type(value) is dict:
        state["_content"] = {name: to_node(item, name, node) for name, item in value.items()}
    elif type(value) is list:
        state["_content"] = [to_node(item, index, node) for index, item in enumerate(value)]
    else:
        state["_val"] = value
        if is_interpolation(value):
            spend(steps_to_match(value))
    return node


def content(node: Any) -> Any:
    """What one node holds, unresolved: a value, or a dictionary or list of nodes."""
    if not isinstance(node, Node):
        return node
    state = vars(node)
    return state["_val"] if "_val" in state else state["_content"]


def is_interpolation(value: Any) -> bool:
    return isinstance(value, str) and "${" in value


def unresolved(node: Any) -> Any:
    """As `OmegaConf.to_container`."""
    value = content(node)
    if isinstance(value, dict):
        return {key: unresolved(item) for key, item in value.items()}
    return [unresolved(item) for item in value] if isinstance(value, list) else value


def resolved(top: Node, allow_missing: bool = False) -> Any:
    """As `OmegaConf.to_container` with `resolve`, but it counts what interpolations add."""
    added = 0
    targets: dict[str, Node] = {}

    def follow(node: Node, text: str) -> Node:
        """A full key means the same everywhere, so a long list that repeats one looks it up once."""
        if text in targets:
            return targets[text]
        target = node._dereference_node()
        if _FULL_KEY.fullmatch(text):
            targets[text] = target
        return target

    def walk(node: Any, depth: int, origin: Node | None) -> Any:
        """`origin` is the interpolation that led here, if one did."""
        nonlocal added
        value = content(node)
        if isinstance(value, str) and isinstance(node, Node):
            if node._is_interpolation():
                origin = node if origin is None else origin
                try:
                    value = content(node := follow(node, value))
                except _FAILURES as error:
                    raise _explained(key_of(origin), error) from None
            if isinstance(value, str) and value == MISSING and node._is_missing() and not allow_missing:
                raise needed(node)
        if origin is not None and (added := added + weight(value)) > limits.CONFIG_VALUES:
            limits.enforce(f"{key_of(origin)}: values that interpolations expand to", added, limits.CONFIG_VALUES)
        if not isinstance(value, dict | list):
            return value
        if depth > _DEEPEST:
            raise _explained("the config" if origin is None else key_of(origin), RecursionError())
        if isinstance(value, dict):
            return {key: walk(item, depth + 1, origin) for key, item in value.items()}
        return [walk(item, depth + 1, origin) for item in value]

    return walk(top, 0, None)


def needed(node: Node) -> UserError:
    return UserError(f"{key_of(node)} is needed: add {key_of(node)}=... to the command")


def escaped(value: Any) -> Any:
    """A resolved value, in a form that resolving again leaves as it is."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if is_interpolation(value) else value


def count(value: Any) -> int:
    """The number of values in a plain one."""
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 1 if items is None else 1 + sum(map(count, items))


def key_of(node: Node) -> str:
    parent = node._get_parent()
    above = "" if parent is None else key_of(parent)
    return above if node._key() is None else f"{above}.{node._key()}".lstrip(".")


def put(parent: Container, key: Any, value: Any) -> None:
    """Set one key to a plain value, whatever was there."""
    content(parent)[key] = to_node(value, key, parent)


def merge(config: DictConfig, values: dict[str, Any]) -> None:
    """Merge as Hydra does. Where it would refuse a list for a dictionary, or the reverse, the new value wins."""
    _clear_replaced(config, values)
    config.merge_with(to_node(values))


def _clear_replaced(config: DictConfig, values: dict[str, Any]) -> None:
    """Lists are never merged, and clearing one also spares OmegaConf a slow copy of its successor."""
    for key in values.keys() & content(config).keys():
        old, new = content(config)[key], values[key]
        if isinstance(new, list) or (isinstance(new, dict) and isinstance(old, ListConfig)):
            put(config, key, None)
        elif isinstance(new, dict) and isinstance(content(old), dict):
            _clear_replaced(old, new)


def empty_config() -> DictConfig:
    return DictConfig({}, flags={"no_deepcopy_set_nodes": True})


_FAILURES = (OmegaConfBaseException, RecursionError, TooMuchWork)


@contextlib.contextmanager
def explaining(place: object) -> Iterator[None]:
    """Turn a failure of OmegaConf into one line about `place`."""
    try:
        yield
    except _FAILURES as error:
        raise _explained(place, error) from None


def _explained(place: object, error: BaseException) -> UserError:
    if isinstance(error, TooMuchWork) or is_used_up():
        return UserError(
            f"{place}: expanding the config's interpolations, ranges and defaults takes work that is over the limit. "
            "Write the values out, or put them in a data file."
        )
    reason = str(error).partition("\n")[0]
    if isinstance(error, RecursionError) or re.search("RecursionError|Recursive interpolation|to parent node", reason):
        return UserError(f"{place}: it nests too deeply, or an interpolation refers to itself")
    return UserError(f"{place}: {reason.rpartition('UserError raised while resolving interpolation: ')[2][:300]}")
