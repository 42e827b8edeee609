"""A narrow, bent and lopsided valley in five reals, rotated off the axes. Common random numbers cancel nothing."""

import numpy as np

from benchmarks.ranges.problem import Point, Problem, vector

RANGES = {f"x{number}": (-5.0, 5.0) for number in range(1, 6)}
BOTTOM = np.array([2.1, -1.4, 3.0, -2.6, 0.8])
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]
STEEPNESS = np.geomspace(0.4, 4.0, 5)


def mean(point: Point) -> float:
    along = ROTATION @ (vector(point, RANGES) - BOTTOM)
    along[-1] += 0.05 * along[0] ** 2
    along *= STEEPNESS * np.where(along > 0, 1.4, 0.7)
    return float(np.sum(np.sqrt(1 + along**2)))


def simulate(point: Point, seed: int) -> float:
    own_stream = vector(point, RANGES).astype(float).view(np.uint64).tolist()
    return mean(point) + 2 * np.random.default_rng([seed, *own_stream]).normal()


START = dict(zip(RANGES, [-2.0, 2.0, -1.0, 1.0, -2.0], strict=True))
PROBLEM = Problem("valley", RANGES, START, simulate, mean=mean, optimum=dict(zip(RANGES, BOTTOM.tolist(), strict=True)))
