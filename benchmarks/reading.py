"""Reading a million times, beside `pandas.read_csv`."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import timed
from orchestrator.data.measurements import read_values
from orchestrator.data.readings import collected
from orchestrator.data.source import DataFile


def against_pandas() -> Iterator[str]:
    gaps = np.random.default_rng(0).exponential(2, 1_000_000)
    moments = pd.Timestamp("2026-03-01") + pd.to_timedelta(gaps.cumsum().round(), "s")
    cases = {
        "numbers in full": (pd.DataFrame({"gap": gaps}), False, {}),
        "numbers to two places": (pd.DataFrame({"gap": gaps.round(2)}), False, {}),
        "an index and numbers": (pd.DataFrame({"gap": gaps.round(4)}), True, {}),
        "an index and timestamps": (pd.DataFrame({"arrival": moments}), True, {"parse_dates": ["arrival"]}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "times.csv")
        for name, (frame, index, options) in cases.items():
            frame.to_csv(path, index=index)
            with collected() as shown:
                ours, found = timed(lambda: read_values(DataFile(str(path), unit="seconds"), "arrivals"), 7)
                shown.clear()
            theirs, _ = timed(lambda options=options: pd.read_csv(path, **options), 7)
            np.testing.assert_allclose(found.values.mean(), gaps.mean(), rtol=1e-3)
            yield f"reading {name}: {ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms, {ours / theirs:.2f} times as long"
