"""Points from all over the space, which say where a local search should begin."""

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.local.design import Usable
from policies.search.space import Space

MOST_KEPT = 400
MOST_RUNS = 4  # of one point
WIDEST, NARROWEST = 0.2, 0.01  # of a local search's first spread


class Scouts:
    """Every point is run on replication 0, and the best on a few more, so that luck alone does not lead."""

    def __init__(self, space: Space, tolerances: Floats, usable: Usable, rng: np.random.Generator) -> None:
        self._space, self._tolerances, self._usable, self._rng = space, tolerances, usable, rng
        self._is_choice = np.array([axis.is_choice for axis in space.axes])
        self._points = np.zeros((0, space.dimensions))
        self._outcomes = np.zeros((0, MOST_RUNS, 1 + len(tolerances)))  # NaN until it is run
        self._uses = np.zeros(0, np.int64)  # local searches that began there
        self._asked = np.zeros(0, np.int64), np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self._points)

    def ask(self, count: int, reruns: int) -> tuple[Floats, Ints]:
        """The points and replications of so many runs, of which up to `reruns` are of the best points so far."""
        ranked = self._ranked()[: max(reruns, len(self) // 8)]
        runs = (~np.isnan(self._outcomes[ranked, :, 0])).sum(axis=1)
        again, replications = ranked[runs < MOST_RUNS][:reruns], runs[runs < MOST_RUNS][:reruns]
        new = self._spread_out(count - len(again))
        if not len(self._asked[0]):
            new[0] = self._space.snap(self._space.start)
        places = np.concatenate([again, len(self) + np.arange(len(new))])
        self._asked = places, np.concatenate([replications, np.zeros(len(new), np.int64)])
        self._points = np.concatenate([self._points, new])
        self._outcomes = np.concatenate([self._outcomes, np.full((len(new), *self._outcomes.shape[1:]), np.nan)])
        self._uses = np.concatenate([self._uses, np.zeros(len(new), np.int64)])
        return self._points[places], self._asked[1]

    def tell(self, outcomes: Floats) -> None:
        """Take in what those runs gave, as (run, output)."""
        self._outcomes[self._asked] = outcomes
        self._keep(np.flatnonzero(~np.isnan(self._outcomes[:, 0, 0])))
        self._keep(np.sort(np.unique(self._points, axis=0, return_index=True)[1]))
        self._keep(np.sort(self._ranked()[:MOST_KEPT]))

    def best(self) -> Floats:
        """The best point so far, or the start if none has run."""
        return self._points[self._ranked()[0]] if len(self) else self._space.start

    def better_than(self, values: Floats, margin: float) -> tuple[Floats, float] | None:
        """The best point and a narrow spread, if it seems feasible and beat these values on the same replications."""
        at = self._ranked()[0]
        leads = self._outcomes[at, : len(values), 0] - values
        leads, is_feasible = leads[~np.isnan(leads)], (np.nanmean(self._outcomes[at, :, 1:], axis=0) >= 0).all()
        is_better = len(leads) > 0 and leads.min() > 0 and leads.mean() > margin
        if not (is_better and is_feasible and self._usable(self._points[[at]])[0]):
            return None
        self._uses[at] += 1
        return self._points[at], NARROWEST * 0.3 ** max(self._uses[at] - 2, 0)

    def origin(self, visited: Floats) -> tuple[Floats, float] | None:
        """A good point that is far from any better one and from those `visited`, and a spread to begin with there.

        Such a point is likely to lie in a valley of its own, as in nearest-better clustering (Preuss 2010).
        """
        ranked = self._ranked()
        ranked = ranked[self._usable(self._points[ranked])] if len(ranked) else ranked
        if not len(ranked):
            return None
        points = self._points[ranked]
        gaps = np.where(np.tri(len(points), k=-1, dtype=bool), self._distances(points, points), 2.0).min(axis=1)
        if len(visited):
            gaps = np.minimum(gaps, self._distances(points, visited).min(axis=1))
        scores = gaps * np.exp(-3 * np.arange(len(points)) / len(points)) * 0.3 ** self._uses[ranked]
        at = int(np.argmax(scores))
        spread = np.clip(gaps[at] / 3, NARROWEST, WIDEST) * 0.3 ** self._uses[ranked[at]]
        self._uses[ranked[at]] += 1
        return points[at], float(spread)

    def _keep(self, rows: Ints) -> None:
        self._points, self._outcomes, self._uses = self._points[rows], self._outcomes[rows], self._uses[rows]

    def _spread_out(self, count: int) -> Floats:
        """A Latin hypercube, with other points in place of those that cannot be run."""
        strata = self._rng.permuted(np.tile(np.arange(count), (self._space.dimensions, 1)), axis=1).T
        points = self._space.snap((strata + self._rng.random(strata.shape)) / count)
        if (unusable := ~self._usable(points)).any():
            points[unusable] = self._space.draw(self._rng, int(unusable.sum()))
        return points

    def _distances(self, points: Floats, others: Floats) -> Floats:
        """The root mean square difference along the ordered axes, plus the part of the choices that differ."""
        squares, changes = np.zeros((2, len(points), len(others)))
        for at, is_choice in enumerate(self._is_choice):
            differences = points[:, at, None] - others[:, at]
            if is_choice:
                changes += (differences != 0) / self._is_choice.sum()
            else:
                squares += differences**2 / (~self._is_choice).sum()
        return np.asarray(np.sqrt(squares) + changes)

    def _ranked(self) -> Ints:
        """The best first: those that seem feasible by their objective, and then the others by how far they miss."""
        if not len(self):
            return np.zeros(0, np.int64)
        outcomes = self._outcomes.copy()
        ran: Flags = ~np.isnan(outcomes[..., 0])
        for replication in range(1, MOST_RUNS):
            if (rows := ran[:, replication]).any():
                # Take out what the replication adds to every point, so that points with fewer runs compare fairly.
                earlier = outcomes[rows, :replication, 0].mean(axis=1)
                outcomes[rows, replication, 0] -= np.median(outcomes[rows, replication, 0] - earlier)
        means = np.nanmean(outcomes, axis=1)
        missed = np.maximum(-means[:, 1:] - self._tolerances, 0)
        return np.lexsort((-means[:, 0], (missed / np.maximum(missed.max(axis=0), 1e-300)).sum(axis=1)))
