"""Applying the overrides that set values. OmegaConf merges them as in Hydra, after our short forms are spelled out."""

from dataclasses import fields
from typing import Any

from omegaconf import MISSING, Container, DictConfig, ListConfig

from orchestrator.config import nodes
from orchestrator.config.nodes import content, is_interpolation, put
from orchestrator.config.overrides import GRIDS, Override, as_entry, entries
from orchestrator.console import say
from orchestrator.data.source import DataFile
from orchestrator.errors import UserError, unknown

FILE_OPTIONS = {each.name for each in fields(DataFile)}
# A dictionary at one of the first keys, or with one of the second, describes a whole thing and not a change to it.
WHOLES = {"alternatives", "scenarios", "objective"}
NAMING_KEYS = {"use", "_target_", "simulate", "program", "file"}
KIND_KEYS = {"use", "_target_"}  # the parameters of one policy or problem are not meant for another


def apply_all(overrides: list[Override], config: DictConfig) -> None:
    """Those that name entries of a grid come last, since the grid may be an interpolation of what the others set."""
    late: list[Override] = []
    for each in overrides:
        top, *rest = each.key.split(".")
        is_index = rest and rest[0].isdecimal() and isinstance(content(config).get(top), ListConfig)
        if top in GRIDS and (not is_index or any(other.key.partition(".")[0] == top for other in late)):
            late.append(each)
        else:
            _apply(each, config)
            late += [each] if each.key == "budget" and not each.deletes else []
    for each in late:
        if each.key == "budget":
            _clear_own_budgets(config)
        elif each.key in GRIDS and not each.deletes:
            _choose_entries(each, config)
        else:
            if "." in each.key:
                spell_out_grid(config, each.key.partition(".")[0])
            _apply(each, config)


def spell_out_grid(config: DictConfig, key: str) -> None:
    """Turn `policies` or `problems` into a dictionary of dictionaries, whichever way it was written."""
    if key not in content(config):
        return

    def shape(node: Any, depth: int) -> Any:
        """Resolve only what decides the labels and the entries."""
        value = content(node)
        if is_interpolation(value):
            return nodes.escaped(nodes.resolved(node))
        if isinstance(value, list) and depth == 0:
            return [shape(item, 0) for item in value]
        if isinstance(value, dict) and depth == 0:
            return {label: shape(entry, 1) for label, entry in value.items()}
        return nodes.unresolved(node)

    with nodes.explaining(key):
        if (grid := shape(content(config)[key], 0)) != MISSING:
            put(config, key, entries(key, grid))


def _clear_own_budgets(config: DictConfig) -> None:
    spell_out_grid(config, "problems")
    for problem in _children(content(config).get("problems")).values():
        content(problem).pop("budget", None)


def _choose_entries(override: Override, config: DictConfig) -> None:
    """Naming an entry of the sweep keeps its parameters, so that a list narrows the grid. With `+`, all others stay."""
    key = override.key
    spell_out_grid(config, key)
    before = {label: nodes.unresolved(entry) for label, entry in _children(content(config).get(key)).items()}
    with nodes.explaining(key):
        put(config, key, override.value)
        spell_out_grid(config, key)
        named = {label: nodes.unresolved(entry) for label, entry in _children(content(config)[key]).items()}
        put(config, key, before if override.adds else {label: before.get(label, {}) for label in named})
        for label, entry in named.items():
            parameters = _container_at(content(config)[key], label, depth=1)
            for name, value in entry.items():
                _set(parameters, name, value, override.adds)


def _apply(override: Override, config: DictConfig) -> None:
    if "@" in override.key or "/" in override.key:
        group = override.key.partition("@")[0]
        raise UserError(f"{override.key}: there is no such choice of a file from a config group {group}")
    *path, last = parts = _spelled_out(override.key, config)
    section = content(config).get(parts[0])
    has_names = not isinstance(section, ListConfig) and not is_interpolation(content(section))
    names_entry = parts[0] in (*GRIDS, "data") and path and has_names  # no later check would catch a misspelt name
    if names_entry and not override.adds and parts[1] not in _children(section):
        raise UserError(f"{override.key}: {unknown('name', parts[1], map(str, _children(section)))}")
    with nodes.explaining(override.key):
        parent: Container = config
        for depth, part in enumerate(path):
            parent = _container_at(parent, _key_in(parent, part, override), depth)
        key = _key_in(parent, last, override)
        if override.deletes:
            _delete(parent, key, override)
            return
        value = override.value
        if len(parts) == 2 and parts[0] in GRIDS and not isinstance(value, dict) and isinstance(parent, DictConfig):
            put(parent, key, value if is_interpolation(value) else as_entry(override.key, value))
        elif isinstance(value, str) and _lacks_only_a_file(options := _child(parent, key)):
            put(options, "file", value)
        else:
            _set(parent, key, value, override.adds)


def _set(parent: Container, key: Any, value: Any, adds: bool) -> None:
    """A dictionary is merged into a dictionary, and anything else replaces."""
    if not adds:
        _clear_wholes(parent, key, value)
    if isinstance(value, dict) and isinstance(content(old := _child(parent, key)), dict):
        nodes.merge(old, value)
    else:
        put(parent, key, value)


def _clear_wholes(parent: Container, key: Any, value: Any) -> None:
    """Without `+`, Hydra refuses a dictionary with new keys. Here it is merged, unless it describes a whole thing.

    A whole without new keys is merged as in Hydra, unless it is of another kind. What it keeps is then said.
    """
    old = _child(parent, key)
    if not (isinstance(value, dict) and isinstance(content(old), dict)):
        return
    is_whole = key in WHOLES or value.keys() & NAMING_KEYS
    is_another_kind = any(value[name] != content(_child(old, name)) for name in value.keys() & KIND_KEYS)
    if is_another_kind or (is_whole and _has_new_keys(value, old)):
        put(parent, key, None)
        return
    if (is_whole or not value) and (kept := [str(name) for name in content(old) if name not in value]):
        place, listed = nodes.key_of(old), ", ".join(kept[:5]) + (", ..." if kept[5:] else "")
        say(f"{place} is merged with the file's, and keeps {listed}. To replace it whole, put {place}=null before it.")
    for name, item in value.items():
        _clear_wholes(old, name, item)


def _has_new_keys(value: Any, old: Any) -> bool:
    if not (isinstance(value, dict) and isinstance(known := content(old), dict)):
        return False
    return any(name not in known or _has_new_keys(item, known[name]) for name, item in value.items())


def _child(parent: Container, key: Any) -> Any:
    return content(parent)[key] if isinstance(parent, ListConfig) else content(parent).get(key)


def _children(node: Any) -> dict[Any, Any]:
    held = content(node)
    return held if isinstance(held, dict) else dict(enumerate(held)) if isinstance(held, list) else {}


def _key_in(parent: Container, part: str, override: Override) -> str | int:
    if not isinstance(parent, ListConfig):
        return part
    if not part.removeprefix("-").isdecimal() or not -len(parent) <= int(part) < len(parent):
        raise UserError(
            f"{override.key}: {nodes.key_of(parent)} is a list of {len(parent)}, numbered from 0, and has no '{part}'"
        )
    return int(part) % len(parent)


def _container_at(parent: Container, key: str | int, depth: int) -> Any:
    """The dictionary or list at `key`. If something else is there, it is made into one."""
    node = _child(parent, key)
    value = content(node)
    if isinstance(value, dict | list):
        return node
    target = node._maybe_dereference_node() if is_interpolation(value) else None
    if isinstance(content(target), dict | list) and not _is_file(target):
        put(parent, key, nodes.escaped(nodes.resolved(node)))
    elif isinstance(value, str) and value != MISSING:
        # A name stands for `use` in an entry, and for `file` further down.
        is_file = depth > 0 and key not in ("selection", "stopping") and not isinstance(parent, ListConfig)
        put(parent, key, {"file" if is_file else "use": value})
    else:
        put(parent, key, {})
    return content(parent)[key]


def _delete(parent: Container, key: str | int, override: Override) -> None:
    if key not in (children := _children(parent)):
        raise UserError(f"~{override.key}: {unknown('key', key, map(str, children))}")
    if override.value is not None:
        is_missing = content(children[key]) == MISSING
        if (found := MISSING if is_missing else nodes.resolved(children[key])) != override.value:
            raise UserError(
                f"~{override.key}: its value is {found!r:.60}, not {override.value!r:.60}. "
                f"To delete it whatever it is, write '~{override.key}' alone."
            )
    del parent[key]


def _spelled_out(key: str, config: DictConfig) -> list[str]:
    """`data.arrivals_unit` is short for `data.arrivals.unit`."""
    parts, data = key.split("."), _children(content(config).get("data"))
    if len(parts) == 2 and parts[0] == "data" and parts[1] not in data:
        for name in sorted(FILE_OPTIONS):
            if parts[1].endswith(f"_{name}") and (file := parts[1].removesuffix(f"_{name}")) in data:
                return ["data", file, name]
    return parts


def _is_file(node: Any) -> bool:
    return bool(options := _children(node).keys()) and options <= FILE_OPTIONS


def _lacks_only_a_file(node: Any) -> bool:
    """A file's options may be given before its name."""
    return _is_file(node) and "file" not in _children(node)
