"""What is known of each alternative."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

MOST_LISTED = 100_000  # beyond that, a result keeps its alternatives in columns


@dataclass(frozen=True)
class Estimate:
    """An alternative's mean, in its worst scenario if there are several, with a 95% interval. None is unknown.

    `behind` is how much worse it is than the selection, from the runs that they share, with its own 95% interval.
    """

    label: str
    mean: float | None
    stderr: float | None
    low: float | None
    high: float | None
    observations: int
    behind: float | None = None
    behind_low: float | None = None
    behind_high: float | None = None


@dataclass(frozen=True, eq=False)
class EstimateColumns(Sequence[Estimate]):
    """A list of estimates, each made only when it is asked for. `columns` has their fields, with NaN for None."""

    labels: list[str]
    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, place: Any) -> Any:
        places = range(len(self))[place]
        return self.at(np.array(places, int)) if isinstance(places, range) else self.at(np.array([places]))[0]

    def __iter__(self) -> Iterator[Estimate]:
        for start in range(0, len(self), MOST_LISTED):
            yield from self[start : start + MOST_LISTED]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and all(map(Estimate.__eq__, self, other))

    def at(self, places: np.ndarray) -> list[Estimate]:
        labels = [self.labels[place] for place in places.tolist()]
        names = [each.name for each in fields(Estimate)[1 : len(self.columns) + 1]]
        return list(map(Estimate, labels, *(_with_none(self.columns[name][places]) for name in names)))

    def spread(self, labels: list[str], places: np.ndarray, observations: np.ndarray) -> "EstimateColumns":
        """Among more alternatives, of which only the `observations` are known. These lie at `places`."""
        columns = {name: np.full(len(labels), np.nan, np.result_type(own, float)) for name, own in self.columns.items()}
        for name, own in self.columns.items():
            columns[name][places] = own
        return EstimateColumns(labels, columns | {"observations": observations})

    def compact(self) -> Sequence[Estimate]:
        """A plain list, unless that would be too large."""
        return self if len(self) > MOST_LISTED else self[:]


def _with_none(values: np.ndarray) -> list[Any]:
    return [None if value != value else value for value in values.tolist()]
