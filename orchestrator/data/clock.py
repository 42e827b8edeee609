"""Timestamps, clock times and durations as seconds."""

import re
import zoneinfo
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.data.cells import MISSING, MONTHS, TIMES, is_malformed_value
from orchestrator.data.heading import unreadable
from orchestrator.data.sheet import Texts, lengths, matching
from orchestrator.data.source import option
from orchestrator.data.table import Table
from orchestrator.errors import UserError

HOUR, DAY = 3600, 86400
NANOSECONDS = 1_000_000_000
# Hours east of Greenwich. Names that stand for several zones, such as CST and IST, are left out.
_ZONES = {"": 0, "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "jst": 9}


@dataclass(frozen=True)
class Times:
    """A column of times. One of kind "clock" may hold either times of day or durations."""

    nanoseconds: np.ndarray  # whole numbers, so that differences are exact
    kind: Literal["dated", "time of day", "clock", "duration"]
    has_two_parts: bool = False  # written like 3:25, which is ambiguous and was read as hours and minutes


class _Parts:
    """The named groups of a regular expression, matched against each cell of a column."""

    def __init__(self, texts: Texts, pattern: str) -> None:
        self._found = pc.extract_regex(texts, f"(?i)^(?:{pattern})$")
        self.matched = self._found.is_valid().to_numpy(zero_copy_only=False)

    def texts(self, name: str) -> Texts:
        return pc.struct_field(self._found, name).fill_null("")

    def has(self, name: str) -> np.ndarray:
        return lengths(self.texts(name)) > 0

    def numbers(self, name: str) -> np.ndarray:
        texts = pc.replace_substring(self.texts(name), ",", ".")
        return pc.binary_join_element_wise("0", texts, "").cast(pa.float64()).to_numpy()

    def mapped(self, name: str, convert: Any) -> np.ndarray:
        """Apply `convert` to a group's text in each cell. It is called once for each distinct text."""
        coded = pc.dictionary_encode(self.texts(name))
        return np.array([convert(text.lower()) for text in coded.dictionary.to_pylist()])[coded.indices.to_numpy()]


def read_times(table: Table, column: int) -> Times:
    if table.kind(column) in ("timestamp", "date"):
        moments, has_zone = wall_clock(table, column)
        return Times(moments if has_zone else in_utc(moments, table, column), "dated")
    texts = table.texts(column)
    clock, seconds = _Parts(texts, TIMES["clock"]), np.zeros(len(texts))
    if not clock.matched.all():
        period = _Parts(texts, TIMES["period"])
        _require(table, column, clock.matched | period.matched)
        sizes = {"whole": DAY, "days": DAY, "hours": HOUR, "minutes": 60, "seconds": 1}
        seconds = sum((size * period.numbers(name) for name, size in sizes.items()), seconds)
    is_short = clock.matched & ~clock.has("seconds")
    # Only seconds have fractions, so 3:25.5 is minutes and seconds.
    said = table.source.clock or _clock_in(table.description(column))
    in_minutes = is_short & (said == "minutes_seconds" or (said is None and (is_short & clock.has("fraction")).any()))
    of_clock = _time_of_day(clock, table, column)
    seconds += np.where(in_minutes, of_clock / 60, of_clock) + clock.numbers("fraction") + DAY * clock.numbers("days")
    _require(table, column, seconds < 9e9, "is too long a time")
    nanoseconds = np.rint(seconds * NANOSECONDS).astype(np.int64)
    if clock.has("half").any():
        return Times(nanoseconds, "time of day")
    is_duration = clock.has("days").any() or not clock.matched.all()
    in_doubt = bool(said is None and (is_short & ~in_minutes).any())
    return Times(nanoseconds, "duration" if is_duration else "clock", in_doubt)


def _clock_in(description: str) -> str | None:
    if re.search(r"(?i)\bh+:mm", description):
        return "hours_minutes"
    return "minutes_seconds" if re.search(r"(?i)\bm+:ss", description) else None


def _require(table: Table, column: int, fine: np.ndarray, fault: str = "") -> None:
    """Raise UserError for the first row that is not `fine`."""
    if fine.all():
        return
    row = int(fine.argmin())
    place, cell = table.place(row, column), table.texts(column)[row].as_py()
    if cell.casefold() in MISSING:
        raise UserError(f"{place}: the value is missing. Fill it in or remove the line.")
    if cell.startswith("#") and is_malformed_value(cell):
        raise UserError(f"{place}: {unreadable(cell)}")
    raise UserError(f"{place}: '{cell}' {fault or 'is not a time written as on the other lines'}")


def _time_of_day(parts: _Parts, table: Table, column: int) -> np.ndarray:
    """The hours, minutes and whole seconds of each cell, as seconds."""
    hours, has_half = parts.numbers("hours"), parts.has("half")
    _require(table, column, ~has_half | (hours <= 12), "is not a time of day")
    hours = np.where(has_half, hours % 12 + 12 * parts.mapped("half", lambda half: half == "p"), hours)
    return HOUR * hours + 60 * parts.numbers("minutes") + parts.numbers("seconds")


def wall_clock(table: Table, column: int) -> tuple[np.ndarray, bool]:
    """Timestamps as nanoseconds since 1970, and whether their time zones were given and have been allowed for."""
    texts = table.texts(column)
    for zone in (None, "UTC"):
        try:
            texts[:100].cast(pa.timestamp("ns", zone))
            moments = texts.cast(pa.timestamp("ns", zone)).cast(pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            continue
        return moments, zone is not None

    parts = _Parts(texts, TIMES["timestamp"])
    _require(table, column, parts.matched)
    of_day = _time_of_day(parts, table, column)
    _require(table, column, of_day <= DAY, "is not a time of day")
    seconds = DAY * _days(parts, table, column) + of_day.astype(np.int64)
    moments = seconds * NANOSECONDS + np.rint(parts.numbers("fraction") * NANOSECONDS).astype(np.int64)
    has_zone = parts.has("zone") | parts.has("offset")
    if not has_zone.any():
        return moments, False
    _require(table, column, has_zone, "has no time zone, and other lines have one")
    if not parts.has("offset").any() and len(pc.unique(parts.texts("zone"))) == 1:
        return moments, True
    zones = np.where(parts.has("offset"), 0, parts.mapped("zone", lambda name: _ZONES.get(name, np.nan)))
    _require(table, column, ~np.isnan(zones), "has a time zone that is not known. Write offsets such as +01:00")
    return moments - (HOUR * zones + parts.mapped("offset", _offset)).astype(np.int64) * NANOSECONDS, True


def _offset(text: str) -> int:
    digits = text[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits or "0", "0")
    return (-1 if text.startswith("-") else 1) * (HOUR * int(hours) + 60 * int(minutes))


def _days(parts: _Parts, table: Table, column: int) -> np.ndarray:
    """The date of each cell, as days since 1970."""

    def number(text: str) -> int:
        return int(text) if text.isdigit() else MONTHS.index(text[:3]) + 1 if text[:3] in MONTHS else 0

    first, second, third = (parts.mapped(name, number) for name in ("first", "second", "third"))
    year_first = matching(parts.texts("first"), r"\d{4}")
    month_first = matching(parts.texts("first"), "[a-z]+")
    unsaid = ~year_first & ~month_first & matching(parts.texts("second"), r"\d+")
    order = table.source.dates
    if order is None and (telling := unsaid & ((first > 12) | (second > 12))).any():
        order = "day_first" if first[telling.argmax()] > 12 else "month_first"
    if order is None:
        choice = option("dates: day_first", "dates: month_first")
        _require(
            table, column, ~unsaid | (first == second), f"may have the day or the month first. Say which with {choice}"
        )
    month_first |= unsaid & (order == "month_first")
    year = np.where(year_first, first, np.where(third < 100, third + 2000, third))
    month, day = np.where(month_first, first, second), np.where(year_first, third, np.where(month_first, second, first))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    starts, ends = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= ends - starts) & (year > 1700) & (year < 2250)
    _require(table, column, is_date, "is not a date with day and month in the order of the other lines")
    return starts + day - 1


def in_utc(moments: np.ndarray, table: Table, column: int) -> np.ndarray:
    """Convert local times to UTC if the file's `timezone` is given, so that gaps allow for summer time."""
    if (name := table.source.timezone) is None:
        return moments
    import pandas as pd

    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise UserError(f"{table.path}: unknown timezone '{name}'. Write it as in Europe/Berlin.") from None
    local = pd.DatetimeIndex(moments.astype("datetime64[ns]"))
    try:
        placed = local.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # the exception's class depends on the version of pandas
        placed = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    _require(table, column, ~placed.isna(), f"lies in the hour in which the clocks of {name} change")
    return placed.asi8
