"""Where ambulance calls come from, and how long it takes to get there."""

from dataclasses import dataclass

import numpy as np

from simulators.arrays import Floats
from simulators.checks import require

# A reconstruction of the map of Song (2019), which survives only as a description: 331 calls, 40 in zone 30,
# one each in zones 6, 11 and 15, few in the upper left, and zone 23 the best site.
PAPER_CALLS = (
    (2, 2, 3, 4, 3, 1),
    (2, 3, 4, 6, 1, 8),
    (3, 4, 1, 12, 20, 17),
    (4, 6, 9, 17, 30, 25),
    (3, 5, 8, 14, 26, 40),
    (2, 3, 5, 9, 14, 15),
)
MINUTES_PER_PHASE = 7.2


@dataclass(frozen=True, eq=False)
class Map:
    sites: list[str]
    calls: Floats  # observed in each zone
    minutes: Floats  # mean of one trip, as (site, zone)
    phases: Floats | None = None  # of each trip's Erlang distribution, where the map fixes them
    coordinates: Floats | None = None

    def __post_init__(self) -> None:
        require(self.calls.sum() > 0, "the map has no calls")

    def as_grid(self) -> list[list[float]] | None:
        return None if self.coordinates is None else self.calls.reshape(self.coordinates[-1].astype(int) + 1).tolist()

    @classmethod
    def grid(cls, calls: Floats) -> "Map":
        """Zones numbered by rows, each a possible site. A trip has one phase more than its Manhattan distance."""
        position = np.argwhere(np.ones(calls.shape)).astype(float)
        phases = np.abs(position[:, None] - position).sum(axis=-1) + 1
        sites = [str(number + 1) for number in range(calls.size)]
        return cls(sites, calls.ravel().astype(float), phases * MINUTES_PER_PHASE, phases, position)


PAPER_MAP = Map.grid(np.array(PAPER_CALLS))
