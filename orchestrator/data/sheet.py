"""A file's cells as text, held by Arrow so that a million rows cost no Python objects."""

import itertools
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator import limits
from orchestrator.errors import UserError

Texts = Any  # an Arrow array of strings
_INVISIBLE = "[\u200b\u200e\u200f\u2060]"


class Row(NamedTuple):
    line: int
    cells: list[str]


def matching(texts: Texts, pattern: str) -> np.ndarray:
    """Which of the texts the pattern matches as a whole, in any letter case."""
    return pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True).to_numpy(zero_copy_only=False)


def lengths(texts: Texts) -> np.ndarray:
    return np.diff(content_of(texts)[1])


def content_of(texts: Texts) -> tuple[np.ndarray, np.ndarray]:
    """The bytes that hold the texts, and where each text starts and the last one ends."""
    _, offsets, content = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(content or b"", np.uint8), bounds


def trimmed(texts: Texts) -> Texts:
    content, _ = content_of(texts)
    if content.max(initial=0) >= 128:
        return pc.utf8_trim_whitespace(pc.replace_substring_regex(texts, _INVISIBLE, ""))
    return pc.ascii_trim_whitespace(texts) if content.min(initial=255) <= ord(" ") else texts


@dataclass(frozen=True)
class Sheet:
    """The rows and columns that are not empty. `filled[row, column]` says whether a cell holds text."""

    columns: list[Texts]
    filled: np.ndarray
    lines: np.ndarray
    separator: str | None = None  # None if numbers were stored as numbers, and so have decimal points
    typed: dict[str, str] = field(default_factory=dict)  # Parquet's kind of each column, by its name

    @classmethod
    def of(cls, path: Path, texts: Texts, widths: np.ndarray, lines: np.ndarray, separator: str | None) -> "Sheet":
        """Build a sheet from all its cells in row order, and the number of cells in each row."""
        texts = pa.concat_arrays([trimmed(texts), pa.array([""])])
        is_filled, blank = lengths(texts) > 0, len(texts) - 1
        if not is_filled.any():
            raise UserError(f"{path} is empty")
        starts = np.cumsum(widths, dtype=np.int32) - widths.astype(np.int32)
        before = np.concatenate([np.zeros(1, np.int32), np.cumsum(is_filled, dtype=np.int32)])
        rows = np.flatnonzero(before[starts + widths] > before[starts])
        limits.enforce(f"{path}: cells", before[-1], limits.TABLE_CELLS)
        columns = np.arange(blank, dtype=np.int32) - np.repeat(starts, widths)
        used = np.flatnonzero(np.bincount(columns[is_filled[:-1]])).astype(np.int32)
        limits.enforce(f"{path}: columns", len(used), limits.TABLE_COLUMNS)
        limits.enforce(f"{path}: cells", len(rows) * len(used), limits.TABLE_CELLS)
        places = np.where(used < widths[rows, None], starts[rows, None] + used, blank)
        return cls([texts.take(own) for own in places.T], is_filled[places], lines[rows], separator)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | np.ndarray) -> "Sheet":
        """Select rows by a slice or a boolean mask."""
        columns = [texts[rows] if isinstance(rows, slice) else texts.filter(rows) for texts in self.columns]
        return replace(self, columns=columns, filled=self.filled[rows], lines=self.lines[rows])

    def narrowed(self, kept: np.ndarray) -> "Sheet":
        return replace(self, columns=list(itertools.compress(self.columns, kept)), filled=self.filled[:, kept])

    def row(self, at: int) -> Row:
        return Row(int(self.lines[at]), [texts[at].as_py() for texts in self.columns])

    def rows(self) -> list[Row]:
        return [self.row(at) for at in range(len(self))]
