"""Columns that have types, from a DataFrame or a Parquet file, as a sheet of text cells."""

import itertools
import json
import operator
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator import limits
from orchestrator.data.sheet import Sheet, Texts
from orchestrator.data.text import encodable
from orchestrator.errors import UserError

_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def sheet_of_frame(frame: Any, path: Path) -> Sheet:
    """A pandas DataFrame as a sheet, so that it gets a file's checks. Its first row counts as line 2."""
    limits.enforce(f"{path}: columns", frame.shape[1], limits.TABLE_COLUMNS)
    limits.enforce(f"{path}: cells", frame.size, limits.TABLE_CELLS)
    columns = [values for _, values in frame.items()]
    objects = (own for own in columns if own.dtype == object or getattr(own.dtype, "storage", "") == "python")
    enforce_text_size(path, (object_size(own.to_numpy()) for own in objects))
    names = [encodable(str(name)) for name in frame.columns]
    return typed_sheet(pa.table(list(map(_as_array, columns)), names=names), path)


def _as_array(values: Any) -> Any:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeEncodeError):  # it mixes types, or Arrow cannot hold a value
        return pa.array([encodable(str(value)) for value in values], pa.string(), mask=values.isna().to_numpy())


def typed_sheet(table: pa.Table, path: Path) -> Sheet:
    enforce_text_size(path, map(text_size, table.columns))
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


def enforce_text_size(path: Path, sizes: Iterable[int]) -> None:
    """Raise UserError as soon as the `sizes` add up to too much, so that the rest need not be measured."""
    if any(total > limits.TEXT_BYTES for total in itertools.accumulate(sizes)):
        raise UserError(f"{path}: the text in its cells is over the limit of {limits.TEXT_BYTES:,} bytes")


def object_size(cells: Iterable[Any]) -> int:
    """The summed lengths of Python objects. Many cells may refer to one, of which Arrow would make a copy for each."""
    return sum(map(operator.length_hint, cells))


def text_size(values: Any) -> int:
    """Roughly the bytes of an Arrow column once its dictionaries are written out, as are the names of its fields."""
    if isinstance(values, pa.ChunkedArray):
        return sum(map(text_size, values.chunks))
    if isinstance(values, pa.ExtensionArray):
        return text_size(values.storage)
    if pa.types.is_struct(values.type):
        return len(values) * sum(len(field.name) for field in values.type) + sum(map(text_size, values.flatten()))
    if pa.types.is_nested(values.type):
        return text_size(values.values)
    if pa.types.is_dictionary(values.type) and values.type.value_type in _TEXT_TYPES:
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    return int(values.nbytes)
