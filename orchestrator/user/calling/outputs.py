"""What a call of the user's simulator must give, be it a function or a program."""

import dataclasses
import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from orchestrator.errors import UserError, unknown
from simulators.arrays import PLAIN_OUTPUT

LARGEST = 1e150  # the square of a larger output could overflow
Observation = dict[str, float]  # by the output's name
Values = TypeVar("Values")


class CallFailed(Exception):
    """Its text continues the sentence "The simulator ..."."""


def as_observation(value: Any) -> Observation:
    """From a number, or from named numbers: a mapping, a Series, a dataclass or a named tuple."""
    if type(value) is not float:
        value = _as_mapping(value)
    if type(value) is float or not isinstance(value, Mapping):
        return {PLAIN_OUTPUT: _finite_number(value)}
    if not value or not all(isinstance(name, str) for name in value):
        raise CallFailed(f"returned {repr(value)[:200]}, where outputs with text for their names are needed")
    return {name: _finite_number(number, f" for '{name}'") for name, number in value.items()}


def _as_mapping(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return value._asdict()
    is_series = hasattr(value, "iloc") and value.ndim == 1
    return value.to_dict() if is_series and value.index.is_unique else value


def objective_of(outputs: Mapping[str, Values], objective: str | None) -> Values:
    """The output to judge by: the one that is named, or else the only one."""
    if objective is None and len(outputs) > 1:
        raise UserError(f"there are the outputs {', '.join(outputs)}: name the one to judge by as objective")
    if objective is not None and objective not in outputs:
        raise UserError(f"objective: {unknown('output', objective, outputs)}")
    return next(iter(outputs.values())) if objective is None else outputs[objective]


def _finite_number(value: Any, which: str = "") -> float:
    if type(value) is float and abs(value) <= LARGEST:
        return value
    number: Any = value
    # A masked value or a timedelta would otherwise be converted to a plain number silently.
    if isinstance(value, np.generic | np.ndarray) and value.size == 1 and value.dtype.kind in "biufO":
        number = None if np.ma.is_masked(value) else value.item()
    is_number = isinstance(number, Real) and not isinstance(number, np.timedelta64)
    is_number |= isinstance(number, Decimal) and number.is_finite()
    if not is_number or number != number or abs(number) > LARGEST:
        size = f", no larger than {LARGEST:g}" if is_number and abs(number) < math.inf else ""
        raise CallFailed(f"returned {repr(value)[:200]}{which}, where a finite number is needed{size}")
    return float(number)
