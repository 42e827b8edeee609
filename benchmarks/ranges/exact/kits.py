"""Six whole numbers: the stocks of spare parts. Work stops for as long as the scarcest part is short."""

import numpy as np
from scipy.special import pdtr

from benchmarks.ranges.problem import Point, Problem, vector

RANGES = {f"part_{number}": range(61) for number in range(1, 7)}
DEMANDS = np.array([3.0, 7.0, 12.0, 18.0, 33.0, 42.0])  # Poisson means, for one period
HOLDING = np.array([4.0, 1.0, 2.5, 0.6, 1.5, 0.8])
STOPPAGE, PERIODS = 40.0, 4


def simulate(point: Point, seed: int) -> float:
    left = vector(point, RANGES) - np.random.default_rng(seed).poisson(DEMANDS, (PERIODS, len(DEMANDS)))
    return float(np.mean(np.maximum(left, 0) @ HOLDING + STOPPAGE * np.maximum(-left, 0).max(axis=1)))


def mean(point: Point) -> float:
    stocks, counts = vector(point, RANGES), np.arange(120)[:, None]
    left = (pdtr(counts, DEMANDS) * (counts < stocks)).sum(axis=0)
    worst_shortage = (1 - pdtr(stocks + counts, DEMANDS).prod(axis=1)).sum()
    return float(left @ HOLDING + STOPPAGE * worst_shortage)


OPTIMUM = dict(zip(RANGES, [5, 12, 17, 28, 43, 56], strict=True))
PROBLEM = Problem("kits", RANGES, dict.fromkeys(RANGES, 40), simulate, mean=mean, optimum=OPTIMUM)
