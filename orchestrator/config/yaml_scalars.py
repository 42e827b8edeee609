"""Scalars that YAML reads otherwise than they were meant: 010 as 8, 1:30 as 90, and Norway's NO as false."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import yaml

from orchestrator.console import say
from orchestrator.errors import UserError

Column = tuple[str, ...]  # the keys that lead to one parameter, in whichever alternative or scenario


def refuse_octal(top: yaml.Node, path: Path) -> None:
    for node in _walk(top, set()):
        is_int = isinstance(node, yaml.ScalarNode) and node.tag.endswith(":int")
        if is_int and re.fullmatch(r"[-+]?(0\d+|\d+(:\d+)+)", node.value):
            raise UserError(
                f"{path}, line {node.start_mark.line + 1}: YAML would not read {node.value} as written. "
                "Write a plain number, or quote it."
            )


def with_names_quoted(text: str, top: yaml.Node, path: Path) -> str:
    """`text` with yes, no, on and off in quotes wherever they are names and not booleans."""
    names: list[yaml.Node] = []
    for key, value in _pairs(top):
        names += [key] if _is_word(key) else []
        if key.value in ("alternatives", "scenarios"):
            for column, nodes in _columns(value).items():
                names += _names_among(nodes, column, path)
        elif key.value == "data":  # a list here may become alternatives, but a lone yes or no is a boolean
            for _, listed in _pairs(value):
                if isinstance(listed, yaml.SequenceNode) and any(map(_is_text, listed.value)):
                    names += filter(_is_word, listed.value)
    for end, word in sorted({(node.end_mark.index, node.value) for node in names}, reverse=True):
        text = f"{text[: end - len(word)]}'{word}'{text[end:]}"
    return text


def _is_word(node: yaml.Node) -> bool:
    return node.tag.endswith(":bool") and str(node.value).lower() in ("yes", "no", "on", "off")


def _is_text(node: yaml.Node) -> bool:
    return node.tag.endswith(":str") and not node.value.startswith("${")


def _walk(node: yaml.Node, seen: set[int]) -> Iterator[yaml.Node]:
    """Every node from `node` down, once each, although an alias may lead to it again."""
    if id(node) not in seen:
        seen.add(id(node))
        yield node
        for child in () if isinstance(node, yaml.ScalarNode) else node.value:
            for part in child if isinstance(child, tuple) else [child]:
                yield from _walk(part, seen)


def _pairs(top: yaml.Node) -> Iterator[tuple[yaml.Node, yaml.Node]]:
    return (pair for node in _walk(top, set()) if isinstance(node, yaml.MappingNode) for pair in node.value)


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
