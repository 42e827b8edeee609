"""Having OmegaConf resolve and merge parts of a plain config, within limits."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from omegaconf import MISSING, Container, DictConfig, ListConfig, OmegaConf
from omegaconf.errors import GrammarParseError, OmegaConfBaseException

from orchestrator import limits
from orchestrator.config.bulk import PREFIX, Bulk, is_interpolation
from orchestrator.config.work_limit import TooMuchWork, counted, with_profiler
from orchestrator.config.yaml_limits import weight
from orchestrator.errors import UserError

Keys = tuple[Any, ...]  # those that lead from the top of a config to one value
STEPS_PER_CHARACTER = 25
_VARIABLE = re.compile(r"\$\{oc\.env:[\w,. /-]+\}")
_FULL_KEY = re.compile(r"\$\{(\w[\w.-]*)\}")


def _numbers_below(stop: int) -> list[int]:
    limits.enforce("range", stop, limits.CELLS)
    return list(range(stop))


OmegaConf.register_new_resolver("range", _numbers_below, replace=True)
OmegaConf.register_new_resolver(PREFIX, lambda n, _root_, _parent_: _root_[PREFIX](n, _parent_), replace=True)


class Resolver:
    """It serves until `values` are changed."""

    def __init__(self, values: dict[str, Any], allow_missing: bool = False) -> None:
        self._values, self._allow_missing = values, allow_missing
        self._bulk, self._added = Bulk(), 0
        self._nodes: dict[Keys | int, Any] = {}

    def resolved(self, keys: Keys) -> Any:
        return self._walk(value_at(self._values, keys), keys, None, 0)

    def merged(self, keys: Keys, change: dict[str, Any]) -> Any:
        """The dictionary at `keys`, with `change` merged into it as Hydra would."""
        old = value_at(self._values, keys)
        changed = {key: old[key] for key in change if key in old}
        with explaining(dotted(keys)):
            # Only an interpolation needs the rest of the config.
            node = counted(lambda: self._node(keys) if "${" in repr(changed) else self._container(changed, None))
            counted(lambda: node.merge_with(change))
            return old | self._bulk.restored(OmegaConf.to_container(node))

    def _walk(self, value: Any, keys: Keys | None, origin: Keys | None, depth: int) -> Any:
        """`keys` is None within a result of OmegaConf's. `origin` is the interpolation that led here, if one did."""
        if origin is not None:
            self._added += weight(value)
            if self._added > limits.CONFIG_VALUES:
                what = f"{dotted(origin)}: values that interpolations expand to"
                limits.enforce(what, self._added, limits.CONFIG_VALUES)
            if depth > 2 * limits.CONFIG_DEPTH:
                raise _explained(dotted(origin), RecursionError())
        if isinstance(value, dict | list):
            items = {
                key: self._walk(item, None if keys is None else (*keys, key), origin, depth + 1)
                for key, item in children(value).items()
            }
            return items if isinstance(value, dict) else list(items.values())
        if keys is None or not isinstance(value, str):
            return value
        if value == MISSING and not self._allow_missing:
            raise UserError(f"{dotted(keys)} is needed: add {dotted(keys)}=... to the command")
        if not is_interpolation(value):
            return value
        origin = origin or keys
        if target := self._written_at(value):
            return self._walk(value_at(self._values, target), target, origin, depth + 1)
        with explaining(dotted(origin)):
            result = counted(lambda: self._plain(self._node(keys)), self._known_steps(value))
        return self._walk(result, None, origin, depth)

    def _written_at(self, interpolation: str) -> Keys:
        """The keys of `${a.b}`, if a value is written there. Copying it from there keeps a long list from OmegaConf."""
        match = _FULL_KEY.fullmatch(interpolation)
        value: Any = self._values
        keys: Keys = ()
        for key in match[1].split(".") if match else ():
            if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
                key = int(key)
            elif not (isinstance(value, dict) and key in value):
                return ()
            value, keys = value[key], (*keys, key)
        return () if value == MISSING else keys

    def _known_steps(self, interpolation: str) -> int | None:
        """Text that refers only to short values and environment variables cannot grow."""
        rest = _VARIABLE.sub("?", interpolation)
        targets = [self._written_at(match[0]) for match in _FULL_KEY.finditer(rest)]
        if not all(targets) or len(targets) != rest.count("${"):
            return None
        texts = (str(value_at(self._values, target)) for target in targets)
        is_short = all(weight(text) == 1 and not is_interpolation(text) for text in texts)
        return STEPS_PER_CHARACTER * len(interpolation) if is_short else None

    def _node(self, keys: Keys) -> Any:
        if keys not in self._nodes:
            if keys:
                self._nodes[keys] = self._node(keys[:-1])[keys[-1]]
            else:
                self._nodes[keys] = self._container({**self._values, PREFIX: self._part}, None)
        return self._nodes[keys]

    def _part(self, number: int, parent: Container) -> Any:
        if number not in self._nodes:
            self._nodes[number] = self._container(self._bulk.parts[f"{PREFIX}:{number}"], parent)
        return self._nodes[number]

    def _container(self, value: Any, parent: Container | None) -> DictConfig | ListConfig:
        items = with_profiler(None, lambda: {key: self._bulk.deferred(item) for key, item in children(value).items()})
        if isinstance(value, list):
            return counted(lambda: ListConfig(list(items.values()), parent=parent))
        return counted(lambda: DictConfig(items, parent=parent, flags={"allow_objects": True}))

    def _plain(self, result: Any) -> Any:
        """A resolver may return OmegaConf's containers inside plain ones."""
        if OmegaConf.is_config(result):
            result = OmegaConf.to_container(result, resolve=True, throw_on_missing=not self._allow_missing)
        if isinstance(result, dict):
            return {key: self._plain(item) for key, item in result.items()}
        if isinstance(result, list):
            return [item if type(item) is int else self._plain(item) for item in result]  # a range costs no calls
        return result


def value_at(values: Any, keys: Keys) -> Any:
    for key in keys:
        values = values[key]
    return values


def children(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else dict(enumerate(value)) if isinstance(value, list) else {}


def dotted(keys: Keys) -> str:
    return ".".join(map(str, keys))


def escaped(value: Any) -> Any:
    """A resolved value, in a form that resolving again leaves as it is."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if is_interpolation(value) else value


@contextlib.contextmanager
def explaining(place: object) -> Iterator[None]:
    """Turn a failure of OmegaConf into one line about `place`."""
    try:
        yield
    except (OmegaConfBaseException, RecursionError, TooMuchWork) as error:
        malformed = isinstance(error, GrammarParseError) and error.full_key
        raise _explained(malformed or place, error) from None


def _explained(place: object, error: BaseException) -> UserError:
    if isinstance(error, TooMuchWork):
        return UserError(
            f"{place}: expanding the config's interpolations, ranges and defaults takes work that is over the limit. "
            "If none of them refers to itself, write the values out, or put them in a data file."
        )
    reason = str(error).partition("\n")[0]
    if isinstance(error, RecursionError) or re.search("RecursionError|Recursive interpolation|to parent node", reason):
        return UserError(f"{place}: it nests too deeply, or an interpolation refers to itself")
    return UserError(f"{place}: {reason.rpartition('UserError raised while resolving interpolation: ')[2][:300]}")
