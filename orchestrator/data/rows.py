"""A CSV, TSV or xlsx file as rows of text cells."""

import csv
import io
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from orchestrator import limits
from orchestrator.data.text import decode, read_bytes
from orchestrator.errors import UserError

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{3,}")
_COMMA_NUMBER = re.compile(r"[-+]?\d[\d. \u00a0\u202f]*(,\d+)*(\.\d+)?([eE][-+]?\d+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, encoding: str | None, sheet: str | None, decimal: str | None) -> tuple[list[Row], bool]:
    """The rows that hold something, all of one length, and whether their numbers are known to have decimal points."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError(f"{path} is an old-style or encrypted Excel file. Save it as .xlsx or CSV.")
    workbook = content.startswith(b"PK\x03\x04")
    rows = _sheet_rows(content, path, sheet) if workbook else _text_rows(decode(content, path, encoding), path, decimal)
    rows = [Row(line, [cell.translate(_INVISIBLE).strip() for cell in cells]) for line, cells in rows]
    rows = [row for row in rows if any(row.cells) and not _is_comment(row)]
    if not rows:
        raise UserError(f"{path} is empty")
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    limits.enforce(f"{path}: cells", len(rows) * len(used), limits.TABLE_CELLS)
    return [Row(line, [cells[at] if at < len(cells) else "" for at in used]) for line, cells in rows], workbook


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:]) and not SPREADSHEET_ERROR.fullmatch(row.cells[0])


def _sheet_rows(content: bytes, path: Path, name: str | None) -> list[Row]:
    import openpyxl  # slow to import, and seldom needed

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.enforce(f"{path}: unpacked size in bytes", unpacked, 10 * limits.FILE_BYTES)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError):
        raise UserError(f"{path} is a damaged workbook, or another kind of archive. Save it as .xlsx or CSV.") from None
    sheets, cells = {}, 0
    for sheet in book.worksheets:
        if sheet.title.casefold() == name.casefold() if name else sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs record a wrong size
            rows = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(values)
                limits.enforce(f"{path}: cells", cells, limits.TABLE_CELLS)
                rows.append(Row(line, ["" if value is None else str(value) for value in values]))
            if any(any(row.cells) for row in rows):
                sheets[sheet.title] = rows
    if len(sheets) > 1 or (name and not sheets):
        raise UserError(f"{path} has the sheets {', '.join(book.sheetnames)}: name one with {{file: ..., sheet: ...}}")
    return next(iter(sheets.values()), [])


def _text_rows(text: str, path: Path, decimal: str | None) -> list[Row]:
    # Between blank rows, a pair of quotes is how a missing value in a lone column is written.
    lines = ["NA" if line == '""' else line for line in text.split("\n")]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines, path, decimal)
    if separator == " ":
        return [Row(number, line.split()) for number, line in enumerate(lines, 1)]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return [Row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise UserError(f"{path}, line {reader.line_num}: {error}") from None


def _separator(lines: list[str], path: Path, decimal: str | None) -> str:
    """The first of tab, semicolon, bar and comma that most lines have."""
    filled = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in filled[:2000]]
    body = unquoted[min(len(unquoted) // 2, 20) :]  # clear of the titles
    for separator in "\t;|":
        if sum(separator in line for line in body) * 2 > len(body):
            return separator
    numeric = [line for line in unquoted if _COMMA_NUMBER.fullmatch(line)]
    commas = Counter(line.count(",") for line in numeric)
    if len(numeric) * 2 > len(body) and commas[1] and max(commas) == 1:
        # Lines such as 12,5 are one number or two. The header, or a line without a comma, tells which.
        before = unquoted[: unquoted.index(numeric[0])]
        if decimal == "," or commas[0] or (before and "," not in before[-1]):
            return ";"
        if not before and not decimal and not any("." in line for line in numeric):
            raise UserError(
                f"{path}, line {lines.index(next(filter(str.strip, lines))) + 1}: '{numeric[0]}' may be one number or "
                "two. Add a header, or say which with {file: ..., decimal: ','} or decimal: '.'"
            )
    if sum("," in line for line in body) * 2 > len(body):
        return ","
    spaced = sum(bool(re.fullmatch(r"\S+( +[-+\d.]+){2,}", line)) for line in unquoted) * 2 > len(unquoted)
    return " " if spaced else ","
