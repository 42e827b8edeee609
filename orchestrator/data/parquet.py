"""A Parquet file as a sheet. Its size is measured first, since a few bytes of it can stand for gigabytes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from orchestrator import limits
from orchestrator.data.sheet import Sheet
from orchestrator.data.typed import enforce_text_size, text_size, typed_sheet
from orchestrator.errors import UserError

# Arrow cannot read these into a dictionary. In the first, each text may repeat most of the one before at no cost.
_DELTAS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}


def parquet_sheet(content: bytes, path: Path) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        limits.enforce(f"{path}: columns", len(file.schema_arrow), limits.TABLE_COLUMNS)
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        cells = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
        limits.enforce(f"{path}: cells", cells, limits.TABLE_CELLS)
        size = sum(group.total_byte_size for group in groups)
        limits.enforce(f"{path}: unpacked size in bytes", size, limits.UNPACKED_BYTES)
        enforce_text_size(path, _text_sizes(file, content))
        return typed_sheet(file.read(use_threads=False), path)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise UserError(f"{path} is a Parquet file that cannot be read: {error}") from None


def _text_sizes(file: Any, content: bytes) -> Iterator[int]:
    """The bytes that the texts will take, part by part. Repeated ones are counted without being written out."""
    columns = [file.schema.column(at) for at in range(file.metadata.num_columns)]
    texts = [at for at, column in enumerate(columns) if column.physical_type == "BYTE_ARRAY"]
    coded = pq.ParquetFile(pa.BufferReader(content), metadata=file.metadata, read_dictionary=texts)
    for group in range(file.num_row_groups):
        for at, column in enumerate(columns):
            chunk = file.metadata.row_group(group).column(at)
            if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
                yield chunk.num_values * column.length
            elif column.physical_type == "BYTE_ARRAY" and _DELTAS.isdisjoint(chunk.encodings):
                yield text_size(coded.read_row_group(group, [column.path], use_threads=False).column(0))
            elif column.physical_type == "BYTE_ARRAY":
                # No text is longer than its chunk, so this many rows are safe to read at once.
                rows = max(limits.TEXT_BYTES // max(chunk.total_uncompressed_size, 1), 1)
                batches = file.iter_batches(rows, [group], [column.path], use_threads=False)
                yield from (text_size(batch.column(0)) for batch in batches)
