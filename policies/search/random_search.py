import math
from dataclasses import dataclass

import numpy as np

from policies.search.solver import Round, Rounds, Task

LEADERS = 5  # the best point and its rivals
LARGEST_ROUND = 50  # in points, unless the workers need more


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
        leaders: dict[bytes, tuple[float, float]] = {}  # by point: minus its total miss of the limits, and its mean
        tried = 0
        while True:
            # Rounds grow with the search, since a small one costs more for each run.
            points = task.space.draw(rng, max(2, math.ceil(task.width / self.runs), min(tried // 20, LARGEST_ROUND)))
            if not tried:
                points[0] = task.space.start
            tried += len(points)
            best, *rivals = [np.frombuffer(point) for point in leaders] or [task.space.start]
            replications = np.tile(np.arange(self.runs), len(points))
            values, margins = yield Round(np.repeat(points, self.runs, axis=0), replications, best, rivals)
            means = values.reshape(len(points), self.runs).mean(axis=1)
            mean_margins = margins.reshape(len(points), self.runs, len(task.tolerances)).mean(axis=1)
            for point, missed, mean in zip(points, np.minimum(mean_margins, 0).sum(axis=1), means, strict=True):
                if not np.isnan(mean):
                    leaders[point.tobytes()] = missed, mean
            leaders = dict(sorted(leaders.items(), key=lambda leader: leader[1], reverse=True)[:LEADERS])
