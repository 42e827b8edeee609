"""A table whose rows are alternatives."""

import json
import math
import re
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.data import names, readings
from orchestrator.data.cells import BOOLEANS, UNCACHED, is_number, plain
from orchestrator.data.heading import unreadable
from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.data.source import DataFile, option
from orchestrator.data.table import Table
from orchestrator.data.totals import MEANS, SUMS, labelled_rows, total_at
from orchestrator.errors import UserError

_CODE = re.compile(r"0\d+|\d{16,}")  # such as 007: a name, though it looks like a number
_NAMES_A_ROW = {*LABEL_COLUMNS, "id", "alternative", "option", "design", "plan", "scenario", "policy", "rule"}
_VERSIONS = {"version", "ver", "release", "revision", "rev", "build", "firmware", "python"}
_IDENTIFIERS = {"id", "code", "sku", "serial", "phone", "hash"}


def read_records(source: DataFile) -> list[dict[str, Any]]:
    """Each row by its column names. Columns become booleans, ints or floats where that loses nothing."""
    table = Table(source, always_header=True)
    limits.enforce(f"{table.path}: alternatives", len(table), limits.ALTERNATIVES)
    header = list(table.header)
    _refuse_missing_header(table)
    _refuse_totals(table)
    if "" in header[1:] or len(set(header)) < len(header):
        raise UserError(f"{table.path}: each column needs a name of its own")
    listed = [source.text] if isinstance(source.text, str) else source.text or ()
    as_text = {table.column(str(name)) for name in listed}
    if not header[0] and not all(map(is_number, table.sample(0))) and table.find(*LABEL_COLUMNS) is None:
        header[0] = "name"  # R's row names, or the index of pandas
    columns = {
        name: table.texts(at).to_pylist() if at in as_text else column_of(table, at)
        for at, name in enumerate(header)
        if name
    }
    kinds = {str: "text", bool: "true or false", int: "whole numbers", float: "numbers"}
    what = ", ".join(f"{name} ({kinds.get(type(cells[0]), 'lists')})" for name, cells in list(columns.items())[:20])
    reading = readings.Reading("alternatives", source.file, what, len(table), "alternative", warnings=table.warnings)
    readings.record(reading)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _refuse_missing_header(table: Table) -> None:
    if table.body.typed or names.key(table.header[0]) in _NAMES_A_ROW:
        return
    for at, name in enumerate(table.header):
        if (is_number(name) and table.header[0]) or name.casefold() in BOOLEANS or (name and name in table.sample(at)):
            raise UserError(f"{table.path} needs a header row that names its columns, and '{name}' looks like data")
    if not any(table.kind(at) == "number" for at in range(table.width)):
        table.warnings.append(f"Its first row, {', '.join(table.header[:5])}, is taken for the header.")


def _refuse_totals(table: Table) -> None:
    """Refuse a row of totals. An alternative may be named "average", so the row's place or numbers must fit too."""
    numeric = [at for at in range(table.width) if table.kind(at) == "number"]
    for words, summary in ((SUMS, np.sum), (MEANS, np.mean)):
        for row in labelled_rows(table, words)[-3:]:
            cells = [table.texts(at).to_pylist() for at in numeric]
            columns = [
                np.array([float(cell.replace(",", ".")) for cell in own])
                for own in cells
                if all(re.fullmatch(r"-?\d+([.,]\d+)?", cell) for cell in own)
            ]
            agree = [
                len(own) > 2 and math.isclose(own[row], summary(np.delete(own, row)), rel_tol=0.01) for own in columns
            ]
            is_last, is_named_so = row == len(table) - 1, re.match(words, table.body.row(row).cells[0], re.IGNORECASE)
            if (words == SUMS and is_last and is_named_so) or (agree and all(agree) and (is_last or words == SUMS)):
                raise total_at(table, row)


def column_of(table: Table, at: int) -> list[Any]:
    """The cells of a column as booleans, numbers, lists or text."""
    cells, name = table.texts(at).to_pylist(), table.header[at]
    if UNCACHED in cells:
        raise UserError(f"{table.place(cells.index(UNCACHED), at)}: {unreadable(UNCACHED)}")
    stored_as, distinct = table.body.typed.get(name), set(cells)
    if stored_as == "json":
        return list(map(json.loads, cells))
    lowered = {cell.casefold() for cell in distinct}
    if stored_as != "text" and any(lowered) and lowered <= {"", *BOOLEANS}:
        _refuse_blank(table, at, cells)
        return [BOOLEANS[cell.casefold()] for cell in cells]
    numbers = set(filter(is_number, distinct))
    is_numeric = sum(cell in numbers for cell in cells) * 2 > sum(map(bool, cells)) and stored_as != "text"
    is_remark = names.has_word(name, names.REMARKS | {"description"})
    if is_numeric and not is_remark and (stored_as == "number" or not _is_text_after_all(table, at, distinct)):
        return _numbers(table, at, cells)
    if not is_remark:
        _refuse_blank(table, at, cells)
    if lowered in ({"yes", "no"}, {"on", "off"}, {"y", "n"}, {"t", "f"}):
        table.warnings.append(
            f"Column '{name}' stays text, and all text counts as true. For a switch, write TRUE and FALSE."
        )
    return cells


def _refuse_blank(table: Table, at: int, cells: list[str]) -> None:
    if "" in cells:
        hint = option(f"text: [{table.header[at]}]")
        raise UserError(
            f"{table.place(cells.index(''), at)}: the value is missing. To pass it on as empty text, add {hint}"
        )


def _numbers(table: Table, at: int, cells: list[str]) -> list[Any]:
    try:
        numbers = table.numbers([at], lowest=-math.inf).ravel().tolist()
    except UserError as error:
        raise UserError(
            f"{str(error).rstrip('.')}. To keep the column as text, add text: [{table.header[at]}]"
        ) from None
    if not all(map(float.is_integer, numbers)):
        return numbers
    return [int(cell) if cell.isdecimal() else int(number) for cell, number in zip(cells, numbers, strict=True)]


def _is_text_after_all(table: Table, at: int, cells: set[str]) -> bool:
    """Whether what looks like numbers are codes, versions or lists. Raises UserError where the file does not tell."""
    words = set(names.words(table.header[at]))
    padded = sorted(cell for cell in cells if re.fullmatch(r"\d+\.\d+0", cell))
    if any(map(_CODE.fullmatch, cells)) or (words & _IDENTIFIERS and not all(map(str.isdecimal, cells))):
        return True
    is_dotted = any(re.fullmatch(r"\d+(\.\d{1,2}){2,}", cell) for cell in cells)
    if (padded or is_dotted) and (is_dotted or words & {*_VERSIONS, *LABEL_COLUMNS}):
        return True
    if any(re.fullmatch(r"\d+(,\d{1,2}){2,}", cell) for cell in cells):
        return True
    if table.source.decimal:
        return False
    for cell in padded:  # 3.10 beside 3.1 or 3.9
        whole, _, fraction = cell.partition(".")
        if cell.rstrip("0") in cells or (fraction == "10" and f"{whole}.9" in cells):
            raise _in_doubt(table, at, cell, "a number or a version", ".")
    lists = sorted(cell for cell in cells if re.fullmatch(r"\d+,\d+", plain(cell)))
    if lists and table.body.separator in (",", None) and not any("." in cell for cell in cells):
        raise _in_doubt(table, at, lists[0], "a number or a list", ",")
    return False


def _in_doubt(table: Table, at: int, cell: str, what: str, mark: str) -> UserError:
    place = table.place(table.texts(at).index(cell).as_py(), at)
    choice = option(f"text: [{table.header[at]}]", f"decimal: '{mark}'")
    return UserError(f"{place}: '{cell}' may be {what}. Say which with {choice}")
