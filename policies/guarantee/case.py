"""One replication's runs and goal, in the form that the tests of claims read.

They are packed into a few record arrays, because Numba passes each array of a tuple as seven words or more.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.runs import Samples, smallest_range, variance_of
from policies.compiled import internal_kernel, no_alloc_kernel
from policies.goal import GoalArrays
from policies.guarantee.leads import levels_of
from policies.guarantee.parameters import TestParameters

# In a claim, a constraint's limit acts as one more system, the last, which gives the same value in every run.
# It is a NumPy integer, since Numba compiles a kernel once more for each Python constant that it is given.
LIMIT = cast(int, np.int64(-1))

# A system's runs in one channel. They begin at `start` in the pool. A point mass is a value that half or more give.
SIDE = np.dtype(
    [("count", int), ("start", int), ("has_point_mass", bool)]
    + [(name, float) for name in ("mean", "variance", "low", "high", "level")],
    align=True,
)
# `low` and `high` are a channel's bounds, or NaN. Undeclared bounds are inferred only if all runs were 0 or 1.
# Equal bounds mark a channel as exact: each system gives one value, whatever that is, in every run.
CHANNEL = np.dtype([*((name, float) for name in ("slack", "low", "high", "least")), ("is_declared", bool)], align=True)


class Case(NamedTuple):
    """All that is needed to test one replication's claims. `GoalArrays` defines a channel."""

    sides: np.ndarray  # by channel and system, as `SIDE`
    channels: np.ndarray  # as `CHANNEL`. `least` is the `smallest_range`
    pool: Floats
    limits: Floats  # by channel
    worst: Ints  # each alternative's system with the lowest level
    test: TestParameters
    objectives: int
    top: int
    varied: bool  # whether any system's runs have differed in any channel, or every channel is exact


@internal_kernel
def case_of(samples: Samples, goal: GoalArrays, test: TestParameters, replication: int) -> Case:
    systems, varied, is_exact = samples.count.shape[1], False, True
    sides, channels = np.empty((len(goal.sign), systems + 1), SIDE), np.empty(len(goal.sign), CHANNEL)
    for at, channel in enumerate(channels):
        row = replication * len(channels) + at
        channel["low"], channel["high"] = _bounds(samples, row, goal, at)
        channel["slack"], channel["is_declared"] = goal.slack[at], not math.isnan(goal.low[at])
        channel["least"] = smallest_range(samples, row)
        varied |= channel["least"] < math.inf or samples.is_random[row]
        is_exact &= channel["low"] == channel["high"]
        for x in range(systems):
            side, count = sides[at, x], samples.count[row, x]
            side["count"], side["start"], side["mean"] = count, samples.start[row, x], samples.mean[row, x]
            side["low"], side["high"] = samples.low[row, x], samples.high[row, x]
            side["variance"] = variance_of(samples, row, x)
            side["has_point_mass"] = 4 * samples.repeats[row, x] >= max(count - 1, 1)
        limit = sides[at, LIMIT]
        limit["count"], limit["variance"], limit["has_point_mass"] = 1 << 62, 0.0, False
        limit["mean"] = limit["low"] = limit["high"] = goal.limit[at]
        if at < goal.objectives:
            levels, worst = levels_of(samples, row, test.scenarios, test.paired)
            for x in range(systems):
                sides[at, x]["level"] = levels[x]
    return Case(sides, channels, samples.pool, goal.limit, worst, test, goal.objectives, goal.top, varied or is_exact)


@no_alloc_kernel
def _bounds(samples: Samples, row: int, goal: GoalArrays, channel: int) -> tuple[float, float]:
    if not math.isnan(goal.low[channel]) or not samples.binary[row]:
        return goal.low[channel], goal.high[channel]
    low = high = 0.0
    for x in range(samples.count.shape[1]):
        low, high = min(low, samples.low[row, x]), max(high, samples.high[row, x])
    return (low, high) if low < high else (min(goal.sign[channel], 0.0), max(goal.sign[channel], 0.0))
