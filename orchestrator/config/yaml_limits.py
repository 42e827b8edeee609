"""Refusing YAML that would take for ever to expand, or nests without end, before anything expands it."""

import itertools
from dataclasses import dataclass

import yaml

from orchestrator import limits
from orchestrator.errors import UserError

FastLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(slots=True)
class _Node:
    anchor: str | None
    is_mapping: bool = False
    children: int = 0
    size: int = 1
    depth: int = 0


def weight(value: object) -> int:
    """How many values a copy of this one counts as. A long text is written out in full for each copy."""
    return 1 + len(value) // 200 if isinstance(value, str) else 1


def bracket_depth(text: str) -> int:
    """The parsers of Hydra and OmegaConf read the rest of a text again at each level."""
    return max(itertools.accumulate((sign in "([{") - (sign in ")]}") for sign in text), default=0)


def check_yaml_size(text: str, source: object) -> None:
    """Check size and depth from the parser's events, which need no recursion and do not expand aliases."""
    open_nodes, anchors, values, copies = [_Node(None)], dict[str, _Node](), 0, 0
    scalar = _Node(None)

    def place() -> str:
        return f"{source}, line {event.start_mark.line + 1 if event.start_mark else 1}"

    def enforce(what: str, amount: int, limit: int) -> None:
        if amount > limit:
            limits.enforce(f"{place()}: {what}", amount, limit)

    for event in yaml.parse(text, FastLoader):
        if isinstance(event, yaml.NodeEvent):
            parent = open_nodes[-1]
            parent.children += 1
            if not (parent.is_mapping and parent.children % 2):  # a key is not a value
                enforce("values", values := values + 1, limits.CONFIG_VALUES)
        if isinstance(event, yaml.ScalarEvent):
            node = scalar if (size := weight(event.value)) == 1 else _Node(None, size=size)
            if size > 1 and "${" in event.value:  # OmegaConf needs much memory and time to parse such a text
                enforce("characters in an interpolation", len(event.value), limits.CONFIG_VALUES)
                if bracket_depth(event.value) > 2 * limits.CONFIG_DEPTH:
                    raise UserError(f"{place()}: an interpolation nests too deeply")
            if event.anchor:
                anchors[event.anchor] = node
        elif isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append(_Node(event.anchor, isinstance(event, yaml.MappingStartEvent)))
            enforce("levels of nesting", len(open_nodes) - 1, limits.CONFIG_DEPTH)
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            node = open_nodes.pop()
            if node.anchor:
                anchors[node.anchor] = node
        elif isinstance(event, yaml.AliasEvent):
            if any(each.anchor == event.anchor for each in open_nodes):
                raise UserError(f"{place()}: the alias *{event.anchor} refers to itself")
            node = anchors.get(event.anchor or "", scalar)
            copies += node.size
            enforce("values that its anchors and aliases expand to", copies, limits.CONFIG_COPIES)
            enforce("levels of nesting", len(open_nodes) - 1 + node.depth, limits.CONFIG_DEPTH)
        else:
            continue
        parent = open_nodes[-1]
        parent.size += node.size
        if node.depth >= parent.depth:
            parent.depth = node.depth + 1
