"""Finding the header and the numbers among a file's rows."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from orchestrator.data.rows import SPREADSHEET_ERROR, Row, read_rows
from orchestrator.errors import UserError, unknown

_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")
_LOOKALIKES = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # minus, and wide digits
_EXPONENT = r"(?:[eE][-+]?\d+)?"
# A number as it is written with each decimal mark, with or without the other mark between thousands.
_WRITTEN = {
    ".": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}"),
}


@dataclass(frozen=True)
class DataFile:
    """A file, with whatever about it cannot be told by looking."""

    file: str
    column: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    layout: Literal["table", "grid"] | None = None


def _plain(cell: str) -> str:
    return _SPACES.sub("", cell).translate(_LOOKALIKES)


def is_number(cell: str) -> bool:
    return any(form.fullmatch(_plain(cell)) for form in _WRITTEN.values())


def _is_spoilt_number(cell: str) -> bool:
    """Text that stands where a value was meant, and must not be taken for a column's name."""
    special = cell.casefold().lstrip("+-") in {*_MISSING, "inf", "infinity", "∞"} or SPREADSHEET_ERROR.fullmatch(cell)
    return bool(special or re.fullmatch(r"([a-z]{1,7}\.? |[~<>≈] ?)?[-+]?\d[\d.,:]* ?\w{0,3}", cell))


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).casefold()


class Table:
    """`header` is empty if the file has none. Titles above the header are dropped."""

    def __init__(self, source: DataFile, always_header: bool = False) -> None:
        self.path = Path(source.file).expanduser()
        rows, self._from_workbook = read_rows(self.path, source.encoding, source.sheet, source.decimal)
        self.header, self.rows = self._split(rows, always_header)
        # A title can reach into columns that the table does not use.
        width = max(
            at + 1 for cells in [self.header, *(row.cells for row in self.rows)] for at, c in enumerate(cells) if c
        )
        self.header, self.rows = self.header[:width], [Row(line, cells[:width]) for line, cells in self.rows]
        if not self.rows:
            raise UserError(f"{self.path} has no data below its header")
        self.width, self._decimal = width, source.decimal

    def _split(self, rows: list[Row], always_header: bool) -> tuple[list[str], list[Row]]:
        filled = sorted(sum(map(bool, row.cells)) for row in rows)
        usual = filled[len(filled) // 2]
        if usual == 1 and not always_header:
            start = next((at for at, row in enumerate(rows) if any(map(is_number, row.cells))), len(rows))
            for line, cells in rows[:start]:
                if cells[0] and _is_spoilt_number(cells[0]):
                    raise UserError(f"{self.path}, line {line}: '{cells[0]}' is not a number")
            return (rows[start - 1].cells if start else []), rows[start:]
        start = next(
            at
            for at, row in enumerate(rows)
            if sum(map(bool, row.cells)) >= min(usual, max(2, usual - 1)) or sum(map(is_number, row.cells)) > 1
        )
        first, below = rows[start].cells, rows[start + 1 : start + 50]
        # A header has a word above a column of numbers.
        is_header = (
            always_header
            or not any(map(is_number, first))
            or any(
                not is_number(cell)
                and not _is_spoilt_number(cell)
                and below
                and sum(is_number(row.cells[at]) for row in below) * 2 > len(below)
                for at, cell in enumerate(first)
            )
        )
        return (first, rows[start + 1 :]) if is_header else ([], rows[start:])

    def find(self, *names: str) -> int | None:
        """The column with one of these names, in any letter case."""
        found = [at for at, name in enumerate(self.header) if _key(name) in map(_key, names)]
        if len(found) > 1:
            raise UserError(f"{self.path} has {len(found)} columns named '{self.header[found[0]]}'")
        return found[0] if found else None

    def column(self, name: str) -> int:
        found = self.find(name)
        if found is None and name.isdigit() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if found is None:
            raise UserError(f"{self.path}: {unknown('column', name, filter(None, self.header))}")
        return found

    def refuse_totals(self) -> None:
        for line, cells in self.rows:
            if {cell.casefold().rstrip(":") for cell in cells} & {
                "total",
                "totals",
                "sum",
                "grand total",
                "mean",
                "average",
            }:
                raise UserError(f"{self.path}, line {line}: a row of totals is not data. Remove it.")

    def numbers(self, columns: list[int], lowest: float = 0.0) -> list[list[float]]:
        """The given columns of every row. A value that is missing, malformed or too low is refused by its line."""
        mark = self._decimal or self._decimal_mark(columns)
        return [[self._number(row, column, mark, lowest) for column in columns] for row in self.rows]

    def _decimal_mark(self, columns: list[int]) -> str:
        cells = [(row.line, _plain(row.cells[column])) for row in self.rows for column in columns]
        commas = [(line, cell) for line, cell in cells if "," in cell]
        if any(_WRITTEN[","].fullmatch(cell) and not _WRITTEN["."].fullmatch(cell) for _, cell in commas):
            return ","
        if commas and not any("." in cell for _, cell in cells) and is_number(commas[0][1]):
            line, cell = commas[0]
            raise UserError(
                f"{self.path}, line {line}: in '{cell}' the comma may mark decimals or thousands. "
                "Say which with {file: ..., decimal: ','} or decimal: '.'"
            )
        return "."

    def _number(self, row: Row, column: int, mark: str, lowest: float) -> float:
        cell = _plain(row.cells[column])
        if self._from_workbook and "," not in cell:
            mark = "."  # a numeric cell, whatever the text cells around it use
        name = f"'{self.header[column]}'" if self.header and self.header[column] else column + 1
        place = f"{self.path}, line {row.line}, column {name}"
        if cell.casefold() in _MISSING:
            raise UserError(f"{place}: the value is missing. Fill it in or remove the line.")
        if not _WRITTEN[mark].fullmatch(cell):
            reason = f"does not use '{mark}' for decimals, as other lines do" if is_number(cell) else "is not a number"
            raise UserError(f"{place}: '{cell}' {reason}")
        value = float(cell.replace("," if mark == "." else ".", "").replace(",", "."))
        if not lowest <= value < math.inf:
            raise UserError(f"{place}: {cell} is {'negative' if value < 0 else 'too large'}")
        return value
