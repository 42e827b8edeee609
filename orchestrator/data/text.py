"""Bytes to text, for data files and YAML alike."""

import codecs
from pathlib import Path

from orchestrator import limits
from orchestrator.errors import UserError

# UTF-32's marks start with UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        limits.enforce(f"{path}: size in bytes", path.stat().st_size, limits.FILE_BYTES)
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)  # a pipe or a device reports no size
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    limits.enforce(f"{path}: size in bytes", len(content), limits.FILE_BYTES)
    return content


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with Unix line ends. What is neither marked nor valid UTF-8 is read as Windows-1252."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt)
        except UnicodeDecodeError:
            continue
        except LookupError:
            raise UserError(f"{path}: unknown encoding '{attempt}'") from None
        text = text.replace("\ufeff", "").rstrip("\x1a\x00")
        if "\x00" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise UserError(f"{path} is not text in an encoding that can be told. Save it as UTF-8.")
