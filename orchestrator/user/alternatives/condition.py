"""A grid's filter as text, such as `nurses + doctors <= 10`. It is parsed and worked out here, never run as code."""

import ast
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from orchestrator.errors import UserError, unknown

OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
# For each comparison, the signs of left − right that satisfy it.
COMPARISONS = {ast.Lt: [-1], ast.LtE: [-1, 0], ast.Eq: [0], ast.NotEq: [-1, 1], ast.GtE: [0, 1], ast.Gt: [1]}
TRUTHS = {"true": 1.0, "false": 0.0}
ROUNDING = 1e-12  # so that 0.1 + 0.2 <= 0.3


def holds(text: str, columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """Evaluate the condition for each combination of the columns, which broadcast against each other."""
    try:
        with np.errstate(all="ignore"):
            result = np.asarray(_value(ast.parse(text.strip(), mode="eval").body, columns))
        if result.dtype == bool:
            return result
    except (SyntaxError, TypeError, KeyError, OverflowError, RecursionError, MemoryError):
        pass
    raise UserError(
        f"where: cannot read '{text[:100]}'. Compare parameters and numbers, as in a + 2 * b <= 10, "
        "with + - * / % < <= == != >= > and, or, not."
    )


def _value(node: ast.expr, columns: Mapping[str, np.ndarray]) -> Any:
    match node:
        case ast.Constant(value=str(text)):
            return np.array(text, object)
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=name):
            if name not in columns and name not in TRUTHS:
                raise UserError(f"where: {unknown('parameter', name, columns)}")
            return columns[name] if name in columns else TRUTHS[name]
        case ast.UnaryOp():
            return OPERATIONS[type(node.op)](_value(node.operand, columns))
        case ast.BinOp():
            left, right = (np.asarray(_value(each, columns)) for each in (node.left, node.right))
            if left.dtype != object and right.dtype != object:
                return OPERATIONS[type(node.op)](left.astype(float), right.astype(float))
        case ast.BoolOp():
            return functools.reduce(OPERATIONS[type(node.op)], (_value(each, columns) for each in node.values))
        case ast.Compare():
            sides = [np.asarray(_value(each, columns)) for each in (node.left, *node.comparators)]
            return functools.reduce(np.logical_and, map(_compared, node.ops, sides, sides[1:]))
    raise TypeError


def _compared(operator: ast.cmpop, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    if left.dtype == object or right.dtype == object:
        return (left == right) == {ast.Eq: True, ast.NotEq: False}[type(operator)]
    left, right = left.astype(float), right.astype(float)
    signs = np.where(np.isclose(left, right, rtol=ROUNDING, atol=0), 0, np.sign(left - right))
    return np.isin(signs, COMPARISONS[type(operator)])
