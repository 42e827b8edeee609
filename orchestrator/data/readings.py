"""What was read from each data file, for the terminal and the report."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from orchestrator.console import counted, say
from orchestrator.data.independence import dependence

MOST_BINS = 30


@dataclass(frozen=True)
class Reading:
    """How one file was read. For measurements, `counts` and `edges` are their histogram."""

    name: str  # the config key that gave the file
    file: str | None  # None for values that were passed in
    what: str
    count: int
    noun: str = "value"
    mean: float | None = None
    unit: str | None = None
    in_clock_form: bool = False
    warnings: list[str] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    edges: list[float] = field(default_factory=list)

    def line(self) -> str:
        mean = "" if self.mean is None else f", mean {self.mean:.6g} {self.unit or '(unit not stated)'}"
        return f"Read {self.file}: {self.what}; {counted(self.count, self.noun)}{mean}"

    def cautions(self) -> list[str]:
        return [f"{self.file or self.name}: {warning}" for warning in self.warnings]


_collected: ContextVar[list[Reading] | None] = ContextVar("collected", default=None)


def record(reading: Reading) -> None:
    """Add the reading to the enclosing `collected` block or, outside any, print it."""
    if (found := _collected.get()) is None:
        if reading.file is not None:
            say(reading.line())
        for caution in reading.cautions():
            say(f"Warning: {caution}")
    elif reading not in found:
        found.append(reading)


def record_values(
    name: str,
    file: str | None,
    what: str,
    values: np.ndarray,
    unit: str | None = None,
    warnings: list[str] | None = None,
    in_clock_form: bool = False,
) -> None:
    if not len(values):
        return
    warnings, is_sorted = list(warnings or ()), (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all()
    if not is_sorted and (seen := dependence(values)):
        warnings.append(
            f"{seen}, as with a trend or a rush hour. The study takes them for independent draws from one "
            "distribution, and so do risk sets. Study each period apart."
        )
    low, high = float(values.min()), float(values.max())
    bins, span = min(round(len(values) ** 0.5) + 2, MOST_BINS), max(high - low, 1e-6 * abs(high), 1e-300)
    counts, edges = np.histogram(values, bins, (low, low + span * (1 + 1e-9)))
    histogram = counts.tolist(), edges.tolist()
    record(
        Reading(name, file, what, len(values), "value", float(values.mean()), unit, in_clock_form, warnings, *histogram)
    )


@contextlib.contextmanager
def collected() -> Iterator[list[Reading]]:
    """Collect the distinct readings made in the block. If it ends without an error, record them again outside."""
    found: list[Reading] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)
    for reading in found:
        record(reading)
