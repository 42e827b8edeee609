"""What a call of the user's simulator must give, be it a function or a program."""

import dataclasses
import datetime
import math
import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from orchestrator.errors import UserError, unknown
from simulators.arrays import PLAIN_OUTPUT, Outputs

LARGEST = 1e150  # the square of a larger output could overflow
Observation = dict[str, float]  # by the output's name. NaN is a missing value
Values = TypeVar("Values")


class CallFailed(Exception):
    """Its text continues the sentence "The simulator ..."."""


class Seconds(float):
    """An output that was given as a duration."""


def as_observation(value: Any, needed: Collection[str] = ()) -> Observation:
    """From a number, or from named ones: a mapping, a Series, a one-row DataFrame, a dataclass or a named tuple.

    `needed` are the names that the question reads. The outputs among them must be finite, or else the only output.
    """
    if type(value) is not float:
        value = _as_mapping(value)
    if type(value) is float or not isinstance(value, Mapping):
        return {PLAIN_OUTPUT: _finite(value)}
    if not value or not all(isinstance(name, str) for name in value):
        raise CallFailed(f"returned {repr(value)[:200]}, where outputs with text for their names are needed")
    observation, needed = {}, [name for name in needed if name in value]
    for name, given in value.items():
        if (number := as_number(given)) is not None:
            observation[name] = number
        elif not needed and not _is_label(given):  # it may be the very one that is meant, so no other is the only one
            observation[name] = math.nan
    for name in needed or (observation if len(observation) == 1 else () if observation else value):
        if math.isnan(observation.get(name, math.nan)):
            _finite(value[name], f" for '{name}'")
    return observation or {name: _finite(given, f" for '{name}'") for name, given in value.items()}


def are_enough(outputs: Collection[str], earlier: Collection[str], needed: Collection[str]) -> bool:
    """Whether these outputs will do, though a run gave the `earlier` ones. The rest are then missing values."""
    needed = [name for name in needed if name in outputs or name in earlier]  # the others may be parameters
    return bool(needed) and all(name in outputs for name in needed)


def as_outputs(observations: Sequence[Observation]) -> Outputs:
    """An array for each output that any of them has."""
    names = {name: None for each in observations for name in each}
    return {name: np.array([each.get(name, math.nan) for each in observations]) for name in names}


def durations_in(observations: Sequence[Observation]) -> tuple[str, ...]:
    """The outputs that were given as durations. The first and the last observation speak for all."""
    ends = (*observations[:1], *observations[-1:])
    return tuple({name: None for each in ends for name, number in each.items() if type(number) is Seconds})


def unit_notes(durations: Collection[str]) -> list[str]:
    """What a result says of these outputs."""
    names = ["The output" if name == PLAIN_OUTPUT else f"'{name}'" for name in sorted(durations)]
    return [f"{name} is a duration, and is counted in seconds." for name in names]


def objective_of(outputs: Mapping[str, Values], objective: str | None) -> Values:
    """The output to judge by: the one that is named, or else the only one."""
    if objective is None and len(outputs) > 1:
        raise UserError(f"there are the outputs {', '.join(outputs)}: name the one to judge by as objective")
    if objective is not None and objective not in outputs:
        raise UserError(f"objective: {unknown('output', objective, outputs)}")
    return next(iter(outputs.values())) if objective is None else outputs[objective]


def _as_mapping(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return value._asdict()
    if not hasattr(value, "iloc") or not value.axes[-1].is_unique:
        return value
    if value.ndim == 1:
        return value.to_dict()
    if len(value) != 1:
        raise CallFailed(
            f"returned a DataFrame of {len(value):,} rows, where one is needed. Return its last row with .iloc[-1], "
            "or its means with .mean(numeric_only=True)"
        )
    return dict(zip(map(str, value.columns), next(value.itertuples(index=False, name=None), ()), strict=True))


def _is_label(value: Any) -> bool:
    """Whether it is text, and no number in disguise such as "$101.34"."""
    return isinstance(value, str) and not re.match(r"[\W_]*(\d|nan$|inf$)", value, re.IGNORECASE)


def as_number(value: Any) -> float | None:
    """NaN for a value that is missing, infinite or too large, and None for what is no number at all."""
    if type(value) is float:
        return value if abs(value) <= LARGEST else math.nan
    if issubclass(type(value), np.generic | np.ndarray) and value.size == 1:
        if np.ma.is_masked(value):
            return math.nan
        if value.dtype.kind == "m":
            has_length = np.datetime_data(value.dtype)[0] not in ("generic", "M", "Y")
            return Seconds((value / np.timedelta64(1, "s")).item()) if has_length else math.nan
        value = value.item() if value.dtype.kind in "biufO" else value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return math.nan
    if isinstance(value, datetime.timedelta):
        return Seconds(value / datetime.timedelta(seconds=1))
    if isinstance(value, Decimal) and not value.is_finite():
        return math.nan
    if not issubclass(type(value), Real | Decimal):
        return None
    return float(value) if abs(value) <= LARGEST else math.nan


def _finite(value: Any, which: str = "") -> float:
    number = as_number(value)
    if number is not None and number == number:
        return number
    advice = ""
    if isinstance(value, int | float) and LARGEST < abs(value) < math.inf:
        advice = f", no larger than {LARGEST:g}"
    elif not which and (number is None or value is None):
        advice = '. Have it return the number to judge by, or several by name, as in {"cost": cost, "wait": wait}'
    raise CallFailed(f"returned {repr(value)[:200]}{which}, where a finite number is needed{advice}")
