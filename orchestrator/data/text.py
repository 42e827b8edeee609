"""Bytes to text, for data files and YAML alike."""

import codecs
import re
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
_UNDECODED = re.compile("\ufffd")
# Western words have an accent here and there. A run of them is another alphabet, and Ã before one is damaged UTF-8.
_NOT_WESTERN = re.compile("\ufffd|[^\x00-\x7f]{3}|[ÂÃ][^\x00-\x7f]")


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
    """Decode to text with Unix line ends. Without a byte order mark, try UTF-8 and then Windows-1252."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise UserError(f"{path}: unknown encoding '{encoding}'") from None
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
        meant = re.sub(r"(?m)(^|[ \t])#.*", "", text)  # a garbled comment does no harm
        if doubt := (_UNDECODED if encoding else _NOT_WESTERN).search(meant):
            line = meant.count("\n", 0, doubt.start()) + 1
            raise UserError(
                f"{path}, line {line}: this is not text in an encoding that can be told. Save it as UTF-8 or, "
                "for a data file, name the encoding: {file: ..., encoding: cp1251}"
            ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise UserError(f"{path} is not text: it holds a zero byte")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encodable(text: str) -> str:
    """The text with an escape for each lone surrogate, which UTF-8 cannot hold. A file's name may have one."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def is_plain(content: bytes, encoding: str | None) -> bool:
    """Whether `decode` would change nothing."""
    return encoding is None and content.isascii() and not any(sign in content for sign in b"\r\x00\x1a")
