"""The language of `where` and `derived`, such as `nurses + doctors <= 10`. It is parsed here, and never run as code."""

import ast
import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from orchestrator.errors import UserError, unknown

ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
EXTREMES = {"min": np.minimum, "max": np.maximum}
# For each comparison, the signs of left − right that satisfy it.
COMPARISONS = {ast.Lt: [-1], ast.LtE: [-1, 0], ast.Eq: [0], ast.NotEq: [-1, 1], ast.GtE: [0, 1], ast.Gt: [1]}
TRUTHS = {"true": 1.0, "false": 0.0}
ROUNDING = 1e-12  # so that 0.1 + 0.2 <= 0.3
CANCELLED = 1e-15  # a difference that is a smaller share of its terms is only their rounding
QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`""")
GRAMMAR = (
    "Use names and numbers, as in a + 2 * b <= 10, with + - * / % **, < <= == != >= >, and, or, not, if and else, "
    "abs(a), min(a, b) and max(a, b). Put an odd name in backticks."
)


class Expression:
    """A formula that is known to be well formed. Its messages begin with `key`."""

    def __init__(self, key: str, text: str) -> None:
        """Raises UserError unless `text` is of the language."""
        self._key, self.text = key, text
        self._spelt: dict[str, str] = {}  # the names that Python could not read, by what stands for them
        self.names: list[str] = []  # of the columns that it reads
        try:
            source = " ".join(QUOTED.sub(self._stand_in, text).strip().splitlines())
            self.source = QUOTED.sub("''", source)  # with nothing left inside its quotes
            self.tree = ast.parse(source, mode="eval").body
            self._check(self.tree, source)
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
            raise self.unreadable(GRAMMAR) from None

    def unreadable(self, advice: str) -> UserError:
        return UserError(f"{self._key}: cannot read '{self.text[:100]}'. {advice}")

    def _stand_in(self, quoted: re.Match[str]) -> str:
        if quoted[1] is None:
            return quoted[0]
        name = f"name{len(self._spelt)}"
        while name in self.text:
            name += "_"
        self._spelt[name] = quoted[1]
        return f" {name} "

    def _check(self, node: ast.expr, source: str) -> None:
        """Note the names, and raise SyntaxError at anything that the language lacks."""
        match node:
            case ast.Constant(value=str()):
                return
            case ast.Constant(value=int(number) | float(number)):
                node.value = float(number)
                return
            case ast.Name():
                # Python normalises the letters of a name, so that µ would no longer be the user's µ.
                node.id = self._spelt.get(node.id) or source.encode()[node.col_offset : node.end_col_offset].decode()
                self.names += [node.id] * (node.id not in self.names)
                return
            case ast.UnaryOp(op=ast.Not()) | ast.BoolOp() | ast.IfExp():
                pass
            case ast.UnaryOp(op=operator) | ast.BinOp(op=operator) if type(operator) in ARITHMETIC:
                pass
            case ast.Compare() if all(type(each) in COMPARISONS for each in node.ops):
                pass
            case ast.Call(func=ast.Name(id=name), keywords=[]) if _takes(name, len(node.args)):
                pass
            case _:
                raise SyntaxError
        for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
            if isinstance(child, ast.expr):
                self._check(child, source)

    @property
    def is_condition(self) -> bool:
        """Whether it can only be true or false."""
        return _is_condition(self.tree)

    @property
    def required(self) -> list[str]:
        """The names without which it can have no value. The others stand behind an `if`, an `and` or an `or`."""
        found = _required(self.tree)
        return [name for name in self.names if name in found]

    def check_names(self, known: Mapping[str, Any], kind: str) -> None:
        """Raises UserError, with the nearest of the `known` names, if it reads another."""
        for name in self.names:
            if name not in known and name not in TRUTHS:
                hint = " Outputs that are text are not kept." * ("''" in self.source and kind != "parameter")
                raise UserError(f"{self._key}: {unknown(kind, name, known)}{hint}")

    def check_numbers(self, parameters: Mapping[str, np.ndarray]) -> None:
        """Raises UserError if it calculates with text, or with one of the `parameters` that is never a number."""
        for node in _operands(self.tree):
            values = parameters.get(node.id, [0]) if isinstance(node, ast.Name) else [getattr(node, "value", 0)]
            if not any(isinstance(each, Real) for each in np.ravel(values)):
                raise self.unreadable(
                    f"{ast.unparse(node)} is not a number, so it can only be compared, with == or !=."
                )

    def value(self, columns: Mapping[str, np.ndarray], undecided: float = math.nan) -> np.ndarray:
        """Work it out for `columns`, which broadcast against each other. True is 1, and NaN is a missing value.

        A comparison with a missing value gives `undecided`.
        """
        try:
            with np.errstate(all="ignore"):
                return _Evaluation(columns, undecided).number(self.tree)
        except RecursionError:
            raise self.unreadable("It is nested too deeply.") from None


def _takes(function: str, arguments: int) -> bool:
    # min(wait) is refused, since it would be meant as the least over runs.
    return arguments == 1 if function == "abs" else function in EXTREMES and arguments >= 2


def _operands(root: ast.expr) -> Iterator[ast.expr]:
    """The nodes that must be numbers."""
    yield root
    for node in ast.walk(root):
        match node:
            case ast.BinOp():
                yield from (node.left, node.right)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                yield node.operand
            case ast.IfExp():
                yield from (node.body, node.orelse)
            case ast.Call():
                yield from node.args
            case ast.Compare() if not all(isinstance(each, ast.Eq | ast.NotEq) for each in node.ops):
                yield from (node.left, *node.comparators)


def _required(root: ast.expr) -> set[str]:
    found, waiting = set(), list[ast.AST]([root])
    while waiting:
        match node := waiting.pop():
            case ast.Name():
                found.add(node.id)
            case ast.IfExp():
                waiting.append(node.test)
            case ast.BoolOp():
                waiting.append(node.values[0])
            case ast.Compare() if any(
                isinstance(getattr(each, "value", 0), str) for each in ast.iter_child_nodes(node)
            ):
                pass  # only a parameter can be text
            case _:
                waiting += node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return found


def _is_condition(node: ast.expr) -> bool:
    match node:
        case ast.IfExp():
            sides = node.body, node.orelse
            return all(_is_condition(each) or getattr(each, "value", None) in (0, 1) for each in sides)
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
            return True
    return False


class _Evaluation:
    """Works out the nodes of a checked tree."""

    def __init__(self, columns: Mapping[str, np.ndarray], undecided: float) -> None:
        self._columns, self._undecided = columns, undecided

    def number(self, node: ast.expr) -> np.ndarray:
        return _as_number(self._value(node))

    def _value(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.Constant(value=value):
                return np.array(value, object if isinstance(value, str) else float)
            case ast.Name(id=name):
                return np.asarray(self._columns[name] if name in self._columns else TRUTHS[name])
            case ast.UnaryOp(op=ast.Not()):
                return 1 - self._truth(node.operand)
            case ast.UnaryOp():
                return np.asarray(ARITHMETIC[type(node.op)](self.number(node.operand)))
            case ast.BinOp():
                return self._arithmetic(node.op, self.number(node.left), self.number(node.right))
            case ast.BoolOp(op=ast.And()):
                return functools.reduce(_both, map(self._truth, node.values))
            case ast.BoolOp():
                return 1 - functools.reduce(_both, (1 - self._truth(each) for each in node.values))
            case ast.Compare():
                sides = [self._value(each) for each in (node.left, *node.comparators)]
                return functools.reduce(_both, map(self._compared, node.ops, sides, sides[1:]))
            case ast.IfExp():
                test = self._truth(node.test)
                return np.select([test == 1, test == 0], [self.number(node.body), self.number(node.orelse)], np.nan)
            case ast.Call(func=ast.Name(id=name)) if name in EXTREMES:
                return np.asarray(functools.reduce(EXTREMES[name], map(self.number, node.args)))
        assert isinstance(node, ast.Call)
        return np.asarray(np.abs(self.number(node.args[0])))

    def _arithmetic(self, operator: ast.operator, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        value = np.asarray(ARITHMETIC[type(operator)](left, right))
        if isinstance(operator, ast.Add | ast.Sub):  # so that 0.1 + 0.2 - 0.3 <= 0
            return np.where(np.abs(value) < CANCELLED * np.abs(left), 0.0, value)
        return np.where(np.isinf(value), np.nan, value) if math.isnan(self._undecided) else value

    def _truth(self, node: ast.expr) -> np.ndarray:
        value = self._value(node)
        is_missing = value.dtype != object and np.isnan(value) & math.isnan(self._undecided)
        return np.where(is_missing, np.nan, value.astype(bool))

    def _compared(self, operator: ast.cmpop, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        if isinstance(operator, ast.Eq | ast.NotEq) and (left.dtype == object or right.dtype == object):
            return np.asarray((left == right) == isinstance(operator, ast.Eq), float)
        left, right = _as_number(left), _as_number(right)
        signs = np.where(np.isclose(left, right, rtol=ROUNDING, atol=0), 0, np.sign(left - right))
        return np.where(np.isnan(signs), self._undecided, np.isin(signs, COMPARISONS[type(operator)]))


def _as_number(value: np.ndarray) -> np.ndarray:
    """Of a parameter that is a number in some alternatives, such as `[5, 10, "none"]`, the others are missing."""
    if value.dtype != object:
        return value.astype(float)
    return np.array([each if isinstance(each, Real) else np.nan for each in value.flat], float).reshape(value.shape)


def _both(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """False wins over a missing value, so that `served > 0 and cost / served > 5` always has an answer."""
    return np.where((first == 0) | (second == 0), 0.0, first * second)
