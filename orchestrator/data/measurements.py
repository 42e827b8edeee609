"""One column of measurements from a file."""

import math
from typing import NamedTuple

import numpy as np

from orchestrator.data import logs, names, readings
from orchestrator.data.cells import unit_named
from orchestrator.data.clock import HOUR, NANOSECONDS, Times, read_times
from orchestrator.data.source import SECONDS, DataFile, Role, option
from orchestrator.data.table import Table
from orchestrator.data.totals import refuse_labelled_totals, refuse_unlabelled_totals
from orchestrator.errors import UserError
from simulators.inputs import Observed

FEWEST_ROW_NUMBERS = 10  # a shorter column of 1, 2, 3, ... may be real data
_EITHER_WAY = (
    f"For the gaps between them, add {option('differences: true')}. To take them as they are, differences: false."
)


class _Found(NamedTuple):
    values: np.ndarray
    what: str
    unit: str | None
    in_clock_form: bool = False


def read_values(source: DataFile, role: Role = None, name: str = "") -> Observed:
    """Read the measurements, and record under `name` how the file was read."""
    table = Table(source)
    refuse_labelled_totals(table)
    if source.start is not None and source.end is not None:
        start, end = table.column(source.start), table.column(source.end)
        values, in_clock_form = logs.between_columns(table, start, end)
        unit = source.unit if in_clock_form else table.unit(end)
        found = _Found(values, f"from column {table.title(start)} to {table.title(end)}", unit, in_clock_form)
    else:
        column = _chosen_column(table, role)
        is_time = table.kind(column) in ("timestamp", "date", "clock", "period")
        found = _of_times(table, column, role) if is_time else _of_numbers(table, column, role)
    values = found.values
    if source.longest_gap is not None and (long := values > source.longest_gap).any():
        table.notes.append(f"{np.count_nonzero(long):,} over {source.longest_gap:g} left out")
        values = values[~long]
    what = ", ".join([found.what, *table.notes])
    readings.record_values(name, source.file, what, values, found.unit, table.warnings, found.in_clock_form)
    return Observed(values)


def _chosen_column(table: Table, role: Role) -> int:
    source = table.source
    if source.column is not None or table.width == 1:
        column = 0 if source.column is None else table.column(source.column)
        name = table.name(column)
        is_plain = len(table) >= FEWEST_ROW_NUMBERS or names.is_identifier(name) or names.is_counted(name)
        if source.differences is None and is_plain and table.kind(column) == "number" and table.counts_rows(column):
            raise UserError(
                f"{table.path}: column {table.title(column)} numbers the rows, so it is not taken for data. "
                f"If it is, add {option('differences: false')}"
            )
        return column
    kinds = {at: kind for at in range(table.width) if (kind := table.kind(at)) and not table.counts_rows(at)}
    if set(kinds.values()) != {"date"}:
        kinds = {at: kind for at, kind in kinds.items() if kind != "date" and not logs.holds_dates(table, at)}
    numeric = [at for at, kind in kinds.items() if kind == "number"]
    if len(kinds) > 1 and len(numeric) == 1 and _stands_out(table, numeric[0], kinds, role):
        return numeric[0]
    if len(kinds) == 1:
        return next(iter(kinds))
    if not kinds:
        raise UserError(f"{table.path} has no column of numbers or times, other than any that numbers the rows")
    listed = ", ".join(table.name(at) or str(at + 1) for at in list(kinds)[:40])
    of = "numbers" if len(numeric) == len(kinds) else "numbers or times"
    span = "" if len(kinds) - len(numeric) < 2 else ", or the time between two: start: NAME, end: NAME"
    raise UserError(
        f"{table.path} has {len(kinds)} columns of {of} ({listed}). Pick one: {option('column: NAME')}{span}"
    )


def _stands_out(table: Table, column: int, kinds: dict[int, str], role: Role) -> bool:
    """Whether to choose the only column of numbers, although other columns hold times."""
    name, others = table.name(column), [at for at in kinds if at != column]
    if table.source.differences or any(names.is_length(table.name(at)) for at in others):
        return False
    if names.is_gap(name) or (role != "arrivals" and (names.is_length(name) or table.unit(column))):
        return True
    if all(kinds[at] == "malformed" for at in others) or (
        role != "arrivals" and table.source.unit is None and [kinds[at] for at in others] == ["timestamp"]
    ):
        table.warnings.append(f"Column {table.title(others[0])} is not used. For it, add {option('column: NAME')}.")
        return True
    return False


def _of_numbers(table: Table, column: int, role: Role) -> _Found:
    differences, name, title = table.source.differences, table.name(column), table.title(column)
    values = table.numbers([column], -math.inf if differences else 0.0).ravel()
    unit = _unit_of_numbers(table, column)
    if differences is None and role == "arrivals" and names.is_cumulative(name):
        differences = True
    if differences:
        return _gaps_of_numbers(table, values, f"the gaps in column {title}", unit)
    if differences is None and not names.is_length(name):
        is_clock = names.is_clock(name) or bool(_ticks_a_second(values))
        _check_not_clock_readings(table, column, values, role, is_clock)
    if differences is None:
        refuse_unlabelled_totals(table, column, values)
    first, second = [*table.texts(column)[:2].to_pylist(), ""][:2]
    if not table.header and first == "0" and "." in second:
        table.warnings.append("Its first line, 0, is taken for a value. pandas writes that for a column with no name.")
    return _Found(values, f"column {title}", unit)


def _unit_of_numbers(table: Table, column: int) -> str | None:
    for other in range(min(table.width, 50)):
        if None not in (units := set(map(unit_named, table.sample(other)))) and len(units) > 1:
            raise UserError(f"{table.path}: by column {table.title(other)}, the values are in several units. Use one.")
    return table.unit(column)


def _gaps_of_numbers(table: Table, values: np.ndarray, what: str, unit: str | None) -> _Found:
    wanted = table.source.unit
    if wanted and (ticks := _ticks_a_second(values)):
        return _Found(logs.gaps_of_numbers(table, values, ticks * SECONDS[wanted]), what, wanted, True)
    if wanted and unit is None:
        table.warnings.append(f"It holds plain numbers, which are not converted. Check that they are {wanted}.")
    return _Found(logs.gaps_of_numbers(table, values), what, unit)


def _ticks_a_second(values: np.ndarray) -> float | None:
    """If the values look like Unix timestamps, their ticks per second: 1, 1e3, 1e6 or 1e9."""
    low, high = values.min(), values.max()
    return next((ticks for ticks in (1, 1e3, 1e6, 1e9) if 0.9e9 * ticks < low < high < 2.2e9 * ticks), None)


def _is_nearly_monotonic(values: np.ndarray) -> bool:
    """Either direction counts, since a log may have the newest row first. A few rows may be out of place."""
    steps = np.diff(values)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    never_back = (down == 0 and up >= 2) or (up == 0 and down >= 4)
    return bool(never_back or (up + down >= 15 and min(up, down) <= (up + down) / 8))


def _check_not_clock_readings(table: Table, column: int, values: np.ndarray, role: Role, plainly_a_clock: bool) -> None:
    runs = _is_nearly_monotonic(values)
    plainly_a_clock |= runs and names.is_moment(table.name(column))
    if plainly_a_clock or (runs and role == "arrivals"):
        why = "the values run one way, as a clock does" if runs else "the values look like points in time"
        raise UserError(f"{table.path}, column {table.title(column)}: {why}. {_EITHER_WAY}")
    if runs:
        table.warnings.append(f"The values are in order, and are taken for sorted data, not a clock. {_EITHER_WAY}")


def _of_times(table: Table, column: int, role: Role) -> _Found:
    times, title, unit = read_times(table, column), table.title(column), table.source.unit
    differences = table.source.differences
    if differences is None:
        differences = _are_points_in_time(table, column, times, role)
    if differences:
        return _Found(logs.gaps_of_times(table, column, times), f"the gaps in column {title}", unit, True)
    if times.kind == "dated":
        raise UserError(f"{table.path}, column {title}: timestamps cannot be taken as they are. Leave out differences.")
    logs.refuse_two_parts(times, table, column)
    values = logs.in_unit(times.nanoseconds, table, column)
    if table.source.differences is None:
        refuse_unlabelled_totals(table, column, values)
    return _Found(values, f"column {title}", unit, True)


def _are_points_in_time(table: Table, column: int, times: Times, role: Role) -> bool:
    """Whether the gaps between them are wanted, and not the times themselves. Raises UserError where in doubt."""
    name, values = table.name(column), times.nanoseconds
    is_sure = times.kind in ("dated", "time of day")
    if names.is_length(name) and not is_sure:
        return False
    if is_sure and role == "arrivals":
        return True
    hours = values / (HOUR * NANOSECONDS)
    is_daytime = times.kind == "clock" and bool(np.median(hours) >= 4)
    runs = _is_nearly_monotonic(values) or (is_daytime and bool(np.all(np.diff(hours) % 24 < 1)))
    said = names.is_moment(name)
    is_sure |= names.is_clock(name) or (said and (runs or is_daytime)) or (runs and is_daytime)
    if is_sure and (role == "arrivals" or (role is None and names.is_arrival(name))):
        return True
    if is_sure:
        raise UserError(
            f"{table.path}, column {table.title(column)}: these are points in time, not durations. For the gaps "
            f"between them, add {option('differences: true')}. For the time up to another column, start and end."
        )
    _check_not_clock_readings(table, column, values, role, plainly_a_clock=said or (is_daytime and role == "arrivals"))
    return False
