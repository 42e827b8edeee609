"""`key=value` arguments, in Hydra's grammar."""

import itertools
import re
from dataclasses import dataclass, fields
from typing import Any

from orchestrator import limits
from orchestrator.data.source import DataFile
from orchestrator.errors import UserError, unknown

GRIDS = ("policies", "problems")
PATH_KEYS = ("output", "tracking.uri", "hydra.run.dir")
FILE_OPTIONS = [each.name for each in fields(DataFile)]


@dataclass(frozen=True)
class Override:
    key: str
    value: Any
    adds: bool = False
    deletes: bool = False


def parse(argument: str) -> Override:
    from hydra.core.override_parser.overrides_parser import OverridesParser  # slow, and a Study needs none of Hydra
    from hydra.errors import HydraException

    key, equals, text = argument.partition("=")
    if not re.fullmatch(r"(\+{0,2}|~)[\w-]+(\.[\w-]+)*", key) or not (equals or key.startswith("~")):
        raise UserError(f"cannot read '{argument}': write key=value, as in +sweep=demo replications=100")
    value: Any = None
    if equals:
        try:
            parsed = OverridesParser.create().parse_override(f"key={text}")
        except (HydraException, RecursionError):
            if text.startswith(("[", "{", "range(")):
                raise UserError(f"cannot read the value of {key}: check its brackets, and quote odd text") from None
            value = text  # a path or an address with characters that Hydra's grammar reserves
        else:
            if parsed.is_discrete_sweep():
                value = list(itertools.islice(parsed.sweep_iterator(), limits.CELLS + 1))
                limits.enforce(f"values of {key}", len(value), limits.CELLS)
            else:
                value = parsed.value()
            if key.lstrip("+") in PATH_KEYS and value is not None and text[:1] not in "'\"":
                value = text  # commas and digits are part of a path
    return Override(key.lstrip("+~"), value, key.startswith("+"), key.startswith("~"))


def as_entry(key: str, value: Any) -> dict[str, Any]:
    """A name alone is short for `use: name`."""
    if value is None or isinstance(value, str):
        return {} if value is None else {"use": value}
    if not isinstance(value, dict):
        raise UserError(f"{key} must be a name or `parameter: value` lines, not {value!r}")
    return value


def entries(key: str, value: Any) -> dict[str, dict[str, Any]]:
    """The policies or problems of a sweep by label, from a name, a list or a mapping."""
    found: dict[str, dict[str, Any]] = {}
    for item in value if isinstance(value, list) else [value] if value else []:
        for label, entry in item.items() if isinstance(item, dict) else [(item, None)]:
            if str(label) in found:
                raise UserError(f"{key} lists '{label}' twice. Give one another label, with `use: {label}`.")
            found[str(label)] = as_entry(f"{key}.{label}", entry)
    return found


def _spelled_out(key: str, values: dict[str, Any]) -> list[str]:
    """`data.arrivals_unit` is short for `data.arrivals.unit`."""
    parts, data = key.split("."), values.get("data", {})
    if len(parts) == 2 and parts[0] == "data" and parts[1] not in data:
        for name in FILE_OPTIONS:
            if parts[1].endswith(f"_{name}") and (file := parts[1].removesuffix(f"_{name}")) in data:
                return ["data", file, name]
    return parts


def _lacks_only_a_file(value: Any) -> bool:
    """A file's options may be given before its name."""
    return isinstance(value, dict) and bool(value) and value.keys() <= set(FILE_OPTIONS) - {"file"}


def apply(override: Override, values: dict[str, Any]) -> None:
    *path, last = parts = _spelled_out(override.key, values)
    section = values.get(parts[0], {})
    if parts[0] in (*GRIDS, "data") and path and not override.adds and parts[1] not in section:
        raise UserError(f"{override.key}: {unknown('name', parts[1], section)}")
    node = values
    for depth, part in enumerate(path):
        if not isinstance(node.get(part), dict):
            # A string that must become a mapping stands for `use` in an entry, and for `file` further down.
            is_file = isinstance(node.get(part), str) and depth > 0 and part not in ("selection", "stopping")
            given = {} if node.get(part) == "???" else {"file": node[part]} if is_file else node.get(part)
            node[part] = as_entry(".".join(path[: depth + 1]), given)
        node = node[part]

    if override.deletes:
        if last not in node:
            raise UserError(f"~{override.key}: {unknown('key', last, node)}")
        del node[last]
    elif override.key in GRIDS:
        # Naming an entry of the sweep keeps its parameters, so that a list narrows the grid.
        before = values.get(last, {})
        named = {label: {**before.get(label, {}), **entry} for label, entry in entries(last, override.value).items()}
        values[last] = {**before, **named} if override.adds else named
    elif len(parts) == 2 and parts[0] in GRIDS:
        node[last] = as_entry(override.key, override.value)
    elif isinstance(override.value, str) and _lacks_only_a_file(node.get(last)):
        node[last]["file"] = override.value
    else:
        node[last] = override.value
        if override.key == "budget":
            for problem in values.get("problems", {}).values():
                problem.pop("budget", None)
