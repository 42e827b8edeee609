"""Writes api.md from the docstrings. What it lists is the public API."""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docstring_parser import google

import orchestrator  # noqa: F401  (first, as it loads the other two packages)

PAGE = Path(__file__).with_name("api.md")
MODULES = ("orchestrator", "orchestrator.testing", "policies", "simulators")
MEMBERS = {
    "Study": "ask tell cancel add result save load from_table",
    "Result": "to_frame to_json load review headline sentences footnote",
    "Policy": "choose check first_stage believe select",
    "NormalBelief": "sd by_scenario worst_case log_gains memo recall update supposing",
    "Space": "dimensions draw snap allows to_values",
    "Draws": "uniform normal",
    "Problem": "labels simulator output_names scenario_count coordinates seconds",
    "Simulator": "sample truth sample_outputs truths",
    "Streams": "rng",
}
ALIASES = {
    "Choices": "An integer array of systems to sample: one for each replication, or a row of several. −1 is none."
}


def _call(name: str, value: Any) -> str:
    """Without annotations, which the docstring gives in words."""
    if isinstance(value, property) or (inspect.isclass(value) and name not in ("Study", "NormalBelief", "Streams")):
        return name
    given = inspect.signature(value).parameters.values()
    return f"{name}{inspect.Signature([each.replace(annotation=each.empty) for each in given if each.name != 'self'])}"


def _line(text: str | None) -> str:
    return " ".join((text or "").split())


def _entry(name: str, value: Any, level: int) -> Iterator[str]:
    text, _, example = (inspect.getdoc(value) or "").partition("\nExample:\n")
    parsed = google.parse(text)
    yield f"{'#' * level} `{name}`"
    if (call := _call(name, value)) != name:
        yield f"`{call}`"
    yield re.split(r"\n(?:Args|Attributes|Returns|Raises):\n", text)[0].strip()
    for kind, title in (("param", "Argument"), ("attribute", "Attribute")):
        if rows := [
            f"| `{each.arg_name}` | {_line(each.description)} |" for each in parsed.params if each.args[0] == kind
        ]:
            yield "\n".join([f"| {title} | Meaning |", "|---|---|", *rows])
    if parsed.returns:
        yield f"Returns: {_line(re.split(r'(?m)^(?:Returns|Raises):$', text)[1])}"
    yield from (f"Raises `{each.type_name}`: {_line(each.description)}" for each in parsed.raises)
    if example:
        yield f"```pycon\n{inspect.cleandoc(chr(10) + example)}\n```"


def page() -> str:
    parts = ["# Python API", "`make docs` writes this page from the docstrings. What it does not list is internal."]
    for module in map(importlib.import_module, MODULES):
        parts += [f"## `{module.__name__}`", _line(module.__doc__)]
        for name in sorted(module.__all__, key=lambda name: (name != "select_best", name[0].isupper(), name)):
            value = getattr(module, name)
            parts += [f"### `{name}`", ALIASES[name]] if name in ALIASES else _entry(name, value, 3)
            for member in MEMBERS.get(name, "").split():
                parts += _entry(f"{name}.{member}", getattr(value, member), 4)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
