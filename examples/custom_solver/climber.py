import itertools
from dataclasses import dataclass

import numpy as np

from policies import Round


@dataclass(frozen=True)
class Climber:
    """Run the best point and a few near it on one fresh replication, and move to the winner. The steps shrink."""

    step: float = 0.3
    tries: int = 4

    def rounds(self, task, rng):
        best = task.space.start
        for replication in itertools.count():
            moves = self.step / np.sqrt(1 + replication) * rng.standard_normal((self.tries, len(best)))
            points = task.space.snap(np.vstack([best, best + moves]))
            outcome = yield Round(points, np.full(len(points), replication), best)
            best = points[np.argmax(np.nan_to_num(outcome.values, nan=-np.inf))]
