"""Finding the lines where a model seeds itself with a constant, which undoes the seed that each call is given."""

import ast
import types
from collections.abc import Iterator
from pathlib import Path

from orchestrator.user.calling.uses import SEED_KEYWORDS, TAKE_INTEGERS, name_called
from orchestrator.user.code import source

SEEDERS = (*TAKE_INTEGERS, "default_rng")
MOST_NAMED = 3


def fixed_seed_notes(functions: list[types.FunctionType], parameters: tuple[str, ...]) -> list[str]:
    """What a result says of them, and of the `parameters` that seed something with their defaults."""
    places = list(dict.fromkeys(place for function in functions for place in _places(function)))
    places += [f"the default of `{name}`" for name in parameters]
    if not places:
        return []
    return [
        f"The model fixes a seed in {' and '.join(places[:MOST_NAMED])}, so what it draws with that is the same in "
        "every run. Unless that is meant, use a parameter `seed` there, with no default."
    ]


def _places(function: types.FunctionType) -> Iterator[str]:
    code = function.__code__
    words = {word for own in source.nested(code) for word in _words(own)}
    if words.isdisjoint([*SEEDERS, *SEED_KEYWORDS[:-1], "Environment"]):  # which spares reading most models' source
        return
    for node in ast.walk(source.definition_of(code) or ast.Pass()):
        if isinstance(node, ast.Call) and _fixes_a_seed(node, function):
            yield f"{Path(code.co_filename).name}, line {node.lineno}"


def _words(code: types.CodeType) -> Iterator[object]:
    """The names that it uses, with those of keyword arguments."""
    yield from code.co_names
    yield from (name for each in code.co_consts if type(each) is tuple for name in each if type(name) is str)


def _fixes_a_seed(call: ast.Call, function: types.FunctionType) -> bool:
    seeds = [each.value for each in call.keywords if each.arg in SEED_KEYWORDS]
    if name_called(call) in SEEDERS:
        seeds += call.args[:1]
    match call.func:
        case ast.Attribute(value=ast.Name(id=module), attr="Environment") if not seeds:
            return getattr(function.__globals__.get(module), "__name__", "") == "salabim"  # whose default is 1234567
    return any(_is_constant(each, function) for each in seeds)


def _is_constant(node: ast.expr, function: types.FunctionType) -> bool:
    match node:
        case ast.Constant(value=int()):
            return True
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(), attr=name) if name.isupper():
            return name not in function.__code__.co_varnames
    return False
