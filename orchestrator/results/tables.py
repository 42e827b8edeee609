"""A sweep's CSV files. They hold no timings, so equal runs give equal bytes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from orchestrator.results.csv_files import write_rows
from orchestrator.results.curves import CURVE_COLUMNS, QUARTILE_COLUMNS, RISK_COLUMNS, CellResult, quartile_rows
from orchestrator.results.store import Store
from orchestrator.results.summary import Overall, over_problems


def write_or_remove(path: Path, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Write a CSV file or, if there are no rows, remove the one that an earlier run may have left."""
    if rows:
        write_rows(path, header, rows)
    else:
        path.unlink(missing_ok=True)


def write_tables(output: Path, results: list[CellResult]) -> None:
    write_rows(output / "curves.csv", CURVE_COLUMNS, (row for result in results for row in result.rows()))
    write_rows(output / "summary.csv", Overall._fields, over_problems(results))
    quartiles = [row for result in results for row in quartile_rows(Store(output), result.cell)]
    write_or_remove(output / "quartiles.csv", QUARTILE_COLUMNS, quartiles)
    write_or_remove(output / "risk.csv", RISK_COLUMNS, [row for result in results for row in result.risk_rows()])


def read_curves(output: Path) -> Any:
    import pandas as pd

    names = {"problem": str, "policy": str, "metric": str}
    # Before version 3.1, pandas' own reading of a number can be off in its last digit.
    exact = dict.fromkeys(("mean", "stderr", "low", "high", "variance"), lambda cell: float(cell or "nan"))
    return pd.read_csv(output / "curves.csv", dtype=names, converters=exact, keep_default_na=False)
