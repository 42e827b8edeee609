"""Which points a solver should keep away from: those that `where` forbids, and those whose runs have failed."""

import numpy as np

from policies.arrays import Flags, Floats
from policies.search.space import Space

PENALTY = 1e6  # an objective that is so many times worse than its usual size, such as 1e30, marks a failure
SAMPLE = 200  # the first distinct values of the objective, which say what is usual
LARGEST = 1e150  # differences and squares of anything larger would overflow


class Failures:
    """A record of the points that have failed."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._failed: set[bytes] = set()
        self._values = np.zeros(0)

    def usable(self, points: Floats) -> Flags:
        """Which of these snapped points meet `where` and have never failed."""
        if not len(points):
            return np.zeros(0, bool)
        allowed = self._space.allows(points)
        return allowed & [row.tobytes() not in self._failed for row in points] if self._failed else allowed

    def screened(self, points: Floats, outcomes: Floats) -> Floats:
        """Note which of these runs failed, and return their outcomes with NaN for those that gave a penalty."""
        outcomes = np.clip(outcomes, -LARGEST, LARGEST)
        values = outcomes[:, 0]
        if len(self._values) < SAMPLE:
            self._values = np.union1d(self._values, values[~np.isnan(values)])
        if len(self._values) > 2:
            top, middle = self._values[-1], self._values[(len(self._values) - 1) // 2]
            outcomes[values < top - PENALTY * max(abs(top), top - middle)] = np.nan
        self._failed.update(row.tobytes() for row in points[np.isnan(outcomes[:, 0])])
        return outcomes
