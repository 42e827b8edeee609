"""CMA-ES from `cmaes`, with CatCMAwM for whole numbers and choices, as its makers recommend.

A generation shares one fresh seed. The answer is the average of the later generations' means, since the best point
seen is mostly lucky. The package has no noisy constraints, so a limit becomes a penalty.
"""

from collections import Counter
from typing import Any

import numpy as np

from benchmarks.ranges.problem import BUDGET, Point, Problem, draw_seeds

SIGMA = 0.25  # of each range
AVERAGED = 0.3  # the share of the generations
LIMITED_RUNS, PENALTY = 4, 2.0  # under a limit. On one run a point, the answers miss it by far


def solve(problem: Problem, seed: int, widening: int = 1) -> Point:
    """`widening` multiplies the default population, which is the usual advice for noise and for several valleys."""
    rng, size = np.random.default_rng(seed), widening * (4 + int(3 * np.log(len(problem.ranges))))
    is_mixed = any(isinstance(given, range | list) for given in problem.ranges.values())
    strategy = (_Mixed if is_mixed else _Reals)(problem, size, seed)
    runs, centres, weight = LIMITED_RUNS if problem.limit else 1, [], None
    for _ in range(BUDGET // (size * runs)):
        asked, seeds = [strategy.optimizer.ask() for _ in range(size)], draw_seeds(rng, runs)
        losses, excesses = np.array([problem.loss_and_excess(strategy.point(each), seeds) for each in asked]).T
        if problem.limit is not None:
            weight = weight or PENALTY * losses.std() / problem.limit.most  # the first generation sets the scale
            losses = losses + weight * np.maximum(excesses, 0)
        strategy.optimizer.tell(list(zip(asked, losses.tolist(), strict=True)))
        centres.append(strategy.centre())
    return _average(problem, centres[-round(AVERAGED * len(centres)) :])


class _Reals:
    def __init__(self, problem: Problem, size: int, seed: int) -> None:
        from cmaes import CMA

        self.ranges = problem.ranges
        start = np.array([_to_unit(given, problem.start[name]) for name, given in self.ranges.items()])
        self.optimizer = CMA(start, SIGMA, bounds=np.tile([0.0, 1.0], (len(start), 1)), population_size=size, seed=seed)

    def point(self, unit: np.ndarray) -> Point:
        return {name: _from_unit(given, at) for (name, given), at in zip(self.ranges.items(), unit, strict=True)}

    def centre(self) -> Point:
        return self.point(self.optimizer.mean)


class _Mixed:
    def __init__(self, problem: Problem, size: int, seed: int) -> None:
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
            population_size=size,
            seed=seed,
        )

    def point(self, asked: Any) -> Point:
        return self._named(asked.x, None if asked.z is None else asked.z.astype(int).tolist(), asked.c)

    def centre(self) -> Point:
        # CatCMAwM has no public view of its distribution.
        units, wholes = np.split(self.optimizer._mean, [len(self.reals)])
        wholes = [np.clip(at, given[0], given[-1]) for at, given in zip(wholes, self.wholes.values(), strict=True)]
        return self._named(units, wholes, self.optimizer._q if self.choices else None)

    def _named(self, units: Any, wholes: Any, chances: Any) -> Point:
        return (
            {name: _from_unit(given, units[at]) for at, (name, given) in enumerate(self.reals.items())}
            | {name: wholes[at] for at, name in enumerate(self.wholes)}
            | {name: given[chances[at].argmax()] for at, (name, given) in enumerate(self.choices.items())}
        )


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
