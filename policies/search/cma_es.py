"""CMA-ES from the `cmaes` library, made to work with noise, `where`, failed runs and constraints."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.solver import Round, Rounds, Task
from policies.search.space import Space

MOST_LEVELS = 1000  # an axis with more is searched as a real, since the library lists each level
REDRAWS = 20  # of a point that is not allowed
MEMORY = 0.9  # of the running averages, from one generation to the next
PRICE_STEP, PRICE_PUSH = 0.1, 1.0  # for each standard deviation of a miss: what a price keeps, and what it gains once


@dataclass(frozen=True)
class CmaEs:
    """The covariance matrix adaptation evolution strategy (Hansen 2016), as the `cmaes` library has it.

    The points of a generation share one fresh replication. It recommends the average of its recent means, which
    cancels much of their noise. Whole numbers and choices use the library's CatCMA with margin.

    Args:
        spread: The first standard deviation of its points, as a share of each range.
        population: The points of a generation. By default 4 + 3 ln(dimensions), or more to keep the workers busy.
        averaged: The share of the generations so far whose means are averaged. With 0 it recommends the last.

    Example:
        >>> CmaEs(population=20).spread
        0.2
    """

    spread: float = 0.2
    population: int | None = None
    averaged: float = 0.3

    def __post_init__(self) -> None:
        if not 0 < self.spread <= 1:
            raise ValueError("spread must be above 0 and at most 1")
        if self.population is not None and not 4 <= self.population <= 100_000:
            raise ValueError("population must be from 4 to 100,000")
        if not 0 <= self.averaged <= 1:
            raise ValueError("averaged must be from 0 to 1")

    def rounds(self, task: Task, rng: np.random.Generator) -> Rounds:
        space = task.space
        size = self.population or max(4 + int(3 * math.log(space.dimensions)), task.width)
        strategy = _Strategy(space, size, self.spread, seed=int(rng.integers(2**32)))
        means, prices = _Means(space), _Prices(len(task.tolerances), space.dimensions)
        best, rivals = space.start, list[Floats]()
        for generation in itertools.count():
            points = strategy.ask()
            values, margins = yield Round(points, np.full(size, generation), best, rivals)
            ran = ~np.isnan(values)
            scores = np.full(size, -np.inf)
            if ran.any():
                scores[ran] = prices.scores(points[ran], values[ran], margins[ran])
            # Points without a result come last, and the nearest of them first, which leads back to where runs work.
            distances = np.where(ran, 0, np.linalg.norm(points - best, axis=1))
            order = np.lexsort((distances, -scores))
            strategy.tell(np.argsort(order))
            if ran.any():
                means.add(points[order[: min(size // 2, ran.sum())]])
                best, rivals = means.recent(self.averaged), [means.recent(self.averaged / 4), points[order[0]]]
            if strategy.has_ended:
                return


class _Strategy:
    """The library's optimiser that suits the space, asked and told in points of the unit cube.

    A point that keeps falling outside the cube is mirrored into it. The library's own bounds would clip it, which
    makes the step size grow without end when the optimum is in a corner.
    """

    def __init__(self, space: Space, size: int, spread: float, seed: int) -> None:
        import cmaes  # it imports scipy.stats, which is slow

        self._space, self._size, axes = space, size, space.axes
        self._choices = [at for at, axis in enumerate(axes) if axis.is_choice or axis.levels == 2]
        self._wholes = [at for at, axis in enumerate(axes) if 2 < axis.levels <= MOST_LEVELS and not axis.is_choice]
        self._reals = [at for at in range(len(axes)) if at not in self._choices + self._wholes]
        self._levels = {
            at: axes[at].to_unit(axes[at].at_level(np.arange(float(axes[at].levels))))
            for at in self._choices + self._wholes
        }
        self._asked: list[Any] = []
        mean = space.start[self._reals + self._wholes]
        self._optimiser: Any
        if self._levels:
            self._optimiser = cmaes.CatCMAwM(
                x_space=[[-np.inf, np.inf]] * len(self._reals) or None,
                z_space=[_with_mirror_images(self._levels[at]) for at in self._wholes] or None,
                c_space=[axes[at].levels for at in self._choices] or None,
                population_size=size,
                mean=mean,
                sigma=spread,
                cov=np.eye(len(mean)),
                seed=seed,
            )
        else:
            self._optimiser = cmaes.CMA(mean, spread, seed=seed, population_size=size)

    def ask(self) -> Floats:
        """A generation's points. Those outside the cube or against `where` are drawn again, up to a limit."""
        self._asked, points = [None] * self._size, np.zeros((self._size, self._space.dimensions))
        wanted: Flags = np.ones(self._size, bool)
        for _ in range(REDRAWS):
            for at in np.flatnonzero(wanted):
                self._asked[at] = self._optimiser.ask()
                points[at] = self._point(self._asked[at])
            is_inside = ((points >= 0) & (points <= 1)).all(axis=1)
            if not (wanted := ~(is_inside & self._space.allows(points))).any():
                break
        return _mirrored(points)

    def _point(self, solution: Any) -> Floats:
        if not self._levels:
            return np.asarray(solution)
        point = np.zeros(self._space.dimensions)
        for places, numbers in ((self._reals, solution.x), (self._wholes, solution.z)):
            if places:
                point[places] = numbers
        for row, at in enumerate(self._choices):
            point[at] = self._levels[at][np.argmax(solution.c[row])]
        return point

    def tell(self, ranks: Ints) -> None:
        """Ranks stand for the values, which are not comparable between generations. The best is 0."""
        self._optimiser.tell(list(zip(self._asked, ranks.astype(float).tolist(), strict=True)))

    @property
    def has_ended(self) -> bool:
        """Whether its distribution has shrunk to a point, or has become too thin to update."""
        return bool(self._reals or self._wholes) and self._optimiser.should_stop()


def _mirrored(point: Floats) -> Floats:
    return 1 - np.abs(point % 2 - 1)


def _with_mirror_images(levels: Floats) -> list[float]:
    return np.unique([-levels, levels, 2 - levels]).tolist()


class _Means:
    """Each generation's mean. They are kept as running totals, so that an average takes the same time at any length."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._choices = [(at, axis) for at, axis in enumerate(space.axes) if axis.is_choice]
        self._totals = [np.zeros(space.dimensions)]
        self._votes = {at: [np.zeros(axis.levels)] for at, axis in self._choices}

    def add(self, parents: Floats) -> None:
        """`parents` are a generation's better half, the best first. They get the weights of CMA-ES's own mean."""
        weights = np.log((len(parents) + 0.5) / np.arange(1, len(parents) + 1))
        weights /= weights.sum()
        self._totals.append(self._totals[-1] + weights @ parents)
        for at, axis in self._choices:
            chosen = (axis.to_values(parents[:, at]) - axis.low).astype(np.int64)
            self._votes[at].append(self._votes[at][-1] + np.bincount(chosen, weights, axis.levels))

    def recent(self, share: float) -> Floats:
        """The average over the last `share` of the generations. A choice has no average, so it goes by their votes."""
        count = max(1, int(share * (len(self._totals) - 1)))
        point = (self._totals[-1] - self._totals[-1 - count]) / count
        for at, axis in self._choices:
            votes = self._votes[at][-1] - self._votes[at][-1 - count]
            point[at] = axis.to_unit(np.array(axis.low + np.argmax(votes)))
        return point


class _Prices:
    """Turns constraints into a price on each margin, which rises while its limit is missed and falls while it is met.

    A limit is on a mean, so a score must be linear in the margins: to rank by each run's own miss would hold the
    median to the limit.
    """

    def __init__(self, limits: int, dimensions: int) -> None:
        self._prices, self._generations = np.zeros(limits), 0
        self._squares = np.zeros(limits)  # the margins' mean squares, with the noise that a generation shares
        self._slopes = np.zeros((dimensions, limits))  # the directions in which the margins were last seen to rise

    def scores(self, points: Floats, values: Floats, margins: Floats) -> Floats:
        if not len(self._prices):
            return values
        self._generations += 1
        self._squares += max(1 - MEMORY, 1 / self._generations) * (np.square(margins).mean(axis=0) - self._squares)
        # It aims inside each limit by about the error of an average of the margins so far.
        misses = 2 / math.sqrt(self._generations + 15) - margins.mean(axis=0) / _or_one(np.sqrt(self._squares))
        self._prices = np.maximum(self._prices + PRICE_STEP * misses, 0)
        # An output of 0 or 1 is often the same at all points of a generation. Its earlier slopes then stand in.
        places, margins = _standardised(points), _standardised(margins)
        varies = margins.any(axis=0)
        self._slopes[:, varies] = MEMORY * self._slopes[:, varies] + places.T @ margins[:, varies]
        margins = np.where(varies, margins, _standardised(places @ self._slopes))
        return _standardised(values) + margins @ np.maximum(self._prices + PRICE_PUSH * misses, 0)


def _standardised(columns: Floats) -> Floats:
    shifted = columns - columns[0]  # so that equal numbers give exactly 0
    return (shifted - shifted.mean(axis=0)) / _or_one(shifted.std(axis=0))


def _or_one(scales: Floats) -> Floats:
    return np.where(scales > 0, scales, 1.0)
