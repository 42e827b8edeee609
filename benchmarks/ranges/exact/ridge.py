"""Log scales: a ridge penalty for each of four groups of correlated features. The error is flat towards both ends."""

import numpy as np

from benchmarks.ranges.problem import Point, Problem, vector

RANGES = {f"penalty_{number}": {"low": 1e-3, "high": 1e5, "log": True} for number in range(1, 5)}
GROUP, TRAINING, TESTING = 8, 40, 20

_rng = np.random.default_rng(0)
_rows = TRAINING + TESTING
_features = _rng.normal(size=(_rows, 4 * GROUP)) + 0.7 * _rng.normal(size=(_rows, 1))
_features *= np.repeat([0.3, 1.0, 1.0, 5.0], GROUP)  # as when they are measured in different units
TRAIN, TEST = _features[:TRAINING], _features[TRAINING:]
WEIGHTS = _rng.normal(size=4 * GROUP) * np.repeat([2.0, 0.5, 0.12, 0.03], GROUP)


def _predictor(point: Point) -> np.ndarray:
    """The matrix that turns training responses into predictions for the test rows."""
    penalties = np.diag(np.repeat(vector(point, RANGES), GROUP))
    return TEST @ np.linalg.solve(TRAIN.T @ TRAIN + penalties, TRAIN.T)


def simulate(point: Point, seed: int) -> float:
    rng = np.random.default_rng(seed)
    train, test = TRAIN @ WEIGHTS + rng.normal(size=TRAINING), TEST @ WEIGHTS + rng.normal(size=TESTING)
    return float(np.mean((_predictor(point) @ train - test) ** 2))


def mean(point: Point) -> float:
    predictor = _predictor(point)
    bias = (predictor @ TRAIN - TEST) @ WEIGHTS
    return float(1 + (bias @ bias + np.sum(predictor**2)) / TESTING)


OPTIMUM = dict(zip(RANGES, [1.2073, 7.3975, 100000.0, 1484.3], strict=True))
PROBLEM = Problem("ridge", RANGES, dict.fromkeys(RANGES, 0.1), simulate, mean=mean, optimum=OPTIMUM)
