"""A file as a header and columns, and the numbers in those."""

import copy
import math
import re
from collections import Counter
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.data import names
from orchestrator.data.cells import MISSING, WRITTEN, is_malformed_value, is_number, kind_of, plain, unit_named
from orchestrator.data.formats import read_sheet
from orchestrator.data.heading import heading_of, unreadable, without_comments
from orchestrator.data.sheet import Sheet, Texts, matching
from orchestrator.data.source import DataFile, option
from orchestrator.errors import UserError, unknown

SAMPLE_ROWS = 60  # rows sampled to infer a column's kind
_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+"
_EITHER_MARK = option("decimal: ','", "decimal: '.'")


class Table:
    """`header` is empty if the file has none. Titles above the header are dropped."""

    def __init__(self, source: DataFile, always_header: bool = False, sheet: Sheet | None = None) -> None:
        self.source, self.path = source, source.path
        self.warnings: list[str] = []
        self.notes: list[str] = []  # what was done to the values, such as sorting
        sheet = without_comments(sheet or read_sheet(source), self.path, always_header, self.warnings)
        header, units, above = heading_of(sheet, source, always_header)
        if above == len(sheet):
            raise UserError(f"{self.path} has no data below its header")
        # A title can reach into columns that the table does not use.
        used = sheet.filled[above:].any(axis=0) | np.array([bool(name) for name in header] or False)
        self.body = sheet[above:] if used.all() else sheet[above:].narrowed(used)
        self.header = [re.sub(r"^Unnamed: \d+$", "", name) for name, kept in zip(header, used, strict=False) if kept]
        self._units = [unit for unit, kept in zip(units, used, strict=False) if kept]
        self.width = int(used.sum())

    def __len__(self) -> int:
        return len(self.body)

    def with_rows(self, rows: np.ndarray) -> "Table":
        """The same table with only these of its rows."""
        smaller = copy.copy(self)
        smaller.body = self.body[np.isin(np.arange(len(self)), rows)]
        vars(smaller).pop("_sampled_rows", None)
        return smaller

    def texts(self, column: int) -> Texts:
        return self.body.columns[column]

    def name(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def title(self, column: int) -> str:
        """The column's quoted name, or else its number, for messages."""
        return f"'{self.name(column)}'" if self.name(column) else str(column + 1)

    def place(self, row: int, column: int) -> str:
        return f"{self.path}, line {self.body.lines[row]}, column {self.title(column)}"

    def description(self, column: int) -> str:
        """The column's name, followed by its cell in the row of units."""
        return f"{self.name(column)} {self._units[column] if self._units else ''}".strip()

    def unit(self, column: int) -> str | None:
        return (unit_named(self._units[column]) if self._units else None) or names.unit_in(self.name(column))

    @cached_property
    def _sampled_rows(self) -> np.ndarray:
        return np.unique(np.linspace(0, len(self) - 1, SAMPLE_ROWS).astype(int))

    def sample(self, column: int) -> list[str]:
        return self.texts(column).take(self._sampled_rows).to_pylist()

    def kind(self, column: int) -> str | None:
        """The column's commonest kind of value, or "malformed" if most cells were meant as values and none is one."""
        cells = self.sample(column)
        kinds = Counter(filter(None, map(kind_of, cells)))
        if kinds.keys() >= {"date", "timestamp"}:  # midnight is often written as the date alone
            return "timestamp"
        if kinds:
            return kinds.most_common(1)[0][0]
        malformed = [cell for cell in cells if cell.casefold() not in MISSING and is_malformed_value(cell)]
        return "malformed" if len(malformed) * 2 > len(cells) else None

    def find(self, *wanted: str) -> int | None:
        """The column with one of these names, in any letter case."""
        found = [at for at, name in enumerate(self.header) if names.key(name) in map(names.key, wanted)]
        if len(found) > 1:
            raise UserError(f"{self.path} has {len(found)} columns named '{self.header[found[0]]}'")
        return found[0] if found else None

    def column(self, name: str) -> int:
        found = self.find(name)
        if found is None and name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if found is None:
            choices = filter(None, self.header) if self.header else map(str, range(1, self.width + 1))
            raise UserError(f"{self.path}: {unknown('column', name, choices)}")
        return found

    def counts_rows(self, column: int) -> bool:
        """Whether the column holds row numbers or identifiers."""
        name = self.name(column)
        if names.is_identifier(name) or (column == 0 and self.header and not name and self.width > 1):
            return True
        if names.is_length(name) or self.unit(column) or len(self) < 2 + (self.width == 1):
            return False
        if not all(cell.isascii() and cell.isdigit() for cell in self.sample(column)[:-1]):
            return False
        texts = self.texts(column)
        try:
            numbers = np.sort(pc.filter(texts, pc.ascii_is_decimal(texts)).cast(pa.int64()).to_numpy(), kind="stable")
        except pa.ArrowInvalid:  # too long for numbers
            return True
        in_order = np.all(np.diff([int(cell) for cell in self.sample(column)[:-1]]) > 0)
        is_likely = column == 0 or names.is_counted(name)
        enough = len(numbers) >= max(len(self) - 1, 2) and (len(numbers) > 4 or (in_order and is_likely))
        return bool(enough and np.all(np.diff(numbers) == 1) and (len(numbers) > 2 or numbers[0] <= 1))

    def numbers(self, columns: list[int], lowest: float = 0.0) -> np.ndarray:
        """The columns as a (row, column) array. Raises UserError for a value that is missing, malformed or too low."""
        texts = self.texts(columns[0])
        if len(columns) > 1:
            by_row = np.arange(len(columns) * len(self)).reshape(len(columns), -1).T.ravel()
            texts = pa.concat_arrays([self.texts(column) for column in columns]).take(by_row)
        values = self._parse_bare(texts)
        if values is None:
            values = self._parse_formatted(texts, columns)
        if (wrong := ~((lowest <= values) & (np.abs(values) < math.inf))).any():
            at = int(wrong.argmax())
            fault = "negative" if values[at] < 0 <= lowest else "too large"
            raise UserError(f"{self._place_of(at, columns)}: {texts[at]} is {fault}")
        return values.reshape(len(self), len(columns))

    def _place_of(self, at: int, columns: list[int]) -> str:
        return self.place(at // len(columns), columns[at % len(columns)])

    def _parse_bare(self, texts: Texts) -> np.ndarray | None:
        """The fast path. None unless all cells are bare numbers whose points can only mark decimals."""
        start = texts[:SAMPLE_ROWS]
        if self.source.decimal == "," or not all(map(is_number, start.to_pylist())):
            return None
        in_doubt = not self.source.decimal and self.body.separator and matching(start, rf"{_THOUSANDS}|\d{{1,3}}").all()
        if in_doubt and pc.any(pc.match_substring(texts, ".")).as_py():
            return None
        try:
            values = texts.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None
        return values.copy() if np.isfinite(values).all() else None

    def _parse_formatted(self, written: Texts, columns: list[int]) -> np.ndarray:
        texts = written
        if (odd := ~matching(texts, r"[-+\d.,e]*")).any():
            rows = np.flatnonzero(odd)
            for at in rows[:SAMPLE_ROWS]:  # stop at the first text, in case the column holds no numbers at all
                if not is_number(texts[at].as_py()):
                    rows, odd = rows[rows <= at], odd & (np.arange(len(odd)) <= at)
                    break
            mended = [_in_ascii(plain(cell)) for cell in texts.take(rows).to_pylist()]
            texts = pc.replace_with_mask(texts, pa.array(odd), pa.array(mended, pa.string()))
        fits = {mark: matching(texts, pattern) for mark, pattern in WRITTEN.items()}
        mark = self.source.decimal or self._decimal_mark(texts, fits, columns)
        has_point = np.full(len(texts), mark == ".")
        if self.body.separator is None:  # a numeric cell has a point, whatever the text cells around it use
            has_point |= ~matching(texts, ".*,.*")
        if (wrong := ~np.where(has_point, fits["."], fits[","])).any():
            at = int(wrong.argmax())
            place, cell = self._place_of(at, columns), written[at].as_py()
            if cell.casefold() in MISSING:
                raise UserError(f"{place}: the value is missing. Fill it in or remove the line.")
            other_mark = f"'{cell}' does not use '{mark}' for decimals, as other lines do"
            raise UserError(f"{place}: {other_mark if is_number(cell) else unreadable(cell)}")
        with_comma = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
        bare = pc.if_else(pa.array(has_point), pc.replace_substring(texts, ",", ""), with_comma)
        return pc.utf8_ltrim(bare, "+").cast(pa.float64()).to_numpy().copy()

    def _decimal_mark(self, texts: Texts, fits: dict[str, np.ndarray], columns: list[int]) -> str:
        if (fits[","] & ~fits["."]).any() and self.body.separator is not None:
            return ","
        commas, points = matching(texts, ".*,.*"), matching(texts, r".*\..*")
        if (commas & fits[","] & ~fits["."]).any():
            return ","
        if commas.any() and not points.any() and fits["."][at := int(commas.argmax())]:
            doubt = "comma"
        elif points.any() and self.body.separator and not (fits["."] & ~fits[","]).any():
            if (mark := self._mark_elsewhere()) or not self._may_be_thousands(texts, points):
                return mark or "."
            at, doubt = int(points.argmax()), "point"
        else:
            return "."
        raise UserError(
            f"{self.path}, line {self.body.lines[at // len(columns)]}: in '{texts[at]}' the {doubt} may mark decimals "
            f"or thousands. Say which with {_EITHER_MARK}"
        )

    def _mark_elsewhere(self) -> str | None:
        cells = [cell for column in range(min(self.width, SAMPLE_ROWS)) for cell in self.sample(column)]
        marks = [[mark for mark, pattern in WRITTEN.items() if re.fullmatch(pattern, cell)] for cell in cells]
        sure = {own[0] for own in marks if len(own) == 1}
        return sure.pop() if len(sure) == 1 else None

    def _may_be_thousands(self, texts: Texts, points: np.ndarray) -> bool:
        """Whether points before three digits may mark thousands. Decimals would be padded always or never."""
        if matching(texts, r"[-+]?\d{4,}").any():
            return False
        has_final_zero = (points & matching(texts, ".*0")).any()
        has_hundreds = matching(texts, r"[-+]?\d{3}").any()
        return bool(self.body.separator == ";" or (not points.all() and (has_final_zero or has_hundreds)))


def _in_ascii(cell: str) -> str:
    return "".join(str(int(character)) if character.isdecimal() else character for character in cell)
