"""The one writer of CSV files. A text stays in its cell, and no cell starts a formula.

`cell` is the rule. Rows of Python values and columns of millions both follow it. Arrow is imported late, as it takes a
while.
"""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.data.text import encodable
from orchestrator.results.folder import replacing

ROWS_AT_ONCE = 10_000
# A spreadsheet passes over blanks and invisible signs. Apostrophes count too, so that =a and '=a stay apart.
_FORMULA = re.compile(r"['\s\x00-\x1f\u200b-\u200f\u2060\ufeff]*[-=+@－＝＋＠]")
_NUMBER = re.compile(r"[-+](?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)")
# Beside the comma and the quote, these end a line or a file for some readers. Others split a line at ; or a tab.
_NEEDS_QUOTES = re.compile(r'[",\x00-\x08\n-\x1f\x85\u2028\u2029\ufeff]|[;\t]\s*[-=+@]')
# In Arrow's syntax. Any other text needs nothing but quotes around its commas.
_UNUSUAL = r'^[^\pL\pN(\[{]|[";\x00-\x1f\x{85}\x{2028}\x{2029}\x{feff}]'


def cell(value: object) -> str:
    """A value as it is written. None and NaN are left blank, and what could be a formula gets an apostrophe."""
    if isinstance(value, float):
        return "" if value != value else f"{value + 0.0:.12g}"
    if type(value) is int:
        return str(value)
    return "" if value is None else _text_cell(str(value))


@functools.lru_cache(maxsize=1000)  # most texts are repeated in many rows
def _text_cell(text: str) -> str:
    text = encodable(text)
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def cells_of(texts: Sequence[str]) -> Any:
    """The `cell` of each text, as an Arrow array."""
    import pyarrow as pa
    import pyarrow.compute as pc

    try:
        given = pa.array(texts, pa.string())
    except UnicodeEncodeError:
        given = pa.array(map(encodable, texts), pa.string())
    cells = pc.if_else(pc.match_substring(given, ","), pc.binary_join_element_wise('"', given, '"', ""), given)
    is_number = pc.match_substring_regex(given, f"^{_NUMBER.pattern}$")
    if pc.any(is_unusual := pc.and_not(pc.match_substring_regex(given, _UNUSUAL), is_number)).as_py():
        unusual = pa.array(map(_text_cell.__wrapped__, given.filter(is_unusual).to_pylist()), pa.string())
        cells = pc.replace_with_mask(cells, is_unusual, unusual)
    return cells


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def blocks(lines: Iterator[str]) -> Iterator[bytes]:
        while some := list(itertools.islice(lines, ROWS_AT_ONCE)):
            yield "\n".join(some).encode()

    _write(path, header, blocks(map(_line, rows)))


def write_columns(path: Path, header: Sequence[str], parts: Iterable[Sequence[Any]]) -> None:
    """Write blocks of rows. A block's columns are NumPy arrays, `cells_of` arrays or constants.

    Numbers keep all their digits, and NaN is left blank.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    def as_cells(column: Any) -> Any:
        if not isinstance(column, np.ndarray):
            return column if isinstance(column, pa.Array) else cell(column)
        if column.dtype.kind in "Ob":  # these may be of several types, or be written otherwise by Arrow
            return pa.array(map(cell, column.tolist()), pa.string())
        values = pa.array(column, from_pandas=True)
        return cells_of(values) if pa.types.is_string(values.type) else values.cast(pa.string())

    def blocks() -> Iterator[Any]:
        for columns in parts:
            lines = pc.binary_join_element_wise(*map(as_cells, columns), ",", null_handling="replace")
            if len(lines):
                yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer()

    _write(path, header, blocks())


def _line(row: Sequence[object]) -> str:
    return ",".join(map(cell, row)) or '""' * len(row)  # readers would skip a lone empty cell as a blank line


def _write(path: Path, header: Sequence[str], blocks: Iterable[bytes]) -> None:
    with replacing(path) as file:
        for block in itertools.chain([_line(header).encode()], blocks):
            file.write(block)
            file.write(b"\n")
