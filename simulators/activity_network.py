"""The stochastic activity network of Avramidis and Wilson (1996), with exponential durations whose means are chosen.

An activity is an arc, and starts once all the arcs into its first node have finished. The cost is the time until the
last node is reached, plus 1/mean for each activity.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

# Every arc comes after those that it waits for.
ARCS = ((1, 2), (1, 3), (2, 3), (2, 4), (2, 6), (3, 6), (4, 5), (4, 7), (5, 6), (5, 8), (6, 9), (7, 8), (8, 9))
NAMES = tuple(f"mean_{tail}_{head}" for tail, head in ARCS)
LAST_NODE = 9


def project_cost(means: Mapping[str, float], rng: np.random.Generator) -> float:
    """The cost in one run.

    Args:
        means: Each activity's mean duration, from `mean_1_2` to `mean_8_9`.
        rng: The run's random numbers.

    Example:
        >>> project_cost(dict.fromkeys(NAMES, 1.0), np.random.default_rng(0)) > 13
        True
    """
    reached = [0.0] * (LAST_NODE + 1)
    for (tail, head), name, draw in zip(ARCS, NAMES, rng.standard_exponential(len(ARCS)).tolist(), strict=True):
        reached[head] = max(reached[head], reached[tail] + means[name] * draw)
    return reached[LAST_NODE] + sum(1 / means[name] for name in NAMES)


def mean_project_cost(means: Mapping[str, float]) -> float:
    """The exact mean cost, since the set of finished activities is a Markov chain (Kulkarni and Adlakha 1986).

    Args:
        means: Each activity's mean duration.

    Example:
        >>> round(mean_project_cost(dict.fromkeys(NAMES, 1.0)), 2)
        19.57
    """
    rates = [1 / means[name] for name in NAMES]
    time_left: dict[int, float] = {}
    for state, moves in _chain().items():
        total = sum(rates[arc] for arc, _ in moves)
        time_left[state] = (1 + sum(rates[arc] * time_left[after] for arc, after in moves)) / total if moves else 0.0
    return time_left[0] + sum(rates)


@cache
def _chain() -> dict[int, list[tuple[int, int]]]:
    """By state, each arc that is under way and the state that its end leads to. Later states come first.

    A state has a bit for each finished arc.
    """
    waits_for = [sum(1 << arc for arc, (_, head) in enumerate(ARCS) if head == tail) for tail, _ in ARCS]
    chain: dict[int, list[tuple[int, int]]] = {}

    def visit(state: int) -> None:
        ready = [arc for arc, needed in enumerate(waits_for) if state & needed == needed]
        moves = [(arc, state | 1 << arc) for arc in ready if not state >> arc & 1]
        for _, after in moves:
            if after not in chain:
                visit(after)
        chain[state] = moves

    visit(0)
    return chain
