"""An ambulance map from a file: zones with calls and travel minutes for each site, or a grid of call counts."""

import re

import numpy as np

from orchestrator import limits
from orchestrator.data import names, readings
from orchestrator.data.cells import is_number
from orchestrator.data.source import DataFile, option
from orchestrator.data.table import Table
from orchestrator.data.totals import refuse_labelled_totals
from orchestrator.errors import UserError
from simulators.maps import Map

_ZONES = {"zone", "district", "area", "region", "name", "ward", "tract", "postcode", "zip", "sector", "node"}
_CALLS = {"calls", "call", "demand", "count", "incidents", "requests", "volume", "frequency", "weight", "emergencies"}
_SITES = {"site", "station", "base", "depot", "minutes", "min", "time", "travel"}
_NEITHER = {"lat", "latitude", "lon", "lng", "long", "longitude", "easting", "northing", "population", "pop", "year"}


def read_zones(source: DataFile) -> Map:
    table = Table(source)
    if (source.layout or _layout(table)) == "grid":
        limits.enforce(
            f"{table.path}: trips between the grid's zones", (len(table) * table.width) ** 2, 10 * limits.TABLE_CELLS
        )
        zones = Map.grid(table.numbers(list(range(table.width))))
        what = f"a grid of {len(table)} by {table.width} call counts"
    else:
        zones, what = _of_table(table)
    mean = float(zones.calls.mean())
    readings.record(
        readings.Reading("zones", source.file, what, len(zones.calls), "zone", mean, "calls", warnings=table.warnings)
    )
    return zones


def _of_table(table: Table) -> tuple[Map, str]:
    if table.width < 3:
        raise UserError(f"{table.path} needs the columns zone, calls, and travel minutes for at least one site")
    refuse_labelled_totals(table)
    zone, calls, columns = _roles(table) if table.header else (0, 1, list(range(2, table.width)))
    columns = [at for at in columns if not _holds_remarks(table, at)]
    if not columns:
        raise UserError(f"{table.path} has no column of travel minutes")
    if zone is not None:
        _refuse_repeats(table, zone)
    sites = [table.header[at] if table.header else f"site_{number}" for number, at in enumerate(columns, 1)]
    if "" in sites or len(set(sites)) < len(sites):
        raise UserError(f"{table.path}: each site's column needs a name of its own")
    numbers = table.numbers([calls, *columns])
    ends_unnamed = zone is not None and not table.body.filled[-1, zone]
    if len(table) > 2 and ends_unnamed and numbers[-1, 0] == numbers[:-1, 0].sum():
        raise UserError(f"{table.place(-1, calls)}: a row of totals is not data. Remove it.")
    listed = ", ".join(sites[:12]) + (f" and {len(sites) - 12} more" if len(sites) > 12 else "")
    what = f"calls from column {table.title(calls)}, and minutes from the sites {listed}"
    return Map(sites, numbers[:, 0].copy(), numbers[:, 1:].T.copy()), what


def _roles(table: Table) -> tuple[int | None, int, list[int]]:
    """The columns of the zone, if there is one, of the calls, and of the sites."""
    left = [at for at in range(table.width) if not _named_only(table, at, _NEITHER)]
    if len(left) < table.width:
        unused = ", ".join(name for at, name in enumerate(table.header) if at not in left)
        table.warnings.append(f"These columns are not taken for sites: {unused}.")
    ids = [at for at in left if (at == 0 and not table.name(0)) or _is_id(table, at)]
    zone = table.find("zone")
    calls = table.find("calls") if table.source.column is None else table.column(table.source.column)
    left = [at for at in left if at not in (zone, calls, *ids)]
    for_calls = [at for at in left if _named(table, at, _CALLS) and not _named(table, at, _SITES)]
    of_zones = [at for at in left if at not in for_calls and _describes_zones(table, at)]
    if zone is None:
        zone = next(iter(of_zones + ids), None)
    if zone is None and left and left[0] not in for_calls and left[0] == 0 and _could_be_zones(table, 0):
        zone = 0
    left = [at for at in left if at not in (zone, *of_zones)]
    if calls is None:
        calls = for_calls[0] if len(for_calls) == 1 else _calls_by_place(table, left, bool(for_calls))
    return zone, calls, [at for at in left if at != calls and at not in for_calls]


def _named(table: Table, column: int, words: set[str]) -> bool:
    return names.has_word(table.name(column), words)


def _named_only(table: Table, column: int, words: set[str]) -> bool:
    return _named(table, column, words) and words.issuperset(names.words(table.name(column)))


def _is_id(table: Table, column: int) -> bool:
    return names.is_identifier(table.name(column)) and not _named(table, column, _CALLS)


def _describes_zones(table: Table, column: int) -> bool:
    return _named_only(table, column, _ZONES | {"code", "number"}) or (column == 0 and table.kind(0) != "number")


def _could_be_zones(table: Table, column: int) -> bool:
    return all(map(str.isdecimal, table.sample(column))) and not _named(table, column, _SITES)


def _calls_by_place(table: Table, left: list[int], is_unclear: bool) -> int:
    """The first column after the zone's, unless its name or its values are those of a site."""
    if left and not is_unclear:
        first, *others = (re.sub(r"\d+|\b\w\b", "", names.key(table.name(at))) for at in left)
        like_a_site = first in others or len(first) < 2 or _named(table, left[0], _SITES)
        if not like_a_site or names.key(table.name(left[0])) == "n":
            table.warnings.append(
                f"Column {table.title(left[0])} is taken for the calls. If that is wrong, add {option('column: NAME')}."
            )
            return left[0]
    raise UserError(
        f"{table.path}: which of {', '.join(table.header[:20])} holds the calls? Name it with {option('column: NAME')}"
    )


def _refuse_repeats(table: Table, column: int) -> None:
    lines: dict[str, int] = {}
    for line, zone in zip(table.body.lines.tolist(), table.texts(column).to_pylist(), strict=True):
        if zone and lines.setdefault(zone.casefold(), line) != line:
            raise UserError(f"{table.path}, line {line}: zone '{zone}' is on line {lines[zone.casefold()]} too")


def _holds_remarks(table: Table, column: int) -> bool:
    cells = table.sample(column)
    if any(character.isdigit() for cell in cells for character in cell):
        return _named(table, column, names.REMARKS)
    return bool(table.body.filled[:, column].any()) and table.kind(column) != "malformed"


def _layout(table: Table) -> str:
    """Guess "grid" or "table". A grid has no header, no names in its first column and no fractions."""
    first = table.sample(0)
    if table.header or sum(map(is_number, first)) * 2 <= len(first):
        return "table"
    numbers = table.numbers(list(range(table.width)))
    if np.any(numbers % 1):
        return "table"
    if table.width > 2 and len(first) > 1 and np.all(np.diff(numbers[:, 0]) > 0):
        raise UserError(
            f"{table.path} may be a grid of call counts, or a table whose first column numbers the zones. "
            f"Add a header, or say which with {option('layout: grid', 'layout: table')}"
        )
    return "grid"
