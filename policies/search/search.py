"""A search under way: the one loop around a solver, for studies, sweeps and benchmarks."""

from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.solver import Outcome, Round, Solver, Task

MOST_IDLE_ROUNDS = 200  # in a row that ask for nothing new, after which the solver is taken to have finished


class Runs(NamedTuple):
    """Runs to make."""

    places: Ints  # of their points, which are numbered in the order in which they were first asked for
    values: Floats  # (run, axis): the parameters' values
    replications: Ints


class Trace(NamedTuple):
    """Every run so far, in order, and the solver's recommendations."""

    points: Floats  # (run, axis), in the unit cube
    replications: Ints
    outcomes: Floats  # (run, 1 + limit): the signed objective and then the margins, or NaN where the run failed
    spent: Ints  # the runs made before each recommendation. The first is 0
    bests: Floats  # (recommendation, axis), in the unit cube


class Search:
    """Asks for each run once, never against `where`, and never at a point that has failed."""

    def __init__(self, solver: Solver, task: Task, rng: np.random.Generator) -> None:
        self.space, self._name, self._width = task.space, type(solver).__name__, 1 + len(task.tolerances)
        self.spent = 0
        self.best = self.space.snap(task.space.start)
        self.rivals = np.zeros((0, self.space.dimensions))
        self._places: dict[bytes, int] = {}
        self._failed: set[int] = set()
        self._known: dict[tuple[int, int], list[float]] = {}  # by place and replication
        self._wanted: list[tuple[int, int] | None] = []  # by the present round. None is a run that cannot be made
        self._made: list[tuple[Floats, Ints, Floats]] = []
        self._bests: list[tuple[int, Floats]] = []
        self._rounds = solver.rounds(task, rng)
        self.pending = self._advance(None)  # the next round's new runs, or None if the solver has finished

    def tell(self, outcomes: Floats) -> None:
        """Take in what the `pending` runs gave, as (run, 1 + limit), and move on to the next round."""
        assert self.pending is not None
        places, values, replications = self.pending
        failed = np.asarray(~np.isfinite(outcomes).all(axis=1))
        outcomes = np.where(failed[:, None], np.nan, outcomes)
        self._failed.update(places[failed].tolist())
        self._known.update(
            zip(zip(places.tolist(), replications.tolist(), strict=True), outcomes.tolist(), strict=True)
        )
        self._made.append((self.space.to_points(values), replications, outcomes))
        self.spent += len(places)
        self.pending = self._advance(self._outcome())

    def can_run(self, points: Floats) -> Flags:
        """Which points are allowed, and have never failed."""
        places = [self._places.get(row.tobytes()) for row in self.space.to_values(points)]
        return self.space.allows(points) & np.array([place not in self._failed for place in places], bool)

    def trace(self) -> Trace:
        empty = np.zeros((0, self.space.dimensions)), np.zeros(0, np.int64), np.zeros((0, self._width))
        points, replications, outcomes = (np.concatenate(parts) for parts in zip(empty, *self._made, strict=True))
        spent, bests = zip(*self._bests, strict=True)
        return Trace(points, replications, outcomes, np.array(spent), np.array(bests))

    def _outcome(self) -> Outcome:
        nothing = [np.nan] * self._width
        rows = np.array([nothing if run is None else self._known[run] for run in self._wanted]).reshape(-1, self._width)
        return Outcome(rows[:, 0], rows[:, 1:])

    def _advance(self, outcome: Outcome | None) -> Runs | None:
        runs = None
        for _ in range(MOST_IDLE_ROUNDS):
            try:
                asked = self._checked(next(self._rounds) if outcome is None else self._rounds.send(outcome))
            except StopIteration:
                break
            recommended = self.space.snap(np.array([asked.best, *asked.rivals]))
            usable = self.can_run(recommended)
            self.best, self.rivals = recommended[0] if usable[0] else self.best, recommended[1:][usable[1:]]
            if runs := self._new_runs(asked):
                break
            outcome = self._outcome()
        self._bests.append((self.spent, self.best))
        return runs

    def _checked(self, asked: Round) -> Round:
        """Raises ValueError for a round that a solver of the user's has got wrong."""
        if not isinstance(asked, Round):
            raise ValueError(f"{self._name}.rounds must yield a Round, not {asked!r:.60}")
        points, replications, size = (
            np.asarray(asked.points, float),
            np.asarray(asked.replications),
            self.space.dimensions,
        )
        others = [np.asarray(each, float) for each in (asked.best, *asked.rivals)]
        if points.shape[1:] != (size,) or any(each.shape != (size,) for each in others):
            raise ValueError(f"{self._name} must give points as rows of {size} numbers")
        if np.isnan(points).any() or np.isnan(others).any():
            raise ValueError(f"{self._name} gave a point with NaN in it")
        is_numbered = replications.shape == points.shape[:1] and replications.dtype.kind in "iu"
        if not is_numbered or not ((replications >= 0) & (replications < 2**31)).all():
            raise ValueError(f"{self._name} must give each point a replication, which is a whole number from 0 to 2³¹")
        return Round(points, replications.astype(np.int64), others[0], others[1:])

    def _new_runs(self, asked: Round) -> Runs | None:
        values, allowed = self.space.to_values(asked.points), self.space.allows(asked.points).tolist()
        self._wanted, new = [], dict[tuple[int, int], int]()
        for at, replication in enumerate(asked.replications.tolist()):
            if not allowed[at]:
                self._wanted.append(None)
                continue
            place = self._places.setdefault(values[at].tobytes(), len(self._places))
            run = place, replication
            if run not in self._known and place not in self._failed:
                new.setdefault(run, at)
            self._wanted.append(run if run in self._known or run in new else None)
        if not new:
            return None
        places, replications = np.array(list(new), np.int64).T
        return Runs(places, values[list(new.values())], replications)
