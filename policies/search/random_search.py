import itertools
from dataclasses import dataclass

import numpy as np

from policies.search.solver import Round, Rounds, Task


@dataclass(frozen=True)
class RandomSearch:
    """Try points from all over the space on the same random numbers, and keep the best. It is the method to beat.

    Args:
        runs: Of each point.

    Example:
        >>> RandomSearch().runs
        10
    """

    runs: int = 10

    def __post_init__(self) -> None:
        if self.runs < 1:
            raise ValueError("runs must be at least 1")

    def rounds(self, task: Task, rng: np.random.Generator) -> Rounds:
        best, record, tried = task.space.start, (-np.inf, -np.inf), 0
        for number in itertools.count():
            points = task.space.draw(rng, max(2, task.width // self.runs, tried // 20))
            points[0], tried = points[0] if number else best, tried + len(points)
            replications = np.tile(np.arange(self.runs), len(points))
            values, margins = yield Round(np.repeat(points, self.runs, axis=0), replications, best)
            means = values.reshape(len(points), self.runs).mean(axis=1)
            missed = np.minimum(margins.reshape(len(points), self.runs, -1).mean(axis=1), 0).sum(axis=1)
            for point, score in zip(points, zip(missed, means, strict=True), strict=True):
                if score > record and not np.isnan(score[1]):
                    best, record = point, score
