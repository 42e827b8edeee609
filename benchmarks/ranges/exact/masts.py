"""Several valleys: where to put two masts among six towns, so that the fewest calls are lost.

Callers are normal about their towns. A mast picks up a call with a chance that falls as a bell with the distance.
Every pair of towns makes a valley, and the start lies by a poor one.
"""

import numpy as np

from benchmarks.ranges.problem import Point, Problem, vector

RANGES = dict.fromkeys(["east_1", "north_1", "east_2", "north_2"], (0.0, 100.0))
TOWNS = np.array([[18.0, 22.0], [52.0, 14.0], [45.0, 52.0], [84.0, 33.0], [16.0, 76.0], [74.0, 83.0]])
SHARES = np.array([0.11, 0.09, 0.17, 0.14, 0.21, 0.28])
SPREADS = np.array([6.0, 5.0, 11.0, 7.0, 6.0, 7.0])
REACH, CALLS = 11.0, 50


def simulate(point: Point, seed: int) -> float:
    rng, masts = np.random.default_rng(seed), vector(point, RANGES).reshape(2, 2)
    towns = rng.choice(len(TOWNS), CALLS, p=SHARES)
    callers = TOWNS[towns] + SPREADS[towns, None] * rng.normal(size=(CALLS, 2))
    chances = np.exp(-np.square(callers[:, None] - masts).sum(axis=2) / (2 * REACH**2))
    return float(np.mean((rng.random((CALLS, 2)) > chances).all(axis=1)))


def _picked_up(place: np.ndarray, reach_squared: float) -> float:
    """The mean over callers of a bell about `place`."""
    variances = reach_squared + SPREADS**2
    return SHARES @ (reach_squared / variances * np.exp(-np.square(TOWNS - place).sum(axis=1) / (2 * variances)))


def mean(point: Point) -> float:
    one, other = vector(point, RANGES).reshape(2, 2)
    # The product of two bells is a narrower bell about their midpoint.
    both = np.exp(-np.square(one - other).sum() / (4 * REACH**2)) * _picked_up((one + other) / 2, REACH**2 / 2)
    return float(1 - _picked_up(one, REACH**2) - _picked_up(other, REACH**2) + both)


START = dict(zip(RANGES, [30.0, 30.0, 60.0, 25.0], strict=True))
OPTIMUM = dict(zip(RANGES, [73.783, 82.752, 16.584, 75.515], strict=True))
PROBLEM = Problem("masts", RANGES, START, simulate, mean=mean, optimum=OPTIMUM)
