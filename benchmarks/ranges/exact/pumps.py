"""A choice with reals: a make of pump, its speed, its servicing, and the years between overhauls.

Failures are repaired as they come, at a Weibull rate. Each make has its own best settings, and the best make is not
the best at the start's.
"""

import numpy as np
from scipy.special import pdtr

from benchmarks.ranges.problem import Point, Problem

# An overhaul's price, the life in years, the Weibull shape, and the power of the speed by which wear grows.
MAKES = {
    "basic": (6.0, 2.0, 1.8, 2.0),
    "sealed": (14.0, 5.0, 2.5, 2.6),
    "heavy": (30.0, 4.0, 3.0, 0.9),
    "light": (4.0, 1.2, 2.2, 1.6),
}
RANGES = {"make": list(MAKES), "years": (0.25, 8.0), "speed": (0.5, 2.0), "servicing": (0.0, 10.0)}
REPAIR, FLEET = 12.0, 5


def _failures(point: Point) -> float:
    """The mean for one pump between overhauls."""
    _, life, shape, wear = MAKES[point["make"]]
    life *= (1.6 - np.exp(-point["servicing"] / 2)) / point["speed"] ** wear
    return (point["years"] / life) ** shape


def _yearly_cost(point: Point, failures: float) -> float:
    upkeep = (MAKES[point["make"]][0] + REPAIR * failures) / point["years"]
    return float(upkeep + point["servicing"] + 30 / point["speed"])


def simulate(point: Point, seed: int) -> float:
    # Drawing by inversion keeps common random numbers in step.
    expected = _failures(point)
    cumulative = pdtr(np.arange(int(expected + 8 * expected**0.5) + 10), expected)
    return _yearly_cost(point, np.searchsorted(cumulative, np.random.default_rng(seed).random(FLEET)).mean())


def mean(point: Point) -> float:
    return _yearly_cost(point, _failures(point))


START = {"make": "basic", "years": 2.0, "speed": 1.0, "servicing": 1.0}
OPTIMUM = {"make": "heavy", "years": 3.2306, "speed": 2.0, "servicing": 3.21}
PROBLEM = Problem("pumps", RANGES, START, simulate, mean=mean, optimum=OPTIMUM)
