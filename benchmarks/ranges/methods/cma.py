"""CMA-ES from `cmaes`, with CatCMAwM for whole numbers and choices, as its makers recommend.

A generation shares one fresh seed. The answer is the average of the later generations, which is far steadier under
noise than the best point seen. The package has no noisy constraints, so a limit gets an adaptive Lagrange multiplier.
"""

from collections import Counter
from typing import Any

import numpy as np

from benchmarks.ranges.problem import BUDGET, Point, Problem, draw_seeds

SIGMA = 0.25  # of each range
AVERAGED = 0.3  # the share of the generations
MULTIPLIER_RATE = 0.1


def solve(problem: Problem, seed: int) -> Point:
    rng = np.random.default_rng(seed)
    is_mixed = any(isinstance(given, range | list) for given in problem.ranges.values())
    strategy = (_Mixed if is_mixed else _Reals)(problem, seed)
    size, history, multiplier = strategy.optimizer.population_size, [], None
    for common in draw_seeds(rng, BUDGET // size):
        asked = [strategy.optimizer.ask() for _ in range(size)]
        points = list(map(strategy.point, asked))
        losses, excesses = np.array([problem.loss_and_excess(point, [common]) for point in points]).T
        if problem.limit is not None:
            multiplier = multiplier or losses.std() / problem.limit.most
            losses = losses + multiplier * excesses
            multiplier *= np.exp(MULTIPLIER_RATE * min(excesses.mean() / problem.limit.most, 5))
        strategy.optimizer.tell(list(zip(asked, losses.tolist(), strict=True)))
        history.append(strategy.centres(points))
    return _average(problem, [point for each in history[-round(AVERAGED * len(history)) :] for point in each])


class _Reals:
    def __init__(self, problem: Problem, seed: int) -> None:
        from cmaes import CMA

        self.ranges = problem.ranges
        start = np.array([_to_unit(given, problem.start[name]) for name, given in self.ranges.items()])
        self.optimizer = CMA(start, SIGMA, bounds=np.tile([0.0, 1.0], (len(start), 1)), seed=seed)

    def point(self, unit: np.ndarray) -> Point:
        return {name: _from_unit(given, at) for (name, given), at in zip(self.ranges.items(), unit, strict=True)}

    def centres(self, points: list[Point]) -> list[Point]:
        return [self.point(self.optimizer.mean)]


class _Mixed:
    def __init__(self, problem: Problem, seed: int) -> None:
        from cmaes import CatCMAwM

        self.wholes = {name: given for name, given in problem.ranges.items() if isinstance(given, range)}
        self.choices = {name: given for name, given in problem.ranges.items() if isinstance(given, list)}
        self.reals = {name: given for name, given in problem.ranges.items() if isinstance(given, tuple | dict)}
        start = [_to_unit(given, problem.start[name]) for name, given in self.reals.items()]
        start += [problem.start[name] for name in self.wholes]
        widths = [1.0] * len(self.reals) + [len(given) for given in self.wholes.values()]
        self.optimizer = CatCMAwM(
            x_space=[[0.0, 1.0]] * len(self.reals) or None,
            z_space=[list(given) for given in self.wholes.values()] or None,
            c_space=[len(given) for given in self.choices.values()] or None,
            mean=np.array(start, float),
            cov=np.diag(np.square(SIGMA * np.array(widths))),
            seed=seed,
        )

    def point(self, asked: Any) -> Point:
        return (
            {name: _from_unit(given, asked.x[at]) for at, (name, given) in enumerate(self.reals.items())}
            | {name: int(asked.z[at]) for at, name in enumerate(self.wholes)}
            | {name: given[asked.c[at].argmax()] for at, (name, given) in enumerate(self.choices.items())}
        )

    def centres(self, points: list[Point]) -> list[Point]:
        """CatCMAwM does not show its mean, so the points that it drew stand in for it."""
        return points


def _average(problem: Problem, points: list[Point]) -> Point:
    """The commonest of each choice, and the mean of each number."""
    answer = {}
    for name, given in problem.ranges.items():
        values = [point[name] for point in points]
        if isinstance(given, list):
            answer[name] = Counter(values).most_common(1)[0][0]
        elif isinstance(given, range):
            answer[name] = round(np.mean(values))
        else:
            answer[name] = _from_unit(given, np.mean([_to_unit(given, value) for value in values]))
    return answer


def _to_unit(given: Any, value: float) -> float:
    if isinstance(given, dict):
        return np.log(value / given["low"]) / np.log(given["high"] / given["low"])
    return (value - given[0]) / (given[1] - given[0])


def _from_unit(given: Any, unit: float) -> float:
    unit = min(max(float(unit), 0.0), 1.0)
    if isinstance(given, dict):
        return given["low"] * (given["high"] / given["low"]) ** unit
    return given[0] + unit * (given[1] - given[0])
