"""What every method is given, and how its answer is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

BUDGET = 1000

Point = dict[str, Any]


class Limit(NamedTuple):
    """The mean of the output `risk` may be at most `most`."""

    most: float
    tolerance: float
    risk: Callable[[Point], float]  # the exact mean
    penalty: float  # added to the score for each unit of risk above `most`


@dataclass(frozen=True)
class Problem:
    """A model with its ranges, which are written as for `orchestrator.search`."""

    name: str
    ranges: dict[str, Any]
    start: Point
    simulate: Callable[[Point, int], Any]  # returns the objective or, under a limit, `cost` and `risk` by name
    goal: Literal["min", "max"] = "min"
    mean: Callable[[Point], float] | None = None  # where it is known exactly
    optimum: Point | None = None
    limit: Limit | None = None
    simopt: Any = None  # SimOpt's own object, where the problem is theirs
    scoring_runs: int = 0  # of each answer, where there is no exact mean

    @property
    def sign(self) -> int:
        """Turns the objective into a loss."""
        return 1 if self.goal == "min" else -1

    def loss_and_excess(self, point: Point, seeds: list[int]) -> tuple[float, float]:
        """The means over these runs of the loss, and of the risk beyond its limit. Without a limit, that is 0."""
        outputs = [self.simulate(point, seed) for seed in seeds]
        if self.limit is None:
            return self.sign * float(np.mean(outputs)), 0.0
        cost, risk = np.mean([(each["cost"], each["risk"]) for each in outputs], axis=0).tolist()
        return self.sign * cost, risk - self.limit.most


def vector(point: Point, names: Any) -> np.ndarray:
    return np.array([point[name] for name in names])


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return rng.integers(2**32, size=count).tolist()
