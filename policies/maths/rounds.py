"""Sizing the rounds of a race."""

import math

import numpy as np

from policies.arrays import NOTHING, Choices, Floats, Ints
from policies.compiled import inlined, internal_kernel, kernel

PAIR_GROWTH = 0.5  # the most that a round adds to a pair's shared runs
SMALLEST_ROUND = 4
WIDE_ROUND = 256  # with many alternatives the last rounds stay wide, up to this, so that workers have enough to do


@inlined
def round_sizes(systems: int, spent: int, budget: int, growth: float) -> tuple[int, int]:
    """A round's target size and its minimum. Rounds shrink near the end of the budget, so sampling stays adaptive."""
    smallest = max(SMALLEST_ROUND, min(systems // 4, WIDE_ROUND))
    return max(min(int(spent * growth), (budget - spent) // 4), smallest), smallest


@inlined
def most_to_add(shared: int, evidence: float, threshold: float) -> int:
    """The most runs to add to a pair. An open test gets a quarter of what it seems to need, to limit overshoot."""
    growth = PAIR_GROWTH
    if evidence < threshold:
        growth = min(growth, (threshold - max(evidence, 0)) / (max(evidence, 0) + 1) / 4)
    return max(int(shared * growth), 1)


@internal_kernel
def runs_to_add(distance: Floats, shared: Ints, most: Ints, size: int, smallest: int) -> Ints:
    """Share about `size` runs among some tests by water-filling: the closest are all raised to one distance.

    A test's distance, in standard errors, grows with the square root of its runs.
    """
    room = most.sum()
    stretch = max(smallest // max(room + 1, 1), 1)  # raises the caps if they would leave the round too small
    low, high = 0.1, 1e7
    for _ in range(14 if room > size else 0):
        level, total = math.sqrt(low * high), 0
        for at in range(len(most)):
            total += _runs_to_reach(level, distance[at], shared[at], most[at])
        low, high = (level, high) if total < size else (low, level)
    added = np.empty(len(most), np.int64)
    for at in range(len(most)):
        added[at] = _runs_to_reach(high, distance[at], shared[at], stretch * most[at])
    return added


@inlined
def _runs_to_reach(level: float, distance: float, shared: int, most: int) -> int:
    return int(min(max(shared * ((level / distance) ** 2 - 1) + 0.5, 0.0), most))


@kernel
def in_passes(more: Ints, width: int) -> Choices:
    """List each system `more` times, round-robin, so that a round which is cut short still has its runs in pairs."""
    choices, waiting = np.empty((len(more), width), np.int64), np.empty(more.shape[1], np.int64)
    for row in range(len(more)):
        place, length, passes = 0, more.shape[1], 0
        for system in range(length):
            waiting[system] = system
        while length:
            kept = 0
            for at in range(length):
                if more[row, waiting[at]] > passes:
                    choices[row, place] = waiting[kept] = waiting[at]
                    place, kept = place + 1, kept + 1
            length, passes = kept, passes + 1
        for rest in range(place, width):
            choices[row, rest] = NOTHING
    return choices
