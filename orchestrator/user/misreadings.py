"""Formulas that are well formed, but would give something other than what their writer plainly meant."""

import ast
import itertools
import re
from collections.abc import Iterator, Mapping
from numbers import Real

import numpy as np

from orchestrator.errors import unknown
from orchestrator.user.expression import EXTREMES, Expression


def misreading(expression: Expression, parameters: Mapping[str, np.ndarray]) -> str | None:
    """Advice on the first such fault, if there is one. `parameters` has the values that each one takes."""
    if "#" in expression.source:
        return "What follows # would be left out. If it is part of a name, put that in backticks."
    if re.search(r"\d%\s*[-+]", expression.source):
        return "% gives the remainder of a division. For 20%, write 0.2."
    return next((advice for node in ast.walk(expression.tree) for advice in _faults(node, parameters)), None)


def _faults(node: ast.AST, parameters: Mapping[str, np.ndarray]) -> Iterator[str]:
    match node:
        case ast.Call(func=ast.Name(id=name)) if name in EXTREMES and sum(map(_is_constant, node.args)) > 1:
            yield f"{name} is given several numbers. Write 1000, and not 1,000."
        case ast.BoolOp() if any(map(_is_constant, node.values)):
            yield "and and or give only true or false. For a fallback, write: a if a > 0 else 1"
        case ast.Compare():
            for pair in itertools.pairwise([node.left, *node.comparators]):
                yield from itertools.chain(_mismatches(*pair, parameters), _mismatches(*pair[::-1], parameters))
    for test in _tests_in(node):
        if isinstance(test, ast.Name) and any(isinstance(each, str) for each in parameters.get(test.id, ())):
            yield f"{test.id} is text, which is neither true nor false. Compare it, as in {test.id} == 'yes'."


def _is_constant(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant)


def _tests_in(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BoolOp():
            return node.values
        case ast.IfExp():
            return [node.test]
        case ast.UnaryOp(op=ast.Not()):
            return [node.operand]
    return []


def _mismatches(one: ast.expr, other: ast.expr, parameters: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Comparisons that could never be equal, since only one side is text, or the parameter lacks that text."""
    values = _values(other, parameters)
    texts = [each for each in values if isinstance(each, str)]
    if isinstance(one, ast.Constant) and isinstance(one.value, str):
        if not texts:
            yield (
                f"'{one.value}' is text, which can be compared only with a parameter that is text: outputs that are "
                "text are not kept. An odd name goes in backticks, and not in quotes."
            )
        elif one.value not in texts:
            yield f"No alternative has that value: {unknown('value', one.value, set(texts))}"
    elif (
        texts
        and not any(isinstance(each, Real) for each in values)
        and not any(isinstance(x, str) for x in _values(one, parameters))
    ):
        yield f"{ast.unparse(other)} is text, such as '{texts[0]}', so compare it with text in quotes."


def _values(node: ast.expr, parameters: Mapping[str, np.ndarray]) -> list[object]:
    own = parameters.get(node.id) if isinstance(node, ast.Name) else None
    return [] if own is None or own.dtype != object else list(own.ravel())
