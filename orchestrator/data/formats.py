"""Telling a file's format by its content."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from orchestrator import limits
from orchestrator.data.rows import text_sheet
from orchestrator.data.sheet import Sheet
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
        from orchestrator.data.parquet import parquet_sheet  # slow to import, and seldom needed

        return parquet_sheet(content, path)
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
