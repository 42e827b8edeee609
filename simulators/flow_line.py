"""Three stations in series, with service rates and buffer places to share out (Ni et al. 2017)."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.checks import require
from simulators.compiled import inlined, kernel
from simulators.flow_chain import throughputs
from simulators.generator import Address, state_at
from simulators.lanes import LANES, in_all, larger, load, plus, store, times
from simulators.problem import Problem, Simulator
from simulators.roles import QUESTION_IN_STREAMS
from simulators.streams import Stream, Streams
from simulators.variates import exponential

WARM_UP, COUNTED = 2000, 50  # jobs
LARGEST_SOLVED = 64  # the largest `total` for which all chains are solved within a minute


@lru_cache(1)
def designs(total: int) -> Ints:
    """Each alternative's (r1, r2, r3, b2, b3). Those with equal buffers are adjacent, to share SIMD lanes."""
    r1, r2 = np.nonzero(np.add.outer(np.arange(total), np.arange(total)) <= total - 3)
    rates = np.tile(np.column_stack([r1 + 1, r2 + 1, total - 2 - r1 - r2]), (total - 1, 1))
    b2 = np.repeat(np.arange(1, total), len(r1))
    return np.column_stack([rates, b2, total - b2])


@lru_cache(1)
def _labels(total: int) -> list[str]:
    rates = [f"({r1},{r2},{r3}," for r1, r2, r3, *_ in designs(total)[: len(designs(total)) // (total - 1)].tolist()]
    return [start + end for end in (f"{b2},{total - b2})" for b2 in range(1, total)) for start in rates]


@lru_cache(4)
def _truth(total: int) -> Floats:
    return throughputs(designs(total))


@dataclass(frozen=True, kw_only=True)
class FlowLine(Problem):
    """Which (r1, r2, r3, b2, b3) has the highest throughput? The rates add up to `total`, and so do the buffers."""

    goal: Literal["min", "max"] = field(default="max", metadata=QUESTION_IN_STREAMS)
    total: int = 20

    def __post_init__(self) -> None:
        require(3 <= self.total <= 160, "total must lie between 3 and 160")
        super().__post_init__()

    @property
    def labels(self) -> list[str]:
        return _labels(self.total)

    @property
    def alternative_count(self) -> int:
        return (self.total - 1) ** 2 * (self.total - 2) // 2

    @property
    def coordinates(self) -> Floats:
        return designs(self.total)[:, [0, 1, 3]].astype(float)

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints]:
        values = [str(number) for number in range(1, self.total)]
        return {"r1": values[:-1], "r2": values[:-1], "b2": values}, designs(self.total)[:, [0, 1, 3]] - 1

    @property
    def seconds(self) -> float:
        return 1e-6 if self.common_random_numbers else 3e-5

    def reference_systems(self) -> list[int]:
        require(self.total <= LARGEST_SOLVED, f"solving every chain takes too long above total={LARGEST_SOLVED}")
        return []

    def simulator(self, streams: Streams) -> Simulator:
        return _Line(self.total, streams)


class _Line(Simulator):
    def __init__(self, total: int, streams: Streams) -> None:
        self._total, self._streams = total, streams

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        values, all_designs = np.zeros(systems.shape), designs(self._total)
        order = np.argsort(visits * self._total + all_designs[systems, 3], axis=1, kind="stable")
        address = self._streams.address(Stream.OBSERVATIONS)
        _sample(values, systems, visits, order, all_designs, address, self._streams.common)
        return values

    def truth(self) -> Floats:
        return _truth(self._total)[None]


@kernel
def _sample(
    values: Floats, systems: Ints, visits: Ints, order: Ints, designs: Ints, address: Address, common: bool
) -> None:
    """`order` brings together the observations of a row that have one visit and the same buffers."""
    work, total = np.empty((WARM_UP + COUNTED, 3)), designs[0, 3] + designs[0, 4]
    means, history, found = np.ones((3, LANES)), np.empty((total, LANES)), np.empty((2, LANES))
    for row in range(len(systems)):
        columns, start, drawn = order[row][systems[row][order[row]] >= 0], 0, -1
        while start < len(columns):
            system, visit = systems[row, columns[start]], visits[row, columns[start]]
            b2, lanes = designs[system, 3], 0
            for column in columns[start : start + (LANES if common else 1)]:
                if visits[row, column] != visit or designs[systems[row, column], 3] != b2:
                    break
                for station in range(3):
                    means[station, lanes] = 1 / designs[systems[row, column], station]
                lanes += 1
            if not common or visit != drawn:
                _draw(work, address, row, system, visit)
                drawn = visit
            _run(found, work, means, history, b2, total - b2)
            for lane in range(lanes):
                values[row, columns[start + lane]] = COUNTED / (found[1, lane] - found[0, lane])
            start += lanes


@inlined
def _draw(work: Floats, address: Address, row: int, system: int, visit: int) -> None:
    """Each job's service time at each station, for a rate of 1."""
    state = state_at(address, row, system, visit)
    for job in range(len(work)):
        for station in range(3):
            state, work[job, station] = exponential(state)


@inlined
def _run(found: Floats, work: Floats, means: Floats, history: Floats, b2: int, b3: int) -> None:
    """A job leaves a station when it is served and there is room: when the job a buffer's length ahead has gone on.

    `history` holds a ring of those departures for each buffer. `found` gets the times between which jobs are counted.
    """
    history[:] = 0.0
    mean1, mean2, mean3 = load(means, 0), load(means, 1), load(means, 2)
    first = second = third = in_all(0.0)
    place2, place3 = 0, b2
    for job in range(len(work)):
        if job == WARM_UP:
            store(found, 0, third)
        first = larger(plus(first, times(in_all(work[job, 0]), mean1)), load(history, place2))
        second = larger(plus(larger(second, first), times(in_all(work[job, 1]), mean2)), load(history, place3))
        third = plus(larger(third, second), times(in_all(work[job, 2]), mean3))
        store(history, place2, second)
        store(history, place3, third)
        place2 = place2 + 1 if place2 + 1 < b2 else 0
        place3 = place3 + 1 if place3 + 1 < b2 + b3 else b2
    store(found, 1, third)
