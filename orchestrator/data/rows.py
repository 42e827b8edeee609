"""Delimited text as a sheet of cells."""

import csv
import io
import itertools
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from orchestrator import limits
from orchestrator.data.cells import is_number, is_value, unit_named
from orchestrator.data.sheet import Sheet, Texts, content_of, lengths, matching, trimmed
from orchestrator.data.source import DataFile, option
from orchestrator.data.text import decode, is_plain
from orchestrator.errors import UserError

SAMPLE_LINES = 2000
_COMMA_NUMBER = re.compile(r"[-+]?\d[\d. \u00a0\u202f]*(,\d+)*(\.\d+)?([eE][-+]?\d+)?")
_SPACED_CELL = r'"[^"\n]*"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+|\d+ days? \d+:\S+|[^ \n]+'
_BETWEEN_SPACED = "\x1f"


def text_sheet(content: bytes, source: DataFile) -> Sheet:
    if not is_plain(content, source.encoding):
        content = decode(content, source.path, source.encoding).encode()
    line_ends = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
    limits.enforce(f"{source.path}: lines", line_ends, limits.TABLE_CELLS)
    sample = content[: 200 * SAMPLE_LINES].decode(errors="ignore").split("\n", SAMPLE_LINES)[:SAMPLE_LINES]
    if declared := re.fullmatch(r'"?sep=(.)"?', sample[0].strip(" "), re.IGNORECASE):
        return _read_ragged(content.decode()[len(sample[0]) :], declared[1], source)
    separator, lines = _separator(sample, source), line_ends + (not content.endswith(b"\n"))
    is_long = separator != " " and lines > SAMPLE_LINES
    quickly = _read_rectangular(content, sample[0], lines, separator, source) if is_long else None
    return quickly or _read_ragged(content.decode(), separator, source)


def _read_rectangular(content: bytes, first: str, lines: int, separator: str, source: DataFile) -> Sheet | None:
    """The fast path through Arrow's CSV reader. None unless every line is a complete row."""
    width = re.sub(r'"[^"]*"', "", first).count(separator) + 1
    if width > limits.TABLE_COLUMNS or lines * width > limits.TABLE_CELLS:
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, block_size=len(content) + 1, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = [trimmed(texts.chunk(0)) for texts in table.columns]
    filled = np.array([lengths(texts) > 0 for texts in columns]).T
    has_stray_quotes = b'"' in content and any(pc.any(pc.starts_with(texts, '"')).as_py() for texts in columns)
    if table.num_rows != lines or has_stray_quotes or not (filled.any(axis=0).all() and filled.any(axis=1).all()):
        return None
    return Sheet(columns, filled, np.arange(1, lines + 1), separator)


def _read_ragged(text: str, separator: str, source: DataFile) -> Sheet:
    lines, splitter = pc.split_pattern(pa.array([text]), "\n").flatten(), separator
    if separator == " ":
        is_gap = np.frombuffer(text.encode(), np.uint8) <= ord(" ")
        limits.enforce(f"{source.path}: cells", int(np.count_nonzero(is_gap[:-1] > is_gap[1:])), limits.TABLE_CELLS)
        marked = pc.replace_substring_regex(pc.utf8_trim(lines, " "), f"({_SPACED_CELL}) *", r"\1" + _BETWEEN_SPACED)
        lines, splitter = pc.utf8_rtrim(marked, _BETWEEN_SPACED), _BETWEEN_SPACED
    else:
        limits.enforce(f"{source.path}: cells", text.count(separator) + len(lines), limits.BLANKS)
    if '"' in text:
        # In a file of one column, a missing value is written as "" to tell it from a blank line.
        lines = pc.if_else(pc.equal(lines, '""'), "NA", lines)
    lines = _with_row_names(lines, splitter)
    rows = pc.split_pattern(lines, splitter)
    texts, widths = rows.flatten(), rows.value_lengths().to_numpy()
    if '"' in text and (texts := _unquoted(texts)) is None:
        return _read_quoted(lines, splitter, source)
    return Sheet.of(source.path, texts, widths, np.arange(1, len(lines) + 1), separator)


def _unquoted(texts: Texts) -> Texts | None:
    """Strip the quotes around cells. None if a quoted cell holds a separator, a quote or a line end."""
    whole = pc.and_(pc.starts_with(texts, '"'), pc.ends_with(texts, '"')).to_numpy(zero_copy_only=False)
    quotes = np.count_nonzero(content_of(texts)[0] == ord('"'))
    if quotes == 2 * np.count_nonzero(whole & (lengths(texts) > 1)):
        return pc.ascii_trim(texts, '"')
    return None


def _read_quoted(lines: Texts, separator: str, source: DataFile) -> Sheet:
    """The slow path through Python's csv module, for separators and line ends inside quotes."""
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_py()
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    parts, numbers = [], []
    try:
        while some := [(reader.line_num, cells) for cells in itertools.islice(reader, 20_000)]:
            parts.append(pa.array([cells for _, cells in some], pa.list_(pa.string())))
            numbers.append(np.array([line for line, _ in some]))
            limits.enforce(f"{source.path}: cells", sum(len(part.values) for part in parts), limits.TABLE_CELLS)
    except csv.Error as error:
        raise UserError(f"{source.path}, line {reader.line_num}: {error}") from None
    rows = pa.concat_arrays(parts)
    return Sheet.of(source.path, rows.flatten(), rows.value_lengths().to_numpy(), np.concatenate(numbers), separator)


def _with_row_names(lines: Texts, separator: str) -> Texts:
    """Add the header cell that R's `write.table` omits above its column of row names."""
    header, *body = lines[:50].to_pylist()
    body = [line for line in body if line]
    widths = {re.sub(r'"[^"]*"', "q", line).count(separator) - header.count(separator) for line in body}
    firsts = [line.split(separator)[0] for line in body]
    numbered = separator != "," and firsts == [str(number + 1) for number in range(len(body))]
    quoted = all(line.startswith('"') for line in [header, *body])
    if widths != {1} or not (quoted or numbered) or not header or header.startswith("#") or is_value(header):
        return lines
    if matching(lines[1:50], f"(?:.*{re.escape(separator)})?").all() or not (quoted or " " not in header):
        return lines  # every line ends with a separator, or the first is a title
    return pa.concat_arrays([pa.array([separator + header]), lines[1:]])


def _separator(lines: list[str], source: DataFile) -> str:
    """The first of tab, semicolon, bar, comma and space that most lines have."""
    filled = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in filled]
    body = unquoted[min(len(unquoted) // 2, 20) :]  # skip any title lines
    for separator in "\t;|":
        if sum(separator in line for line in body) * 2 > len(body):
            return separator
    numeric = [line for line in unquoted if _COMMA_NUMBER.fullmatch(line)]
    commas = Counter(line.count(",") for line in numeric)
    if len(numeric) * 2 > len(body) and commas[1] and max(commas) == 1:
        # Lines such as 12,5 are one number or two. The header, or a line without a comma, tells which.
        before = unquoted[: unquoted.index(numeric[0])]
        if source.decimal == "," or commas[0] or (before and "," not in before[-1]):
            return " " if _is_spaced(filled, source) else ";"
        if not before and not source.decimal and not any("." in line for line in numeric):
            raise UserError(
                f"{source.path}, line {lines.index(next(filter(str.strip, lines))) + 1}: '{numeric[0]}' may be one "
                "number or two. Add a header, or say which with " + option("decimal: ','", "decimal: '.'")
            )
    if body and "," not in unquoted[0] and all("," in line and is_value(line) for line in body[:50]):
        return ";"  # as in "1 day, 0:01:40"
    if sum("," in line for line in body) * 2 > len(body):
        return ","
    return " " if _is_spaced(filled, source) else ","


def _is_spaced(lines: list[str], source: DataFile) -> bool:
    """Whether spaces separate the columns, and do not just occur in names, in timestamps or between thousands."""
    rows = [re.findall(_SPACED_CELL, line[:100_000]) for line in lines[:60]]
    first = next((at for at, cells in enumerate(rows) if any(is_value(cell.strip('"')) for cell in cells)), len(rows))
    first = max(first, len(rows) // 2) if any(len(cells) != len(rows[-1]) for cells in rows[first:]) else first
    body, texts = rows[first:], lines[first : len(rows)]
    width, count = Counter(map(len, body)).most_common(1)[0] if body else (1, 0)
    if width < 2 or count * 2 <= len(body):
        return False
    if any(unit_named(cell) for cells in body for cell in cells[1:]) or (
        all(map(is_value, texts)) and not all(map(is_number, texts))
    ):
        return False
    header = rows[first - 1] if first else None
    numbered = [cells[0].strip('"') for cells in body] == [str(number + 1) for number in range(len(body))]
    if all(map(is_number, texts)):  # 15 143 is two numbers, or one
        if header is not None:
            return len(header) == width or (numbered and len(body) > 2)
        return count == len(body) and (source.column is not None or not source.decimal)
    if width == 2 and not is_value(body[0][0]) and len({cells[0] for cells in body}) == 1 < len(body):
        return False  # plan 1, plan 2
    has_row_names = numbered or all(cells[0].startswith('"') for cells in body)
    all_values = all(is_value(cell) for cell in body[-1][1:])
    return header is None or len(header) == width or has_row_names or (width > 2 and all_values)
