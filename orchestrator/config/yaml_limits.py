"""Refusing configs that would take for ever to expand, or nest without end, before anything expands them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from orchestrator import limits
from orchestrator.errors import UserError

_REFERENCE = re.compile(r"\$\{\s*(\.*)([\w.\[\]-]+)\s*\}")
_DEEP_REFERENCE = re.compile(r"(?:\$\{[^${}]{0,200}){20}")


@dataclass
class _Node:
    anchor: str | None
    size: int = 1
    depth: int = 0


def check_yaml_size(text: str, path: Path) -> None:
    """Check size and depth from the parser's events, which need no recursion and do not expand aliases."""
    open_nodes, anchors, copies = [_Node(None)], dict[str, _Node](), 0
    for count, event in enumerate(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))):
        place = f"{path}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        limits.enforce(f"{place}: values", count, limits.CONFIG_VALUES)
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append(_Node(event.anchor))
            limits.enforce(f"{place}: levels of nesting", len(open_nodes) - 1, limits.CONFIG_DEPTH)
            continue
        if isinstance(event, yaml.AliasEvent):
            if any(each.anchor == event.anchor for each in open_nodes):
                raise UserError(f"{place}: the alias *{event.anchor} refers to itself")
            node = anchors.get(event.anchor or "", _Node(None))
            copies += node.size
            limits.enforce(f"{place}: values that its anchors and aliases expand to", copies, limits.CONFIG_COPIES)
            limits.enforce(f"{place}: levels of nesting", len(open_nodes) - 1 + node.depth, limits.CONFIG_DEPTH)
        elif isinstance(event, yaml.CollectionEndEvent | yaml.ScalarEvent):
            node = _Node(event.anchor) if isinstance(event, yaml.ScalarEvent) else open_nodes.pop()
            if isinstance(event, yaml.ScalarEvent) and _DEEP_REFERENCE.search(event.value):
                raise UserError(f"{place}: an interpolation nests too deeply")
            if node.anchor:
                anchors[node.anchor] = node
        else:
            continue
        open_nodes[-1].size += node.size
        open_nodes[-1].depth = max(open_nodes[-1].depth, node.depth + 1)


def check_interpolation_size(values: dict[str, Any]) -> None:
    """Check what `${...}` references expand to, since they can multiply values as YAML aliases do."""
    copies = 0

    def walk(node: Any, path: list[str], hops: int) -> None:
        nonlocal copies
        copies += hops > 0
        limits.enforce("values that the config's interpolations expand to", copies, limits.CONFIG_VALUES)
        if hops > limits.CONFIG_DEPTH:
            raise UserError(f"{'.'.join(path)}: its interpolation refers to itself, or nests too deeply")
        if isinstance(node, dict | list):
            for key, item in node.items() if isinstance(node, dict) else enumerate(node):
                walk(item, [*path, str(key)], hops)
        elif isinstance(node, str):
            for dots, name in _REFERENCE.findall(node):
                target = (path[: -len(dots)] if dots else []) + re.findall(r"[\w-]+", name)
                walk(_at(values, target), target, hops + 1)

    walk(values, [], 0)


def _at(node: Any, path: list[str]) -> Any:
    for key in path:
        if isinstance(node, list):
            node = node[int(key)] if key.isdecimal() and int(key) < len(node) else None
        else:
            node = node.get(key) if isinstance(node, dict) else None
    return node
