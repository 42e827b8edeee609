"""From points in time to the gaps between them, and from start and end to durations."""

import math

import numpy as np

from orchestrator.console import counted
from orchestrator.data.clock import DAY, HOUR, NANOSECONDS, Times, in_utc, read_times, wall_clock
from orchestrator.data.source import SECONDS, option
from orchestrator.data.table import Table
from orchestrator.errors import UserError

_DAY, _HOUR = DAY * NANOSECONDS, HOUR * NANOSECONDS


def in_unit(nanoseconds: np.ndarray, table: Table, column: int) -> np.ndarray:
    if table.source.unit is None:
        raise UserError(
            f"{table.path}, column {table.title(column)}: say what its times should become, with "
            f"{option('unit: seconds', 'minutes', 'hours', 'days')}"
        )
    return nanoseconds / (SECONDS[table.source.unit] * NANOSECONDS)


def refuse_two_parts(times: Times, table: Table, column: int) -> None:
    """Raise UserError if the column has times like 3:25, and nothing says whether the 3 is hours or minutes."""
    if times.has_two_parts:
        raise UserError(
            f"{table.place(0, column)}: times such as '{min(table.sample(column), key=len)}' may be hours and minutes, "
            f"or minutes and seconds. Say which with {option('clock: hours_minutes', 'clock: minutes_seconds')}"
        )


def _is_time_of_day(times: Times) -> bool:
    return times.kind == "time of day" or (times.kind == "clock" and times.nanoseconds.max() <= _DAY)


def _with_dates(table: Table, column: int, times: Times) -> Times:
    """Combine times of day with the table's column of dates, if it has exactly one."""
    if not (_is_time_of_day(times) and np.median(times.nanoseconds) >= _HOUR):
        refuse_two_parts(times, table, column)
    dates = [at for at in range(table.width) if holds_dates(table, at)] if _is_time_of_day(times) else []
    if len(dates) != 1:
        return times
    return Times(in_utc(wall_clock(table, dates[0])[0] + times.nanoseconds, table, column), "dated")


def holds_dates(table: Table, column: int) -> bool:
    """Whether the column holds dates alone. A workbook stores those as timestamps at midnight."""
    kind = table.kind(column)
    return kind == "date" or (kind == "timestamp" and all(" 00:00:00" in cell for cell in table.sample(column)))


def gaps_of_times(table: Table, column: int, times: Times) -> np.ndarray:
    times = _with_dates(table, column, times)
    moments = _over_midnight(times.nanoseconds, table, column) if _is_time_of_day(times) else times.nanoseconds
    steps = np.diff(moments)
    back = (steps > -_HOUR) & (steps < -_HOUR / 2)
    if times.kind == "dated" and table.source.timezone is None and back.any():
        hour = moments[1:][back][0] % _DAY // _HOUR
        if 1 <= hour <= 3 and np.count_nonzero(steps < 0) == 1:
            table.warnings.append(
                f"At line {table.body.lines[back.argmax() + 1]} the clock goes back, as when summer time ends. "
                f"If so, give the place with {option('timezone: Europe/Berlin')}."
            )
    order = _in_order(moments, table)
    gaps = in_unit(np.diff(moments[order]), table, column)
    return _without_closures(gaps, order[1:], table, HOUR / SECONDS[table.source.unit or "hours"])


def gaps_of_numbers(table: Table, values: np.ndarray, unit: float = 1.0) -> np.ndarray:
    order = _in_order(values, table)
    gaps = np.diff(values[order])
    # Round off floating-point error, so that 1.25 − 1.15 equals every other gap of 0.1.
    digits = 14 - math.floor(math.log10(max(np.abs(values).max(), 1e-200)))
    return _without_closures((gaps.round(digits) if abs(digits) <= 22 else gaps) / unit, order[1:], table, 0.0)


def _in_order(moments: np.ndarray, table: Table) -> np.ndarray:
    if len(moments) < 2:
        raise UserError(f"{table.path} has one point in time, and a gap needs two")
    if (np.diff(moments) >= 0).all():
        return np.arange(len(moments))
    table.notes.append("rows put in order")
    return np.argsort(moments, kind="stable")


def _over_midnight(of_day: np.ndarray, table: Table, column: int) -> np.ndarray:
    """Turn times of day into times since the first midnight, adding a day whenever they pass midnight."""
    steps = np.diff(of_day)
    if (steps >= 0).all():
        return of_day
    if np.count_nonzero(steps > 0) * 4 <= np.count_nonzero(steps < 0) and len(steps) > 1:  # the newest first
        return _over_midnight(of_day[::-1], table, column)[::-1]
    days = (steps < -_DAY // 2).astype(np.int64) - (steps > _DAY - _HOUR)
    back = steps + _DAY * days < -_HOUR
    in_order = np.sort(of_day)
    around = np.diff(in_order, append=in_order[0] + _DAY)
    if np.count_nonzero(steps < 0) * 4 >= len(steps) and (back.any() or np.count_nonzero(days) > 1):
        table.warnings.append("The times have no dates and are in no order, so they are taken to be of one day.")
        opening = in_order[(around.argmax() + 1) % len(around)] if around.max() > _DAY // 2 else 0
        return of_day + _DAY * (of_day < opening)
    if back.any() and table.source.longest_gap is None:
        raise UserError(
            f"{table.place(int(back.argmax()) + 1, column)}: the clock goes back by hours. If a new day begins there, "
            f"leave the nights out with {option('longest_gap: NUMBER')}. If not, sort the rows."
        )
    return of_day + _DAY * np.concatenate([[0], np.cumsum(days + back)])


def _without_closures(gaps: np.ndarray, rows: np.ndarray, table: Table, shortest: float) -> np.ndarray:
    """Drop gaps over `longest_gap`. Without that option, warn of gaps so long that they may span a closure.

    `rows` are the rows at which the gaps end. A gap under `shortest` never draws the warning.
    """
    if (longest := table.source.longest_gap) is not None:
        if (gaps > longest).all():
            raise UserError(f"{table.path}: every gap is over longest_gap, {longest:g}")
        table.notes.append(f"{counted(int((gaps > longest).sum()), 'gap')} over {longest:g} left out")
        return gaps[gaps <= longest]
    some = gaps[:: len(gaps) // 10_000 + 1]
    if (some > 0).any():
        # Exponential gaps with this median would exceed the limit in about one log in 20,000.
        limit = max(np.median(some[some > 0]) / math.log(2) * (math.log(len(gaps)) + 10), shortest)
        if (long := gaps > limit).any():
            setting = option(f"longest_gap: {float(f'{limit:.2g}'):g}")
            table.warnings.append(
                f"{counted(int(long.sum()), 'gap')} may span a closure, such as a night. The longest is "
                f"{gaps.max():.6g}, up to line {table.body.lines[rows[gaps.argmax()]]}. Without such gaps the mean is "
                f"{gaps[~long].mean():.4g}. Leave them out with {setting}."
            )
    return gaps


def between_columns(table: Table, start: int, end: int) -> tuple[np.ndarray, bool]:
    """The time from column `start` to column `end`, and whether those held clock times and not plain numbers."""
    if table.kind(start) == table.kind(end) == "number":
        first, last = table.numbers([start, end], -math.inf).T
        digits = 14 - math.floor(math.log10(max(np.abs(last).max(), 1e-7)))
        lengths, in_clock_form = (last - first).round(digits), False
    else:
        begun, ended = read_times(table, start), read_times(table, end)
        if (begun.kind == "dated") != (ended.kind == "dated"):
            raise UserError(
                f"{table.path}: of the columns {table.title(start)} and {table.title(end)}, one has no dates"
            )
        if not (_is_time_of_day(begun) and np.median(begun.nanoseconds) >= _HOUR):
            refuse_two_parts(begun, table, start)
        spans = ended.nanoseconds - begun.nanoseconds
        if _is_time_of_day(begun) and _is_time_of_day(ended):
            spans = spans + _DAY * (spans < -_DAY // 2)
        lengths, in_clock_form = in_unit(spans, table, start), True
    if (lengths < 0).any():
        raise UserError(f"{table.place(int((lengths < 0).argmax()), end)}: it is before {table.title(start)}")
    return lengths, in_clock_form
