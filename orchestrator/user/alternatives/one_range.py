"""One parameter's range: reals, whole numbers, steps, choices or a fixed value."""

import datetime
import enum
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from orchestrator import limits
from orchestrator.console import say
from orchestrator.errors import UserError, unknown
from orchestrator.user.alternatives.listing import as_list, is_axis, looks_like_a_range
from orchestrator.user.alternatives.matching import exact_place, is_number, near_place, setting_text
from policies.arrays import Floats
from policies.search.space import Axis

KEYS = ("low", "high", "log", "integer", "step")
OTHER_TOOLS_KEYS = (
    "min",
    "max",
    "lower",
    "upper",
    "lo",
    "hi",
    "start",
    "stop",
    "from",
    "to",
    "choices",
    "values",
    "bounds",
    "range",
)
OTHER_QUANTITIES = (Decimal, datetime.date, datetime.timedelta, np.timedelta64, np.datetime64)
WRITTEN_OUT = re.compile(r"\s*((range)?\([-+\d\s.,e_]*\d[-+\d\s.,e_]*\)|[-+\d.e]+\s*\.\.\s*[-+\d.e]+)\s*")
TO_FIX = "To hold it fixed, put it in a list of one."
LARGEST_WHOLE = 2**51  # a float holds every whole number and half up to here
LARGEST, FINEST = 1e150, 1e-12  # of a bound, and of a range or a step beside its bounds
ROUNDING = 1e-9  # of a step


@dataclass(frozen=True, eq=False)
class Range:
    """A solver sees only the `axis`. Where there are `items`, its numbers are places among them."""

    name: str
    axis: Axis
    is_whole: bool = False
    items: Sequence[Any] | None = None
    warning: str | None = None  # about the way in which it was written

    def given(self, numbers: Floats) -> list[Any]:
        """What the model gets for each of these."""
        return list(map(self.one, numbers.tolist()))

    def one(self, number: float) -> Any:
        """As `given`, for a single one."""
        if self.items is not None:
            return self.items[int(number)]
        return int(number) if self.is_whole else number

    def samples(self) -> list[Any]:
        """Every item, or else a few values from end to end."""
        return list(self.items or self.given(np.unique(self.axis.to_values(np.linspace(0, 1, 5)))))

    def number_of(self, value: Any) -> float:
        """The inverse of `given`, for a start. Raises UserError if the range lacks `value`."""
        axis = self.axis
        number: float | None = None
        if self.items is not None:
            place = exact_place(self.items, value)
            number = near_place(self.items, value) if place is None else place
        elif _is_finite(value) and not axis.step:
            number = value if axis.low <= value <= axis.high else None
        elif _is_finite(value):
            nearest = float(axis.at_level(np.round((np.array(float(value)) - axis.low) / axis.step)))
            number = nearest if abs(nearest - value) <= ROUNDING * axis.step else None
        if number is None:
            kind = "the text " * (isinstance(value, str) and self.items is None)
            raise UserError(f"start: {self.name} is {kind}{value!r:.60}, which is outside its range: {self}")
        return float(number) + 0.0

    def __str__(self) -> str:
        if self.items is not None:
            return ", ".join(f"{each!s:.40}" for each in self.items[:8]) + ", ..." * (len(self.items) > 8)
        low, high = self.given(np.array([self.axis.low, self.axis.high]))
        steps = f" in steps of {self.axis.step:.12g}" if self.axis.step not in (0, self.is_whole) else ""
        return f"{'whole numbers from ' * self.is_whole}{low} to {high}{steps}{', on a log scale' * self.axis.is_log}"


def range_of(name: str, given: Any) -> Range:
    """Raises UserError, naming the parameter, if `given` is reversed, empty or unclear."""
    if isinstance(given, range):
        if not given:
            _refuse(name, f"{given} is empty")
        low, high = sorted((given[0], given[-1]))
        return _between(name, low, high, step=abs(given.step))
    if isinstance(given, Mapping) and given.keys() & {*KEYS, *OTHER_TOOLS_KEYS}:
        for key in (key for key in given if key not in KEYS):
            _refuse(name, f"{unknown('key', key, KEYS)} For choices, give a list. {TO_FIX}")
        if not {"low", "high"} <= given.keys():
            _refuse(name, "give both low and high")
        return _between(name, **given)
    if isinstance(given, tuple) and any(_is_quantity(each) or isinstance(each, OTHER_QUANTITIES) for each in given):
        return _from_tuple(name, given)
    if _is_another_notation(given):
        _refuse(
            name,
            f"{given!r:.60} is no range here. Write {{low: 0, high: 1}}, with any of log, integer and step. {TO_FIX}",
        )
    given = list(given) if isinstance(given, enum.EnumType) else given
    found = _among(name, as_list(given) if is_axis(given) else [given])
    if (
        isinstance(given, list)
        and len(given) == 2
        and looks_like_a_range(tuple(given))
        and list(map(repr, given)) != ["0", "1"]
    ):
        low, high = given
        return replace(
            found,
            warning=f"Only the values {low} and {high} of {name} are tried, since a list gives choices. For all "
            f"between, write ({low}, {high}), or in YAML {{low: {low}, high: {high}}}.",
        )
    return found


def _is_another_notation(given: Any) -> bool:
    """Whether it is Python's way written in YAML, or another library's range. It would be held fixed."""
    if isinstance(given, str):
        return WRITTEN_OUT.fullmatch(given) is not None
    ends = (("low", "high"), ("left", "right"), ("start", "stop"), ("choices",), ("rvs",))
    return not is_axis(given) and any(all(hasattr(given, each) for each in names) for names in ends)


def _from_tuple(name: str, given: tuple[Any, ...]) -> Range:
    if len(given) != 2:
        _refuse(
            name,
            f"a tuple is (low, high), and {given!r:.60} is not. For choices, give a list. For steps or a log scale, "
            'write {"low": 1, "high": 9, "step": 2} or {"low": 0.1, "high": 10, "log": True}',
        )
    found = _between(name, *given)
    if all(isinstance(each, Integral) for each in given) and given[1] - given[0] > 1:
        low, high = given
        say(f"{name} takes any real from {low} to {high}. For whole numbers, write range({low}, {high + 1}).")
    return found


def _between(name: str, low: Any, high: Any, log: Any = False, integer: Any = None, step: Any = None) -> Range:
    for key, value in {"low": low, "high": high, "step": 1 if step is None else step}.items():
        if not _is_finite(value) or abs(float(value)) > LARGEST:
            _refuse(name, f"{key} must be a finite number of a usual size, not {value!r:.60}")
    low, high, step = (each.item() if isinstance(each, np.generic) else each for each in (low, high, step))
    for key, value in {"log": log, "integer": integer or False}.items():
        if not isinstance(value, bool | np.bool_):
            _refuse(name, f"{key} must be true or false, not {value!r:.60}")
    if low > high:
        _refuse(name, f"low, {low}, is above high, {high}")
    if log and low <= 0:
        _refuse(name, f"a log scale needs a low above 0, not {low}")
    if step is not None and step <= 0:
        _refuse(name, f"step must be above 0, not {step}")
    is_whole = bool(isinstance(low, Integral) and isinstance(step, Integral) if integer is None else integer)
    if is_whole:
        if step is not None and (step % 1 or low % 1):
            _refuse(name, f"whole numbers need a whole low and step, not {low} and {step}")
        if math.ceil(low) > high:
            _refuse(name, f"there is no whole number from {low} to {high}")
        if max(-low, high) > LARGEST_WHOLE:
            _refuse(name, f"whole numbers must lie within ±{LARGEST_WHOLE:,}")
        low, step = math.ceil(low), int(step or 1)
        high = low + (math.floor(high) - low) // step * step
    elif low < high and min(high - low, step or math.inf) < FINEST * max(abs(low), abs(high), 1 / LARGEST):
        _refuse(name, "its values are too close together for their size. Search an offset, and add it in the model")
    elif step is not None:
        steps = math.floor((high - low) / step + ROUNDING)
        high = high if abs(low + steps * step - high) <= ROUNDING * step else float(f"{low + steps * step:.14g}")
    if low == high:
        return _among(name, [low if is_whole else float(low)])
    return Range(name, Axis(float(low) + 0.0, float(high) + 0.0, float(step or 0), bool(log)), is_whole)


def _among(name: str, items: list[Any]) -> Range:
    """Numbers keep their order, so that a solver can follow a trend through them."""
    if not items:
        _refuse(name, "there is nothing to choose from")
    limits.enforce(f"ranges.{name}: values", len(items), limits.CHOICES)
    text, count = Counter(setting_text(name, each) for each in items).most_common(1)[0]
    is_ordered = len(items) > 2 and all(map(_is_finite, items))
    if count > 1 or (is_ordered and len(set(items)) < len(items)):
        _refuse(name, f"a value is given twice{f': {text}' * (count > 1)}")
    axis = Axis(0.0, len(items) - 1.0, 1.0, is_choice=not is_ordered)
    return Range(name, axis, items=sorted(items) if is_ordered else items)


def _is_quantity(value: Any) -> bool:
    return is_number(value) and not isinstance(value, bool)


def _is_finite(value: Any) -> bool:
    return _is_quantity(value) and math.isfinite(value)


def _refuse(name: str, why: str) -> NoReturn:
    raise UserError(f"ranges.{name}: {why}")
