"""The ranges of a search as a solver sees them: a unit cube, with an axis for each parameter that varies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policies.arrays import Flags, Floats

DIGITS, MOST_DIGITS = 6, 12  # a real keeps so many of its own, or of its range's if that is narrower
DRAWS = 10  # batches of uniform points that are tried against `where`, before a walk takes over


@dataclass(frozen=True)
class Axis:
    """One parameter. A `step` of 0 means any real. A choice's values are the places in its list, and have no order."""

    low: float
    high: float
    step: float = 0.0
    is_log: bool = False
    is_choice: bool = False

    @property
    def levels(self) -> int:
        """How many values it has, or 0 for a real."""
        return round((self.high - self.low) / self.step) + 1 if self.step else 0

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """Half a step beyond the range, so that the first and last values have as much of the cube as the others."""
        low, high = self.low - self.step / 2, self.high + self.step / 2
        return (math.log(max(low, self.low / 2)), math.log(high)) if self.is_log else (low, high)

    def to_unit(self, values: Floats) -> Floats:
        low, high = self._ends
        return ((np.log(values) if self.is_log else values) - low) / (high - low)

    def to_values(self, unit: Floats) -> Floats:
        """The nearest values. Reals are rounded, so that a label says exactly what was run."""
        low, high = self._ends
        values = low + np.clip(unit, 0, 1) * (high - low)
        values = np.exp(values) if self.is_log else values
        if self.step:
            return self.at_level(np.round((values - self.low) / self.step))
        width = self.high - self.low
        size = np.clip(np.abs(values), self.low if self.is_log else width / 10 ** (MOST_DIGITS - DIGITS), None)
        rounded = _rounded(values, DIGITS - 1 - np.floor(np.log10(np.minimum(size, width))))
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, np.clip(rounded, self.low, self.high)))

    def at_level(self, levels: Floats) -> Floats:
        """The values so many steps above `low`, without the error that makes 3 × 0.1 more than 0.3."""
        values = self.low + np.clip(levels, 0, self.levels - 1) * self.step
        if self.step % 1 or self.low % 1:
            largest = max(abs(self.low), abs(self.high))
            values = _rounded(values, np.full_like(values, 13 - math.floor(math.log10(largest))))
        return np.clip(values, self.low, self.high)


def _rounded(values: Floats, decimals: Floats) -> Floats:
    scale = 10.0 ** np.minimum(np.abs(decimals), 300)
    with np.errstate(over="ignore"):  # in the branch that is not taken
        return np.where(decimals >= 0, np.round(values * scale) / scale, np.round(values / scale) * scale) + 0.0


@dataclass(frozen=True, eq=False)
class Space:
    """Where a solver may look. A *point* is a row of numbers from 0 to 1, one for each axis.

    Args:
        axes: The parameters that vary. Each has `levels`, which is 0 for a real, and `is_choice`.
        start: A point that is allowed: the user's, or else one near the centre.
        where: Which rows of the parameters' values are allowed. By default all are.

    Example:
        >>> space = Space((Axis(0.0, 10.0), Axis(1, 4, step=1)), start=np.array([0.5, 0.375]))
        >>> space.to_values(np.array([[0.25, 0.9]])).tolist()
        [[2.5, 4.0]]
    """

    axes: tuple[Axis, ...]
    start: Floats
    where: Callable[[Floats], Flags] | None = None

    @property
    def dimensions(self) -> int:
        """The number of axes."""
        return len(self.axes)

    def to_values(self, points: Floats) -> Floats:
        """The parameters' values with which these points are run, as (point, axis)."""
        return np.stack([axis.to_values(points[..., at]) for at, axis in enumerate(self.axes)], axis=-1)

    def to_points(self, values: Floats) -> Floats:
        """The inverse of `to_values`."""
        return np.stack([axis.to_unit(values[..., at]) for at, axis in enumerate(self.axes)], axis=-1)

    def snap(self, points: Floats) -> Floats:
        """The nearest points that can be run: inside the cube, and on a level of each axis that has levels."""
        return self.to_points(self.to_values(points))

    def allows(self, points: Floats) -> Flags:
        """Which of these points meet `where`, once snapped."""
        return np.ones(len(points), bool) if self.where is None else self.where(self.to_values(points))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """So many allowed points, snapped, from all over the space. Where few are allowed, it walks from `start`."""
        found = np.zeros((0, self.dimensions))
        for attempt in range(DRAWS):
            points = self.snap(rng.random((max(count, 64) if attempt else count, self.dimensions)))
            found = np.concatenate([found, points[self.allows(points)]])
            if len(found) >= count:
                return found[:count]
        origins = np.tile(self.start, (count - len(found), 1))
        return np.concatenate([found, self.walk(rng, origins, np.ones(self.dimensions), 30 + 25 * self.dimensions)])

    def walk(self, rng: np.random.Generator, origins: Floats, reach: Floats, moves: int) -> Floats:
        """Where a random walk through allowed points leads from each origin.

        A move changes one parameter by up to its `reach` in the cube. Half of the moves also change a second by as
        much, which keeps a sum or a difference as it was, and so follows an equality among whole numbers.
        """
        low, high, step = np.array([(axis.low, axis.high, axis.step) for axis in self.axes], float).T
        values, rows = self.to_values(origins), np.arange(len(origins))
        for _ in range(moves):
            first, second = rng.integers(self.dimensions, size=(2, len(rows)))
            change = (reach * (high - low))[first] * rng.random(len(rows)) ** 3
            grid = np.where(step > 0, step, 1.0)[first]
            change = np.where(step[first] > 0, np.ceil(change / grid) * grid, change) * rng.choice([-1, 1], len(rows))
            moved = values.copy()
            moved[rows, first] += change
            moved[rows, second] += change * rng.choice([-1, 1, 0], len(rows), p=[0.4, 0.1, 0.5])
            inside = ((moved >= low - step / 2) & (moved <= high + step / 2)).all(axis=1)
            moved = self.to_values(self.to_points(np.clip(moved, low, high)))
            values = np.where((inside if self.where is None else inside & self.where(moved))[:, None], moved, values)
        return self.to_points(values)

    def neighbours(self, values: Floats) -> Floats:
        """The allowed rows of values that differ from this one by one step, or in one choice."""
        found = []
        for at, axis in enumerate(self.axes):
            level = round((values[at] - axis.low) / axis.step) if axis.step else 0
            others = range(axis.levels) if axis.is_choice else (level - 1, level + 1)
            for other in (each for each in others if 0 <= each < axis.levels and each != level):
                found.append(values.copy())
                found[-1][at] = axis.at_level(np.array(float(other)))
        rows = np.array(found).reshape(-1, self.dimensions)
        return rows if self.where is None or not len(rows) else rows[self.where(rows)]
