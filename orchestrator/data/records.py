"""A table whose rows are alternatives."""

import math
import re
from typing import Any

from orchestrator.data.table import DataFile, Table, is_number
from orchestrator.errors import UserError

_CODE = re.compile(r"0\d+")  # such as 007: a name, though it looks like a number


def read_records(source: DataFile) -> list[dict[str, Any]]:
    """Each row by its column names. Columns of numbers become floats, or ints if all are whole."""
    table = Table(source, always_header=True)
    table.refuse_totals()
    names = table.header
    if all(map(is_number, names)):
        raise UserError(f"{table.path} needs a header row that names its columns")
    if "" in names[1:] or len(set(names)) < len(names):
        raise UserError(f"{table.path}: each column needs a name of its own")
    columns: dict[str, list[Any]] = {}
    for at, name in enumerate(names):
        cells = [row.cells[at] for row in table.rows]
        if sum(map(is_number, cells)) * 2 > len(cells) and not any(map(_CODE.fullmatch, cells)):
            numbers = [row[0] for row in table.numbers([at], lowest=-math.inf)]
            columns[name] = list(map(int, numbers)) if all(map(float.is_integer, numbers)) else numbers
        elif "" in cells:
            raise UserError(
                f"{table.path}, line {table.rows[cells.index('')].line}, column '{name}': the value is missing"
            )
        else:
            columns[name] = cells
    columns.pop("", None)  # the row index that pandas and R write
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
