"""Scalars that YAML reads otherwise than they were meant: 010 as 8, 1:30 as 90, and Norway's NO as false."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import yaml

from orchestrator.console import say
from orchestrator.errors import UserError

Column = tuple[str, ...]  # the keys that lead to one parameter, in whichever alternative or scenario
_MISREAD = re.compile(r"[-+]?(0\d+|\d+(:\d+)+)")


def keep_as_written(top: yaml.Node, path: Path) -> None:
    """Refuse a number that would be misread, and tag yes, no, on and off as text wherever they are names."""
    names: list[yaml.Node] = []
    for node in _walk(top):
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                names += _names_in(key, value, path)
        elif node.tag.endswith(":int") and _MISREAD.fullmatch(str(node.value)):
            raise UserError(
                f"{path}, line {node.start_mark.line + 1}: YAML would not read {node.value} as written. "
                "Write a plain number, or quote it."
            )
    for node in names:
        node.tag = yaml.SafeLoader.DEFAULT_SCALAR_TAG


def _names_in(key: yaml.Node, value: yaml.Node, path: Path) -> Iterator[yaml.Node]:
    """The yes/no words of one `key: value` pair that are names and not booleans."""
    if _is_word(key):
        yield key
    if key.value in ("alternatives", "scenarios") and any(map(_is_word, _walk(value))):
        for column, nodes in _columns(value).items():
            yield from _names_among(nodes, column, path)
    elif key.value == "data":  # a list here may become alternatives, but a lone yes or no is a boolean
        for _, listed in _pairs(value):
            if isinstance(listed, yaml.SequenceNode) and any(map(_is_text, listed.value)):
                yield from filter(_is_word, listed.value)


def _is_word(node: yaml.Node) -> bool:
    return node.tag.endswith(":bool") and str(node.value).lower() in ("yes", "no", "on", "off")


def _is_text(node: yaml.Node) -> bool:
    return node.tag.endswith(":str") and not str(node.value).startswith("${")


def _walk(top: yaml.Node) -> Iterator[yaml.Node]:
    """Every node from `top` down, in the file's order. An alias repeats its nodes, which the size check has limited."""
    waiting = [top]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, yaml.MappingNode):
            for key, value in reversed(node.value):
                waiting += value, key
        elif isinstance(node, yaml.SequenceNode):
            waiting += reversed(node.value)


def _pairs(top: yaml.Node) -> Iterator[tuple[yaml.Node, yaml.Node]]:
    return (pair for node in _walk(top) if isinstance(node, yaml.MappingNode) for pair in node.value)


def _columns(top: yaml.Node) -> dict[Column, list[yaml.Node]]:
    """The scalars of the alternatives or scenarios under `top`, grouped by parameter."""
    columns, seen = defaultdict(list), set()
    is_named = isinstance(top, yaml.MappingNode) and not any(isinstance(v, yaml.SequenceNode) for _, v in top.value)
    waiting: list[tuple[Column, yaml.Node]] = [((), top)]
    if is_named:
        waiting = [(() if isinstance(value, yaml.MappingNode) else ("",), value) for _, value in top.value]
    while waiting:
        column, node = waiting.pop()
        if (column, id(node)) in seen or len(column) > 20:  # an alias can lead back to its anchor
            continue
        seen.add((column, id(node)))
        if isinstance(node, yaml.MappingNode):
            waiting += [(column if key.value == "<<" else (*column, str(key.value)), item) for key, item in node.value]
        elif isinstance(node, yaml.SequenceNode):
            waiting += [(column if node is top else column or ("",), item) for item in node.value]
        else:
            columns[column].append(node)
    return columns


def _names_among(nodes: list[yaml.Node], column: Column, path: Path) -> list[yaml.Node]:
    """The yes/no words of a column that are names, as they are among other text. Alone they may be booleans."""
    words = sorted(filter(_is_word, nodes), key=lambda node: node.start_mark.index)
    if not words or any(map(_is_text, nodes)):
        return words
    place, word = f"{path}, line {words[0].start_mark.line + 1}", words[0].value
    if not column or all(node.value == "NO" for node in nodes):
        raise UserError(f"{place}: is {word} a name or a switch? For a name quote it, or else write true or false.")
    say(f"{place}: {word} is read as a switch. If it is a name, quote it. Else true and false leave no doubt.")
    return []
