"""A table that was given in Python, as a DataFrame whose index is among its columns."""

import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.data.sizes import bounded, bounded_rows, is_collection
from orchestrator.data.typed import enforce_text_size, object_size
from orchestrator.errors import UserError


def frame_of(given: Any, name: str) -> Any:
    """From a DataFrame, an array, columns by name or a list of rows. `name` is what messages call the table."""
    import pandas as pd

    given = _within_limits(given, name)
    try:
        is_by_column = isinstance(given, Mapping)
        frame = pd.DataFrame({key: pd.Series(list(own)) for key, own in given.items()} if is_by_column else given)
    except (ValueError, TypeError, OverflowError):
        raise UserError(f"{name} must be a DataFrame or a file, not {reprlib.repr(given)[:60]}") from None
    if any(frame.index.names):
        return frame.reset_index()
    if frame.index.dtype.kind == "i" and not frame.index.equals(pd.RangeIndex(len(frame))):
        return frame.reset_index(names="", allow_duplicates=True)  # its gaps show rows that were dropped
    return frame


def _within_limits(given: Any, name: str) -> Any:
    """`given` with its iterators listed, once it is known that pandas can afford to copy it."""
    parts: Iterable[Any] = ()
    if isinstance(given, Mapping):
        limits.enforce(f"{name}: columns", len(given), limits.TABLE_COLUMNS)
        parts = bounded_rows(f"{name}: cells", given.values(), limits.TABLE_CELLS)
        given = dict(zip(given, parts, strict=True))
    elif is_collection(given) and hasattr(given, "shape"):
        bounded(f"{name}: rows", given, limits.TABLE_CELLS, most_cells=limits.TABLE_CELLS)
        parts = [given.flat] if isinstance(given, np.ndarray) and given.dtype.kind in "OU" else ()
    elif is_collection(given):
        given = parts = bounded_rows(f"{name}: cells", given, limits.TABLE_CELLS)
    cells = (part.values() if isinstance(part, dict) else part if is_collection(part) else [part] for part in parts)
    enforce_text_size(Path(name), map(object_size, cells))
    return given
