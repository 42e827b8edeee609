"""Telling a file's format by its content."""

import codecs
import gzip
import io
import json
import re
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator import limits
from orchestrator.data.rows import text_sheet
from orchestrator.data.sheet import Sheet, Texts
from orchestrator.data.source import DataFile
from orchestrator.data.text import read_bytes
from orchestrator.data.workbook import workbook_sheet
from orchestrator.errors import UserError

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old-style (.xls) or encrypted Excel file",
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture, not text",
    rb"\x89HDF": "an HDF5 file",
    rb"ARROW1|FEA1": "a Feather (Arrow) file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"SQLite format": "a SQLite database",
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": "an Access database",
    rb"\x93NUMPY": "a NumPy (.npy) file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"X\n\x00\x00\x00|RD[AX][23]\n": "an R data file (RDS or RData)",
    rb"MATLAB \d": "a MATLAB file",
    rb"\$FL[23]": "an SPSS file",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00": "a Stata file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*": "a SAS file",
    rb"BZh\d1AY": "compressed with bzip2 (bz2)",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard (zst)",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb".{257}ustar": "a tar archive",
}
_OTHER_TEXT = {
    rb"<(!doctype html|html|table)": "an HTML page",
    rb"<\?xml|<[a-z][\w:]*[ >][^<]*<": "an XML file",
    rb'\{\s*"[^"\n]*"\s*:|\[\s*[-\d\[{"]': "a JSON file",
}


def read_sheet(source: DataFile) -> Sheet:
    path = source.path
    content = read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content, path)
    if content.startswith(b"PK\x03\x04"):
        return workbook_sheet(content, path, source.sheet)
    if content.startswith(b"PAR1") and b"\x00" in content:
        return _parquet_sheet(content, path)
    for mark, name in _OTHER_FORMATS.items():
        if re.match(mark, content, re.DOTALL):
            raise _unread(path, name)
    if content[-100:].rstrip().endswith((b">", b"}", b"]")):
        for mark, name in _OTHER_TEXT.items():
            if re.match(mark, content[:1000].removeprefix(codecs.BOM_UTF8).lstrip(), re.IGNORECASE):
                raise _unread(path, name)
    return text_sheet(content, source)


def _unread(path: Path, name: str) -> UserError:
    return UserError(f"{path} is {name}. Save it as CSV, .xlsx or Parquet.")


def _unpacked(content: bytes, path: Path) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise UserError(f"{path} is a damaged gzip file") from None
    if len(content) > limits.FILE_BYTES:
        raise UserError(f"{path}: its unpacked size is over the limit of {limits.FILE_BYTES:,} bytes")
    return content


def _parquet_sheet(content: bytes, path: Path) -> Sheet:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        cells = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
        limits.enforce(f"{path}: cells", cells, limits.TABLE_CELLS)
        size = sum(group.total_byte_size for group in groups)
        limits.enforce(f"{path}: unpacked size in bytes", size, limits.UNPACKED_BYTES)
        return _typed_sheet(file.read(use_threads=False), path)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise UserError(f"{path} is a Parquet file that cannot be read: {error}") from None


def sheet_of_frame(frame: Any, path: Path) -> Sheet:
    """A pandas DataFrame as a sheet, so that it gets a file's checks. Its first row counts as line 2."""
    columns = []
    for _, values in frame.items():
        try:
            columns.append(pa.array(values, from_pandas=True))
        except pa.ArrowException:  # the column mixes types
            columns.append(pa.array(values.astype(str)))
    return _typed_sheet(pa.table(columns, names=list(map(str, frame.columns))), path)


def _typed_sheet(table: pa.Table, path: Path) -> Sheet:
    # pandas stores a nameless index last, and a CSV file has it first.
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    named = sorted(zip(names, table.columns, strict=True), key=lambda column: column[0] != "")
    if not named:
        raise UserError(f"{path} is empty")
    parts = [part for name, values in named for part in (pa.array([name]), _as_texts(values.combine_chunks()))]
    rows, width = table.num_rows + 1, len(named)
    texts = pa.concat_arrays(parts).take(np.arange(rows * width).reshape(width, rows).T.ravel())
    sheet = Sheet.of(path, texts, np.full(rows, width), np.arange(1, rows + 1), None)
    return replace(sheet, typed={name: _kind(values.type) for name, values in named})


def _kind(kind: pa.DataType) -> str:
    if pa.types.is_nested(kind):
        return "json"
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return "number" if is_number else "boolean" if pa.types.is_boolean(kind) else "text"


def _as_texts(values: pa.Array) -> Texts:
    if pa.types.is_nested(values.type):
        return pa.array([json.dumps(each, default=str) for each in values.to_pylist()], pa.string())
    if pa.types.is_duration(values.type):
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[values.type.unit]
        seconds = pc.divide(values.cast(pa.int64()).cast(pa.float64(), safe=False), float(per_second))
        texts = pc.binary_join_element_wise("PT", seconds.cast(pa.string()), "S", "")
    else:
        texts = values.cast(pa.string())
    return texts.fill_null("NA" if _kind(values.type) == "number" else "")
