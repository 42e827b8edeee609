"""Every observation of every system, in the order they were made, so that two systems can be compared run by run."""

import math
from typing import Any, NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.compiled import kernel, no_alloc_kernel
from policies.maths.ragged import Ragged


class Samples(NamedTuple):
    """The observations and their summaries, for kernels. All arrays but the last three are (replication, system)."""

    count: Ints  # type: ignore[assignment]
    mean: Floats
    squares: Floats  # summed squared deviations from the mean
    low: Floats
    high: Floats
    last: Floats
    repeats: Ints  # how often an observation equalled the one before it
    start: Ints  # where its observations begin in `pool`
    pool: Floats
    binary: Flags  # by replication: whether every observation has been 0 or 1
    is_random: Flags  # by replication: whether what the observations were worked out from is known to vary


class Runs:
    """All observations, signed so that larger is better. They wait until `samples` is read, so `add` is cheap."""

    def __init__(self, replications: int, systems: int) -> None:
        shape = replications, systems
        self._ragged = Ragged(replications * systems)
        self._unfiled: list[tuple[Ints, Floats]] = []
        self.derived: dict[object, Any] = {}  # a cache of results, cleared when runs are added
        self._samples = Samples(
            count=np.zeros(shape, np.int64),
            mean=np.zeros(shape),
            squares=np.zeros(shape),
            low=np.full(shape, math.inf),
            high=np.full(shape, -math.inf),
            last=np.full(shape, math.nan),
            repeats=np.zeros(shape, np.int64),
            start=self._ragged.start.reshape(shape),
            pool=self._ragged.pool,
            binary=np.ones(replications, bool),
            is_random=np.zeros(replications, bool),
        )

    def add(self, systems: Ints, values: Floats) -> None:
        """Take in observations, given as (replication, column)."""
        self._unfiled.append((systems, values))
        self.derived.clear()

    def shuffle(self, system: int, start: int, stop: int) -> None:
        """Put these runs of `system` in a random order, independent of their order so far. For one replication only."""
        samples = self.samples
        values = samples.pool[samples.start[:, system, None] + np.arange(samples.count[0, system])]
        order = np.lexsort(values[:, start:stop])[np.random.default_rng([system, start]).permutation(stop - start)]
        values[:, start:stop] = values[:, start + order]
        for summary in (samples.count, samples.mean, samples.squares, samples.repeats):
            summary[:, system] = 0
        samples.last[:, system] = math.nan
        self.add(np.full(values.shape, system), values)

    @property
    def samples(self) -> Samples:
        if self._unfiled:
            systems, values = (np.hstack(part) for part in zip(*self._unfiled, strict=True))
            self._unfiled = []
            self._ragged.put(*_summarise(self._samples, systems, values), values.ravel())
            self._samples = self._samples._replace(pool=self._ragged.pool)
        return self._samples

    def __deepcopy__(self, _: object) -> "Runs":
        return self  # a belief that allows for pending observations has the same runs


@kernel
def _summarise(samples: Samples, systems: Ints, values: Floats) -> tuple[Ints, Ints]:
    """Update the summaries. Returns each value's list in the `Ragged` store, and its index in that list."""
    count, mean, squares, low, high, last, repeats, _, _, binary, _ = samples
    lists, places = np.full(systems.shape, -1), np.zeros(systems.shape, np.int64)
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            x, value = systems[row, column], values[row, column]
            if x < 0:
                continue
            lists[row, column], places[row, column] = row * count.shape[1] + x, count[row, x]
            count[row, x] += 1
            surprise = value - mean[row, x]
            mean[row, x] += surprise / count[row, x]
            squares[row, x] += surprise * (value - mean[row, x])
            low[row, x], high[row, x] = min(low[row, x], value), max(high[row, x], value)
            repeats[row, x] += value == last[row, x]
            last[row, x] = value
            binary[row] &= value == 0 or abs(value) == 1
    return lists.ravel(), places.ravel()


@no_alloc_kernel
def variance_of(samples: Samples, row: int, system: int) -> float:
    """The sample variance of one observation, or 0 while there are fewer than two."""
    return samples.squares[row, system] / max(samples.count[row, system] - 1, 1)


@no_alloc_kernel
def smallest_range(samples: Samples, row: int) -> float:
    """The least distance from lowest to highest run among the systems that have varied, or infinity if none has."""
    smallest = math.inf
    for x in range(samples.count.shape[1]):
        if samples.squares[row, x] > 0:
            smallest = min(smallest, samples.high[row, x] - samples.low[row, x])
    return smallest
