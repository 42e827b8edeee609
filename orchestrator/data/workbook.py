"""An xlsx file as a sheet of text cells."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from orchestrator import limits
from orchestrator.data.cells import UNCACHED
from orchestrator.data.sheet import Sheet
from orchestrator.errors import UserError

_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary Excel file (.xlsb)",
    "content.xml": "an OpenDocument file (.ods)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers file",
}
_FORMATTED_ONLY = re.compile(rb'<c r="[^<>]*(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')
# A formula whose result is empty text has the type "str". One that was never computed has none.
_UNCOMPUTED = re.compile(rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def workbook_sheet(content: bytes, path: Path, name: str | None) -> Sheet:
    import openpyxl  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # they concern styles and extensions, not data
            book = openpyxl.load_workbook(_tidied(content, path), read_only=True, data_only=True)
            wanted = [
                sheet
                for sheet in book.worksheets
                if (sheet.title.casefold() == name.casefold() if name else sheet.sheet_state == "visible")
            ]
            sheets = [rows for sheet in wanted if (rows := _rows(sheet, path))]
    except UserError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, ValueError, RuntimeError):
        raise UserError(f"{path} is a damaged workbook, or another kind of archive. Save it as .xlsx or CSV.") from None
    if len(sheets) > 1 or (name and not wanted):
        raise UserError(f"{path} has the sheets {', '.join(book.sheetnames)}: name one with {{file: ..., sheet: ...}}")
    rows = sheets[0] if sheets else {}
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
        for member in members:
            part = archive.read(member)
            if member.startswith("xl/worksheets/"):
                limits.enforce(f"{path}: cells", part.count(b"</v>") + part.count(b"</is>"), limits.TABLE_CELLS)
                part = _EMPTY_ROW.sub(b"", _FORMATTED_ONLY.sub(b"", part))
                if b"</f>" in part:
                    part = _UNCOMPUTED.sub(rb'<c \1 t="e"><v>' + UNCACHED.encode() + b"</v></c>", part)
            copy.writestr(member, part)
    return tidied


def _rows(sheet: Any, path: Path) -> dict[int, list[str]]:
    """The rows that are not empty, by line number."""
    sheet.reset_dimensions()  # some programs record a wrong size
    rows, cells = {}, 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(texts := [_as_text(value) for value in values]):
            rows[line], cells = texts, cells + len(texts)
            limits.enforce(f"{path}: cells", cells, limits.TABLE_CELLS)
    return rows


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}" if value.days >= 0 else str(value)
    return "" if value is None else str(value)
