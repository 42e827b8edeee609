"""Telling titles, comments, the header and a row of units from the data below them."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from orchestrator.data import names
from orchestrator.data.cells import SPREADSHEET_ERROR, UNCACHED, is_malformed_value, is_value, kind_of, unit_named
from orchestrator.data.sheet import Row, Sheet, content_of
from orchestrator.data.source import DataFile
from orchestrator.errors import UserError

HEAD_ROWS = 1000  # the data must begin within this many rows
MOST_COMMENTS = 1000  # only this many are checked for being values


class Heading(NamedTuple):
    header: list[str]  # empty if there is none
    units: list[str]
    rows: int  # how many lie above the data


def unreadable(cell: str) -> str:
    """The message for a cell that should hold a number and does not."""
    if cell == UNCACHED:
        return "its formula has no stored result. Open the workbook in a spreadsheet program, and save it again."
    return f"'{cell}' is not a number" + (", or a time such as 0:01:05" if any(map(str.isdigit, cell)) else "")


def without_comments(sheet: Sheet, path: Path, holds_names: bool, warnings: list[str]) -> Sheet:
    """Drop the comments: rows of one cell that starts with # and cannot be a value."""
    if not (content_of(sheet.columns[0])[0] == ord("#")).any():
        return sheet
    is_comment = pc.starts_with(sheet.columns[0], "#").to_numpy(zero_copy_only=False) & ~sheet.filled[:, 1:].any(axis=1)
    first_other = int(np.argmin(is_comment))
    for at in np.flatnonzero(is_comment)[:MOST_COMMENTS]:
        line, (cell, *_) = sheet.row(at)
        is_a_name = holds_names and len(sheet.columns) == 1 and at > first_other and cell[1:2] not in " #"
        if SPREADSHEET_ERROR.fullmatch(cell) or is_value(cell[1:]) or is_a_name:
            is_comment[at] = False
        elif is_value(cell.lstrip("# ")) and at > first_other and not warnings:
            warnings.append(f"Line {line}, '{cell}', is left out as a comment.")
    if is_comment.all():
        raise UserError(f"{path} is empty")
    return sheet[~is_comment]


def heading_of(sheet: Sheet, source: DataFile, always_header: bool) -> Heading:
    if sheet.typed:
        return Heading(sheet.row(0).cells, [], 1)
    counts = sheet.filled[: 2 * HEAD_ROWS].sum(axis=1)
    typical = int(np.sort(counts)[len(counts) // 2])
    if typical == 1 and not always_header:
        return _of_one_column(sheet, source)
    start = next(
        at
        for at, count in enumerate(counts)
        if count >= min(typical, max(2, typical - 1))
        or (count > 1 and sum(map(is_value, sheet.row(at).cells)) > 1)
        or _heads_an_index(sheet, at)
        or (count == typical - 1 and not sheet.filled[at, 0] and sheet.filled[at + 1 :, 0].all())
    )
    first, below = sheet.row(start).cells, sheet[start + 1 : start + 30].rows()
    if not (always_header or _is_header(first, below) or _heads_an_index(sheet, start)):
        _refuse_values(sheet[:start].rows(), source.path)
        return Heading([], [], start)
    units = below[0].cells if len(below) > 1 and _is_row_of_units(below[0].cells, below[1].cells) else []
    return Heading(first, units, start + 1 + bool(units))


def _of_one_column(sheet: Sheet, source: DataFile) -> Heading:
    above: list[Row] = []
    late = sheet[len(sheet) // 2 :][:30].rows()
    ((typical_kind, _),) = Counter(kind_of(max(row.cells, key=len)) for row in late).most_common(1)
    for at in range(min(len(sheet), HEAD_ROWS)):
        row = sheet.row(at)
        kinds = set(map(kind_of, row.cells)) - {None}
        is_dated_title = kinds <= {"date", "timestamp"} and typical_kind == "number" and at + 1 < len(sheet)
        if kinds and not (is_dated_title and not any(map(is_value, sheet.row(at + 1).cells))):
            break
        above.append(row)
    # A blank row between a title and the header can be written as a missing value is.
    _refuse_values(
        [row for row in above if not any(map(is_value, row.cells)) and (row is above[-1] or max(row.cells) != "NA")],
        source.path,
    )
    last = max(above[-1].cells) if len(above) > 1 else ""
    if unit_named(last) and names.key(source.column or "") != names.key(last):  # a row of units below the header
        return Heading(above[-2].cells, above[-1].cells, len(above))
    return Heading(above[-1].cells if above else [], [], len(above))


def _refuse_values(rows: list[Row], path: Path) -> None:
    """Raise UserError if any of these rows, which are about to be skipped as titles, may be data."""
    for line, cells in rows:
        cell = next(filter(None, cells))
        if is_value(cell):
            raise UserError(f"{path}, line {line}: '{cell}' may be a title, or a row with values missing")
        if is_malformed_value(cell):
            raise UserError(f"{path}, line {line}: {unreadable(cell)}")


def _is_header(first: list[str], below: list[Row]) -> bool:
    """Whether `first` is a header: it has a word above a column of values, or there is no such column."""
    above_values = [
        cell for at, cell in enumerate(first) if sum(is_value(row.cells[at]) for row in below) * 2 > len(below)
    ]
    if any(not is_value(cell) and not is_malformed_value(cell) for cell in above_values):
        return True
    if any(map(is_value, first)):
        return False
    # Names such as "site 1" look like malformed values, and a row of data seldom has two of those.
    return not above_values or sum(map(bool, above_values)) > 1 or names.words(max(above_values))[:1] == ["site"]


def _heads_an_index(sheet: Sheet, at: int) -> bool:
    """Whether row `at` is a header like ",0,1,2", which pandas writes for an index and unnamed columns."""
    first, *others = sheet.row(at).cells
    return not first and others == list(map(str, range(len(others)))) and bool(sheet.filled[at + 1 :, 0].all())


def _is_row_of_units(cells: list[str], following: list[str]) -> bool:
    over_values = [cell for cell, below in zip(cells, following, strict=True) if is_value(below)]
    is_unit = [
        bool(unit_named(cell)) or cell.casefold().strip("[]()") in ("hh:mm:ss", "hh:mm", "mm:ss")
        for cell in over_values
    ]
    return any(is_unit) and not any(character.isdigit() for cell in cells for character in cell)
