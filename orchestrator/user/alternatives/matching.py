"""Labelling an alternative, and matching it when it is given in another form, such as a tuple or a table's row."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.data.sizes import bounded, is_collection
from orchestrator.data.text import encodable
from orchestrator.errors import UserError


def label_for(value: Any) -> str:
    """What an alternative is called, if it was given no name."""
    if not isinstance(value, Mapping):
        return text_of(getattr(value, "__name__", None) or value)
    named = [item for key, item in value.items() if str(key).casefold() in LABEL_COLUMNS]
    return text_of(named[0]) if named else ", ".join(map(setting_text, value.keys(), value.values()))


def text_of(value: Any) -> str:
    """A value as text that every file and terminal can hold."""
    try:
        return encodable(str(value))
    except ValueError as error:  # Python does not write out an int of thousands of digits
        raise UserError(f"an alternative cannot be written as a label: {str(error).partition(';')[0]}") from None


def setting_text(name: Any, value: Any) -> str:
    """One parameter's part of a label."""
    return f"{text_of(name)}={text_of(value) if type(value) is int else encodable(format(value))}"


def is_number(value: Any) -> bool:
    """Whether a float can stand for it. NumPy counts a span of time as an integer, though it has a unit."""
    if not isinstance(value, Real) or isinstance(value, np.timedelta64):
        return False
    try:
        float(value)
    except OverflowError:
        return False
    return True


def check_size(value: Any) -> None:
    """Raise UserError for a range or an array that is too large to list, as comparing it would."""
    if isinstance(value, range | np.ndarray) and is_collection(value):
        bounded("values in one alternative", value, limits.VALUES)


def plain(value: Any) -> Any:
    """A table's row or a record as a dict, and an array or a tuple as a list."""
    if hasattr(value, "columns") and hasattr(value, "to_dict") and len(value) == 1:
        return value.to_dict("records")[0]
    if hasattr(value, "index") and hasattr(value, "to_dict"):
        return value.to_dict() if any(isinstance(key, str) for key in value.index) else value.tolist()
    if hasattr(value, "_asdict"):
        return value._asdict()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if isinstance(value, np.void) and value.dtype.names:
        return dict(zip(value.dtype.names, value.tolist(), strict=True))
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim else value[()]
    return list(value) if isinstance(value, tuple | range) else value


def equal(first: Any, second: Any) -> bool:
    if hasattr(first, "iloc") or hasattr(second, "iloc"):  # pandas would compare cell by cell
        return type(first) is type(second) and first.equals(second)
    try:
        if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
            return np.array_equal(first, second)
        return bool(first == second)
    except (TypeError, ValueError, OverflowError):  # there are arrays inside, or NumPy cannot hold an int
        return False


def alike(held: Any, given: Any) -> bool:
    """Whether they are equal apart from rounding and container type. A row may have more columns, or no label."""
    held, given = plain(held), plain(given)
    if isinstance(held, Mapping):
        needed = [key for key in held if str(key).casefold() not in LABEL_COLUMNS] or list(held)
        if isinstance(given, Mapping):
            return all(key in given for key in needed) and all(alike(held[k], given[k]) for k in held if k in given)
        values = [held[key] for key in needed]
        return (
            alike(list(held.values()), given) or alike(values, given) or (len(values) == 1 and alike(values[0], given))
        )
    if isinstance(held, list):
        return isinstance(given, list) and len(held) == len(given) and all(map(alike, held, given))
    if (is_number(held) or isinstance(held, Decimal)) and (is_number(given) or isinstance(given, Decimal | str)):
        return _close(held, given)
    return equal(held, given)


def _close(held: Any, given: Any) -> bool:
    try:
        number = float(given)
    except (ValueError, OverflowError):
        return False
    if isinstance(held, Integral) and number.is_integer():
        return held == (given if isinstance(given, Integral) else number)
    single = isinstance(held, np.float32) or isinstance(given, np.float32)
    return math.isclose(held, number, rel_tol=1e-6 if single else 1e-9, abs_tol=0 if held and number else 1e-14)


def exact_place(values: Sequence[Any], given: Any) -> int | None:
    for matches in (lambda value: value is given, lambda value: equal(value, given)):
        for place, value in enumerate(values):
            if matches(value):
                return place
    return None


def near_place(values: Sequence[Any], given: Any) -> int | None:
    places = [place for place, value in enumerate(values) if alike(value, given)]
    if len(places) > 1:
        raise UserError(f"{given!r} could be {values[places[0]]!r} or {values[places[1]]!r}: give its label")
    return places[0] if places else None
