"""CSV files of millions of rows, written a column at a time. Arrow is imported late, as it takes a while."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.results.folder import inert, replacing


def cells_of(texts: Sequence[str]) -> Any:
    """An Arrow array of the texts as CSV cells: quoted where they need it, and never a formula."""
    import pyarrow as pa
    import pyarrow.compute as pc

    cells = pa.array(texts, pa.string())
    if pc.any(risky := pc.match_substring_regex(cells, r"^\s*[-=+@]")).as_py():
        cells = pc.replace_with_mask(cells, risky, pa.array(list(map(inert, cells.filter(risky).to_pylist()))))
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(cells, '[",\r\n]'), quoted, cells)


def write_columns(path: Path, header: Sequence[str], parts: Iterable[Sequence[Any]]) -> None:
    """Write blocks of rows. A block's columns are NumPy arrays, `cells_of` arrays or constants. NaN is left blank."""
    import pyarrow as pa
    import pyarrow.compute as pc

    def as_cells(column: Any) -> Any:
        return pa.array(column, from_pandas=True).cast(pa.string()) if isinstance(column, np.ndarray) else column

    with replacing(path) as file:
        file.write((",".join(cells_of(header).to_pylist()) + "\n").encode())
        for columns in parts:
            lines = pc.binary_join_element_wise(*map(as_cells, columns), ",", null_handling="replace")
            file.write(pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer())
            file.write(b"\n")
