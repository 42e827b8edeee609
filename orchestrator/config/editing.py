"""Applying the overrides that set values. OmegaConf merges them as in Hydra, after our short forms are spelled out."""

import contextlib
from dataclasses import fields
from typing import Any

from omegaconf import MISSING

from orchestrator.config.bulk import is_interpolation
from orchestrator.config.interpolation import Keys, Resolver, children, dotted, escaped, value_at
from orchestrator.config.overrides import GRIDS, Override, as_entry, entries
from orchestrator.console import say
from orchestrator.data.source import DataFile
from orchestrator.errors import UserError, unknown

FILE_OPTIONS = {each.name for each in fields(DataFile)}
# A dictionary at one of the first keys, or with one of the second, describes a whole thing and not a change to it.
WHOLES = {"alternatives", "scenarios", "objective"}
NAMING_KEYS = {"use", "_target_", "simulate", "program", "file"}
KIND_KEYS = {"use", "_target_"}  # the parameters of one policy or problem are not meant for another


def apply_all(overrides: list[Override], values: dict[str, Any]) -> None:
    """Those that name entries of a grid come last, since the grid may be an interpolation of what the others set."""
    late: list[Override] = []
    for each in overrides:
        top, *rest = each.key.split(".")
        is_index = rest and rest[0].isdecimal() and isinstance(values.get(top), list)
        if top in GRIDS and (not is_index or any(other.key.partition(".")[0] == top for other in late)):
            late.append(each)
        else:
            _apply(each, values)
            late += [each] if each.key == "budget" and not each.deletes else []
    for each in late:
        if each.key == "budget":
            for problem in spell_out_grid(values, "problems").values():
                problem.pop("budget", None)
        elif each.key in GRIDS and not each.deletes:
            _choose_entries(each, values)
        else:
            if "." in each.key:
                spell_out_grid(values, each.key.partition(".")[0])
            _apply(each, values)


def spell_out_grid(values: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    """Turn one of the `GRIDS` into a dictionary of dictionaries, whichever way it was written."""
    resolver = Resolver(values)

    def shape(value: Any, keys: Keys, is_entry: bool = False) -> Any:
        """Resolve only what decides the labels and the entries."""
        if is_interpolation(value):
            return escaped(resolver.resolved(keys))
        if isinstance(value, list) and not is_entry:
            return [shape(item, (*keys, index)) for index, item in enumerate(value)]
        if isinstance(value, dict) and not is_entry:
            return {label: shape(entry, (*keys, label), is_entry=True) for label, entry in value.items()}
        return value

    if (grid := shape(values.get(key, MISSING), (key,))) != MISSING:
        values[key] = entries(key, grid)
    return children(values.get(key))


def _choose_entries(override: Override, values: dict[str, Any]) -> None:
    """Naming an entry of the sweep keeps its parameters, so that a list narrows the grid. With `+`, all others stay."""
    before = spell_out_grid(values, key := override.key)
    values[key] = override.value
    named = spell_out_grid(values, key)
    values[key] = (before if override.adds else {}) | {label: before.get(label, {}) for label in named}
    for label, entry in named.items():
        for name, value in entry.items():
            _set(values, (key, label, name), value, override.adds)


def _apply(override: Override, values: dict[str, Any]) -> None:
    if "@" in override.key or "/" in override.key:
        group = override.key.partition("@")[0]
        raise UserError(f"{override.key}: there is no such choice of a file from a config group {group}")
    top, *rest = _spelled_out(override.key, values)
    section = values.get(top)
    has_names = top in (*GRIDS, "data") and not isinstance(section, list) and not is_interpolation(section)
    if has_names and rest and not override.adds and rest[0] not in children(section):  # no later check would catch it
        raise UserError(f"{override.key}: {unknown('name', rest[0], map(str, children(section)))}")
    parent: Any = values
    keys: Keys = (top,)
    for part in rest:
        parent = _container_at(values, keys)
        keys = (*keys, _index(parent, part, keys, override) if isinstance(parent, list) else part)
    value, old = override.value, children(parent).get(keys[-1])
    if override.deletes:
        _delete(values, keys, override)
    elif len(keys) == 2 and top in GRIDS and not isinstance(value, dict) and isinstance(parent, dict):
        parent[keys[-1]] = value if is_interpolation(value) else as_entry(override.key, value)
    elif isinstance(value, str) and _is_file(old) and "file" not in children(old):
        children(old)["file"] = value  # a file's options may be given before its name
    else:
        _set(values, keys, value, override.adds)


def _set(values: dict[str, Any], keys: Keys, value: Any, adds: bool) -> None:
    """A dictionary is merged into a dictionary, and anything else replaces."""
    parent, key = value_at(values, keys[:-1]), keys[-1]
    _clear_replaced(parent, keys, value, adds)
    merges = isinstance(value, dict) and isinstance(children(parent).get(key), dict)
    parent[key] = Resolver(values).merged(keys, value) if merges else value


def _clear_replaced(parent: Any, keys: Keys, value: Any, adds: bool) -> None:
    """Clear what `value` replaces although Hydra would refuse or merge it: a list, a whole thing, or another kind."""
    if (old := children(parent).get(key := keys[-1])) is None or value == MISSING:
        return
    if not isinstance(value, dict) or isinstance(old, list):
        parent[key] = None
    elif isinstance(old, dict):
        is_whole = key in WHOLES or value.keys() & NAMING_KEYS
        is_another_kind = any(value[name] != old.get(name) for name in value.keys() & KIND_KEYS)
        if not adds and (is_another_kind or (is_whole and _has_new_keys(value, old))):
            parent[key] = None
            return
        if not adds and (is_whole or not value) and (kept := [str(name) for name in old if name not in value]):
            place, listed = dotted(keys), ", ".join(kept[:5]) + (", ..." if kept[5:] else "")
            advice = f"To replace it whole, put {place}=null before it."
            say(f"{place} is merged with the file's, and keeps {listed}. {advice}")
        for name, item in value.items():
            _clear_replaced(old, (*keys, name), item, adds)


def _has_new_keys(value: Any, old: Any) -> bool:
    if not (isinstance(value, dict) and isinstance(old, dict)):
        return False
    return any(name not in old or _has_new_keys(item, old[name]) for name, item in value.items())


def _index(listed: list[Any], part: str, keys: Keys, override: Override) -> int:
    if not part.removeprefix("-").isdecimal() or not -len(listed) <= int(part) < len(listed):
        raise UserError(
            f"{override.key}: {dotted(keys)} is a list of {len(listed)}, numbered from 0, and has no '{part}'"
        )
    return int(part) % len(listed)


def _container_at(values: dict[str, Any], keys: Keys) -> Any:
    """The dictionary or list at `keys`. An interpolated one is copied, and anything else is made into one."""
    parent = value_at(values, keys[:-1])
    if is_interpolation(value := children(parent).get(key := keys[-1])):
        with contextlib.suppress(UserError):  # a later override may give what it refers to
            target = Resolver(values, allow_missing=True).resolved(keys)
            if isinstance(target, dict | list) and not _is_file(target):
                value = parent[key] = escaped(target)
    if isinstance(value, str) and value != MISSING:
        # A name stands for `use` in an entry, and for `file` further down.
        is_file = len(keys) > 1 and key not in ("selection", "stopping") and isinstance(parent, dict)
        parent[key] = {"file" if is_file else "use": value}
    elif not isinstance(value, dict | list):
        parent[key] = {}
    return parent[key]


def _delete(values: dict[str, Any], keys: Keys, override: Override) -> None:
    parent, key = value_at(values, keys[:-1]), keys[-1]
    if key not in children(parent):
        raise UserError(f"~{override.key}: {unknown('key', key, map(str, children(parent)))}")
    resolver = Resolver(values, allow_missing=True)
    if override.value is not None and (found := resolver.resolved(keys)) != override.value:
        raise UserError(
            f"~{override.key}: its value is {found!r:.60}, not {override.value!r:.60}. "
            f"To delete it whatever it is, write '~{override.key}' alone."
        )
    del parent[key]


def _spelled_out(key: str, values: dict[str, Any]) -> list[str]:
    """`data.arrivals_unit` is short for `data.arrivals.unit`."""
    parts, data = key.split("."), children(values.get("data"))
    if len(parts) == 2 and parts[0] == "data" and parts[1] not in data:
        for name in sorted(FILE_OPTIONS):
            if parts[1].endswith(f"_{name}") and (file := parts[1].removesuffix(f"_{name}")) in data:
                return ["data", file, name]
    return parts


def _is_file(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and value.keys() <= FILE_OPTIONS
