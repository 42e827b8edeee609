"""An xlsx file as a sheet of text cells."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from orchestrator import limits
from orchestrator.data.cells import UNCACHED
from orchestrator.data.sheet import Sheet
from orchestrator.data.typed import enforce_text_size
from orchestrator.errors import UserError

_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary Excel file (.xlsb)",
    "content.xml": "an OpenDocument file (.ods)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers file",
}
_COUNTED = {b"worksheet": {b"c": "cells", b"row": "rows"}, b"sst": {b"si": "texts"}}
_ROOT = re.compile(rb"<(?P<prefix>\w+:|)(?P<name>worksheet|sst)\b")  # some programs give every tag a prefix
_PARSED_WHOLE = re.compile(rb"<(\w+:)?(styleSheet|workbook|Types|Relationships|Properties|coreProperties)\b")
MOST_DESCRIBING = 500_000  # Excel allows 65,490 styles
_SHARED_TEXTS = "xl/sharedStrings.xml"
_SHARED_USE = re.compile(rb't="s"[^<>]*><v>(\d+)<')
_TAG = re.compile(rb"<[^<>]*>")
_FORMATTED_ONLY = re.compile(rb'<c r="[^<>]*(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')
# A formula whose result is empty text has the type "str". One that was never computed has none.
_UNCOMPUTED = re.compile(rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def workbook_sheet(content: bytes, path: Path, name: str | None) -> Sheet:
    import openpyxl  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # they concern styles and extensions, not data
            book = openpyxl.load_workbook(_tidied(content, path), read_only=True, data_only=True, keep_links=False)
            wanted = [
                sheet
                for sheet in book.worksheets
                if (sheet.title.casefold() == name.casefold() if name else sheet.sheet_state == "visible")
            ]
            reader = _RowReader(path)
            # A sheet's first row shows that it has data. Only the one such sheet is read to its end.
            sheets = [(first, rest) for rest in map(reader.rows, wanted) if (first := next(rest, None))]
            rows = dict([sheets[0][0], *sheets[0][1]]) if len(sheets) == 1 else {}
    except UserError:
        raise
    except (zipfile.BadZipFile, zlib.error, LookupError, OSError, SyntaxError, ValueError, RuntimeError):
        raise UserError(f"{path} is a damaged workbook, or another kind of archive. Save it as .xlsx or CSV.") from None
    if len(sheets) > 1 or (name and not wanted):
        raise UserError(f"{path} has the sheets {', '.join(book.sheetnames)}: name one with {{file: ..., sheet: ...}}")
    texts = pa.array([cell for cells in rows.values() for cell in cells], pa.string())
    return Sheet.of(path, texts, np.array([len(cells) for cells in rows.values()], int), np.array(list(rows)), None)


def _tidied(content: bytes, path: Path) -> io.BytesIO:
    """The workbook without cells that have only a format, and with a mark where a formula has no stored result."""
    archive, tidied = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    members = archive.namelist()
    if "[Content_Types].xml" not in members or _OTHER_ARCHIVES.keys() & members:
        kind = next((name for member, name in _OTHER_ARCHIVES.items() if member in members), "a zip archive")
        raise UserError(f"{path} is {kind}. Save or unpack it as CSV, .xlsx or Parquet.")
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.enforce(f"{path}: unpacked size in bytes", unpacked, limits.UNPACKED_BYTES)
    with zipfile.ZipFile(tidied, "w") as copy:
        for member in map(archive.getinfo, dict.fromkeys(members)):
            with archive.open(member) as file:
                part = file.read(member.file_size)  # it may hold more than it declares
            if member.filename.startswith("xl/worksheets/"):
                part = _tidied_sheet(part, path)
            _check_counts(part, path)
            copy.writestr(member.filename, part)
    enforce_text_size(path, _shared_text_sizes(zipfile.ZipFile(tidied)))
    return tidied


def _tidied_sheet(part: bytes, path: Path) -> bytes:
    limits.enforce(f"{path}: cells", part.count(b"</v>") + part.count(b"</is>"), limits.TABLE_CELLS)
    part = _EMPTY_ROW.sub(b"", _FORMATTED_ONLY.sub(b"", part))
    if b"</f>" not in part:
        return part
    return _UNCOMPUTED.sub(rb'<c \1 t="e"><v>' + UNCACHED.encode() + b"</v></c>", part)


def _check_counts(part: bytes, path: Path) -> None:
    """Count the elements of a part, which is far quicker than parsing them."""
    if root := _ROOT.search(part, 0, 1000):
        for tag, what in _COUNTED[root["name"]].items():
            count = sum(part.count(b"<" + root["prefix"] + tag + end) for end in (b" ", b">", b"/"))
            limits.enforce(f"{path}: {what}", count, limits.TABLE_CELLS)
    elif _PARSED_WHOLE.search(part, 0, 1000):
        limits.enforce(f"{path}: elements that describe its styles and parts", part.count(b"<"), MOST_DESCRIBING)


def _shared_text_sizes(archive: zipfile.ZipFile) -> Iterator[int]:
    """The bytes of each use of a shared text, where they could be too many. `_RowReader` would take longer to tell."""
    texts = archive.read(_SHARED_TEXTS).split(b"</si>") if _SHARED_TEXTS in archive.namelist() else []
    if (longest := max(map(len, texts), default=0)) * limits.TABLE_CELLS <= limits.TEXT_BYTES:
        return
    for sheet in (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")):
        if longest * sheet.count(b't="s"') > limits.TEXT_BYTES:
            for number, uses in Counter(_SHARED_USE.findall(sheet)).items():
                yield uses * len(_TAG.sub(b"", texts[int(number)]))


@dataclass
class _RowReader:
    """Counts what a workbook expands to. It stores a text once, and leaves out the rows and cells before a far one."""

    path: Path
    lines: int = 0
    cells: int = 0  # counting the empty ones
    text_bytes: int = 0

    def rows(self, sheet: Any) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not empty, each with its line number."""
        sheet.reset_dimensions()  # some programs record a wrong size
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            self.lines += 1
            if self.lines > limits.TABLE_CELLS:
                raise UserError(f"{self.path}: its rows are numbered over the limit of {limits.TABLE_CELLS:,}")
            if values and any(texts := self._texts(values)):
                yield line, texts

    def _texts(self, values: tuple[object, ...]) -> list[str]:
        self.cells += len(values)
        if self.cells > limits.BLANKS:
            raise UserError(f"{self.path}: its cells, with the empty ones, are over the limit of {limits.BLANKS:,}")
        texts = ["" if value is None else _as_text(value) for value in values]
        self.text_bytes += sum(len(text) if text.isascii() else len(text.encode()) for text in filter(None, texts))
        enforce_text_size(self.path, [self.text_bytes])
        return texts


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}" if value.days >= 0 else str(value)
    return str(value)
