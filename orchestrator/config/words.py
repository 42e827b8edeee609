"""YAML reads yes, no, on and off as true and false. Where they are names, such as Norway's NO, they must stay text."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import yaml

from orchestrator.console import say
from orchestrator.errors import UserError

Column = tuple[str, ...]  # the keys that lead to one parameter, in whichever alternative or scenario


def with_names_quoted(text: str, top: yaml.Node, path: Path) -> str:
    names: list[yaml.Node] = []
    for key, value in _pairs(top, set()):
        names += [key] if _is_word(key) else []
        if key.value in ("alternatives", "scenarios"):
            for column, nodes in _columns(value).items():
                names += _names_among(nodes, column, path)
        elif key.value == "data":  # its lists may become alternatives, but its other words are switches
            for _, listed in _pairs(value, set()):
                if isinstance(listed, yaml.SequenceNode) and any(map(_is_text, listed.value)):
                    names += filter(_is_word, listed.value)
    for end, word in sorted({(node.end_mark.index, node.value) for node in names}, reverse=True):
        text = f"{text[: end - len(word)]}'{word}'{text[end:]}"
    return text


def _is_word(node: yaml.Node) -> bool:
    return node.tag.endswith(":bool") and str(node.value).lower() in ("yes", "no", "on", "off")


def _is_text(node: yaml.Node) -> bool:
    return node.tag.endswith(":str") and not node.value.startswith("${")


def _pairs(node: yaml.Node, seen: set[int]) -> Iterator[tuple[yaml.Node, yaml.Node]]:
    if id(node) not in seen and not isinstance(node, yaml.ScalarNode):
        seen.add(id(node))
        for child in node.value:
            if isinstance(child, tuple):
                yield child
            yield from _pairs(child[1] if isinstance(child, tuple) else child, seen)


def _columns(top: yaml.Node) -> dict[Column, list[yaml.Node]]:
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
    """Beside other text the words are text. Alone they may be a switch, for which the text "off" would be true."""
    words = sorted(filter(_is_word, nodes), key=lambda node: node.start_mark.index)
    if not words or any(map(_is_text, nodes)):
        return words
    place, word = f"{path}, line {words[0].start_mark.line + 1}", words[0].value
    if not column or all(node.value == "NO" for node in nodes):
        raise UserError(f"{place}: is {word} a name or a switch? For a name quote it, or else write true or false.")
    say(f"{place}: {word} is read as a switch. If it is a name, quote it. Else true and false leave no doubt.")
    return []
