"""A chance constraint: the cheapest capacities of four depots, such that any of them overflows on at most 10% of days.

Demands are lognormal, with a factor in common. A run is a week of five days.
"""

import numpy as np
from scipy.special import ndtr

from benchmarks.ranges.problem import Limit, Point, Problem, vector

RANGES = {f"depot_{number}": (20.0, 300.0) for number in range(1, 5)}
MEDIANS, SPREADS = np.array([40.0, 60.0, 90.0, 130.0]), np.array([0.35, 0.2, 0.3, 0.15])
RENTS = np.array([1.0, 2.5, 0.7, 1.5])
SHARED, OWN = 0.6, 0.8  # the loadings of a standard normal
HANDLING, DAYS = 0.5, 5
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)

# What the optimum saves for each unit by which the limit is relaxed. A miss is charged twice this, so that it costs
# about as much as the same amount of needless caution.
SHADOW_PRICE = 705.0


def simulate(point: Point, seed: int) -> dict[str, float]:
    rng, capacities = np.random.default_rng(seed), vector(point, RANGES)
    demands = MEDIANS * np.exp(SPREADS * (SHARED * rng.normal(size=(DAYS, 1)) + OWN * rng.normal(size=(DAYS, 4))))
    handled = np.minimum(demands, capacities).sum() / DAYS
    return {
        "cost": float(RENTS @ capacities + HANDLING * handled),
        "risk": float((demands > capacities).any(axis=1).mean()),
    }


def mean(point: Point) -> float:
    capacities = vector(point, RANGES)
    scores = np.log(capacities / MEDIANS) / SPREADS
    handled = MEDIANS * np.exp(SPREADS**2 / 2) * ndtr(scores - SPREADS) + capacities * ndtr(-scores)
    return float(RENTS @ capacities + HANDLING * handled.sum())


def risk(point: Point) -> float:
    scores = np.log(vector(point, RANGES) / MEDIANS) / SPREADS
    return float(1 - np.average(ndtr((scores - SHARED * NODES[:, None]) / OWN).prod(axis=1), weights=WEIGHTS))


LIMIT = Limit(most=0.1, tolerance=0.01, risk=risk, penalty=2 * SHADOW_PRICE)
OPTIMUM = dict(zip(RANGES, [80.23, 86.031, 159.55, 171.57], strict=True))
PROBLEM = Problem("depots", RANGES, dict.fromkeys(RANGES, 220.0), simulate, mean=mean, optimum=OPTIMUM, limit=LIMIT)
