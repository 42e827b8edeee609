"""All that is needed to run a study of ranges."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.schema import StudyConfig
from orchestrator.config.solvers import SearchMethod
from orchestrator.errors import UserError
from orchestrator.searching.budget import Shares
from orchestrator.searching.points import Points
from orchestrator.searching.record import GrowingRecord
from orchestrator.study.journal import JOURNAL, Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.study.record import Record
from orchestrator.study.registry import registered
from orchestrator.user.alternatives.ranges import Ranges
from orchestrator.user.identity.systems import CellHashes, system_ids
from orchestrator.user.problem import UserProblem
from policies.arrays import Floats, Ints
from policies.search.search import Search
from policies.search.space import Space

MOST_REPLAYED = 10  # stored points that are listed at the start, so that some of their runs can be replayed


@dataclass(frozen=True)
class SearchPlan(StudyPlan):
    """Its `stages` are those that come first: the search or, if the space is listed, the race of all its points."""

    ranges: Ranges
    start: Floats | None  # the user's, as a row of values
    shares: Shares
    asked: StudyConfig  # with its policies, which the later stages need
    catalogue: Catalogue
    cells: CellHashes

    @property
    def problem(self) -> UserProblem:
        problem = super().problem
        assert isinstance(problem, UserProblem)
        return problem

    @property
    def spends_its_budget(self) -> bool:
        """As any study does that has one, and no `confidence` to stop at."""
        return self.config.budget is not None and not self.shares.has_confidence

    @property
    def start_label(self) -> str | None:
        return None if self.start is None else self.ranges.label_of(self.start)


@dataclass(frozen=True)
class SolverPlan(SearchPlan):
    """A space that is too large to list."""

    method: SearchMethod
    space: Space

    @property
    def points(self) -> Points:
        assert isinstance(self.problem.alternatives, Points)
        return self.problem.alternatives

    @property
    def always_races(self) -> bool:
        """Without either, the winner is only estimated. A risk set needs rivals."""
        return self.shares.has_confidence or self.shares.risk > 0

    def begin(self) -> Search:
        """The search, about to make its first round."""
        stage = self.stages[0]
        return self.method.begin(
            self.space, stage.streams, tuple(each.slack for each in stage.question.goal.channels[1:])
        )

    def systems_at(self, places: Ints) -> Ints:
        scenarios = self.stages[0].scenarios
        return (places[:, None] * scenarios + np.arange(scenarios)).ravel()

    def registered_systems(self) -> Iterator[tuple[UserProblem, int, Ints]]:
        """None, since each round registers its own."""
        return iter(())

    def record(self, folder: Path | None) -> Record:
        """With some of the stored points listed, so that the checks of a resumed study have runs to replay."""
        record = GrowingRecord(self.stages[0], Journal(folder and folder / JOURNAL))
        rows = {}
        for entry in registered(folder, MOST_REPLAYED) if folder else ():
            with contextlib.suppress(UserError, KeyError):  # it lies outside today's ranges
                values = self.ranges.start_values(entry["value"])
                rows[values.tobytes()] = values
        if rows:
            values = np.array(list(rows.values()))
            ids = system_ids(self.problem.listing(self.ranges.listed(values)), self.stages[0].scenarios, self.cells)
            record.add_systems(self.systems_at(self.points.add(values)), ids.runs)
        return record
