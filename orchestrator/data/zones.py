"""An ambulance map from a file: zones with calls and travel minutes for each site, or a grid of call counts."""

import numpy as np

from orchestrator import limits
from orchestrator.data.table import DataFile, Table, is_number
from orchestrator.errors import UserError
from simulators.maps import Map


def read_zones(source: DataFile) -> Map:
    table = Table(source)
    if (source.layout or _layout(table)) == "grid":
        calls = np.array(table.numbers(list(range(table.width))))
        limits.enforce(f"{table.path}: trips between the grid's zones", calls.size**2, 10 * limits.TABLE_CELLS)
        return Map.grid(calls)
    if table.width < 3:
        raise UserError(f"{table.path} needs the columns zone, calls, and travel minutes for at least one site")
    zone_column, calls_column = table.find("zone"), table.find("calls")
    calls_column = 1 if calls_column is None else calls_column
    zone_column = int(calls_column == 0) if zone_column is None else zone_column
    # A nameless first column is the row index that pandas and R write.
    index = 0 if table.header and not table.header[0] else None
    columns = [at for at in range(table.width) if at not in (zone_column, calls_column, index)]
    columns = [at for at in columns if not _holds_remarks(table, at)]
    if not columns:
        raise UserError(f"{table.path} has no column of travel minutes")

    table.refuse_totals()
    lines: dict[str, int] = {}
    for line, cells in table.rows:
        zone = cells[zone_column].casefold()
        if zone and lines.setdefault(zone, line) != line:
            raise UserError(f"{table.path}, line {line}: zone '{cells[zone_column]}' is on line {lines[zone]} too")
    sites = [table.header[at] if table.header else f"site_{number}" for number, at in enumerate(columns, 1)]
    if "" in sites or len(set(sites)) < len(sites):
        raise UserError(f"{table.path}: each site's column needs a name of its own")
    numbers = np.array(table.numbers([calls_column, *columns]))
    return Map(sites, numbers[:, 0].copy(), numbers[:, 1:].T.copy())


def _holds_remarks(table: Table, column: int) -> bool:
    cells = [row.cells[column] for row in table.rows]
    return any(cells) and not any(character.isdigit() for cell in cells for character in cell)


def _layout(table: Table) -> str:
    """A grid has no header, no names in its first column and no fractions."""
    first = [row.cells[0] for row in table.rows]
    if table.header or sum(map(is_number, first)) * 2 <= len(first):
        return "table"
    numbers = np.array(table.numbers(list(range(table.width))))
    if np.any(numbers % 1):
        return "table"
    if table.width > 2 and len(first) > 1 and np.all(np.diff(numbers[:, 0]) > 0):
        raise UserError(
            f"{table.path} may be a grid of call counts, or a table whose first column numbers the zones. "
            "Add a header, or say which with {file: ..., layout: grid} or layout: table"
        )
    return "grid"
