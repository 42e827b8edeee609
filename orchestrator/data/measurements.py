"""One column of measurements from a file."""

import numpy as np

from orchestrator.data.table import DataFile, Table, is_number
from orchestrator.errors import UserError
from simulators.inputs import Observed


def read_values(source: DataFile, lowest: float = 0.0) -> Observed:
    table = Table(source)
    if source.column is not None:
        column = table.column(source.column)
    else:
        numeric = [at for at in range(table.width) if any(is_number(row.cells[at]) for row in table.rows)]
        # A nameless first column beside named ones is the row index that pandas and R write.
        numeric = numeric[1:] if len(numeric) == 2 and table.header and not table.header[numeric[0]] else numeric
        if len(numeric) != 1:
            names = ", ".join(table.header[at] if table.header else str(at + 1) for at in numeric)
            raise UserError(
                f"{table.path} has {len(numeric)} columns of numbers ({names}). Pick one: {{file: ..., column: NAME}}"
            )
        (column,) = numeric
    table.refuse_totals()
    return Observed(np.array(table.numbers([column], lowest)).ravel())
