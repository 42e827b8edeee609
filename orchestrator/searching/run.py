"""A search from its plan to its files."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.result import Result
from orchestrator.answer.searched import Searched
from orchestrator.errors import SimulatorError
from orchestrator.questions.described import described
from orchestrator.questions.search_views import views_of
from orchestrator.sampling.setting import sign_of
from orchestrator.searching.budget import LEAST_ESTIMATE
from orchestrator.searching.estimates import CUT_SHORT, flattered, unraced, with_fresh_mean
from orchestrator.searching.exploration import Exploration
from orchestrator.searching.finalists import around, distinct, finalists, winner_of, with_start
from orchestrator.searching.fresh import FreshStages
from orchestrator.searching.plan import SolverPlan
from orchestrator.searching.races import Race, race, with_needed_budget
from orchestrator.searching.record import GrowingRecord
from orchestrator.study.executor import Executor
from orchestrator.study.files import Used
from orchestrator.study.run import Conclusion, ExecutorFor, StudyRun
from orchestrator.user.alternatives.listing import Alternatives
from policies.arrays import Floats

ALL_FAILED = (
    "It has no estimate, since every point that was to be confirmed failed in a fresh run. If the model fails by "
    "chance, set on_failure to retry. The last {}"
)


@dataclass
class SearchRun(StudyRun):
    """Search, race the finalists if that is called for, and estimate the winner. Each has random numbers of its own."""

    plan: SolverPlan

    def __post_init__(self) -> None:
        self._exploration: Exploration | None = None
        self._stages: FreshStages | None = None
        self._won: Race | None = None
        self._alternatives: Alternatives = self.plan.points  # those of the result

    def value_of(self, label: str) -> Any:
        return self._alternatives.value_of(label)

    def _conclude(self, executor: Executor, executor_for: ExecutorFor) -> Conclusion:
        assert isinstance(self.record, GrowingRecord)
        plan, shares = self.plan, self.plan.shares
        self._exploration = exploration = Exploration(plan, self.record, self.registry)
        with executor:
            ended = exploration.run(executor)
            executor.conclude(plan.stages[0].name)
        if ended == "time" or plan.config.budget is None:  # the rest keeps its proportion to the search
            total = exploration.spent * shares.total // shares.search(exploration.races)
            shares = replace(shares, total=min(max(total, exploration.spent + 100 * shares.scenarios), shares.total))
        self._stages = stages = FreshStages(plan, executor, executor_for, self.registry)
        left = shares.own - exploration.spent
        try:
            result = self._confirmed(stages, left, shares.estimate())
        except SimulatorError as error:
            if not plan.problem.drops_failures:
                raise
            result = replace(
                self._unmeasured("rule"), warnings=[ALL_FAILED.format(str(error).partition("The last ")[2])]
            )
        return Conclusion(replace(result, ended="time") if ended == "time" else result, self._used())

    def _confirmed(self, stages: FreshStages, left: int, reserve: int) -> Result:
        assert self._exploration is not None
        plan, search = self.plan, self._exploration.search
        rows = finalists(search, plan.start) if self._exploration.races else []
        if plan.shares.risk:
            rows = distinct([*rows, *around(rows[0], search.space)])
        if len(rows) < 2 or left - reserve < plan.shares.first_round():
            return self._estimated(stages, left)
        self._won = won = race(plan, stages, rows, left - reserve)
        self._alternatives = won.problem.alternatives
        result, fresh = with_fresh_mean(won.result, won.problem, stages, left - stages.spent)
        return self._as_raced(stages.risk_set(won.problem, result) if plan.shares.risk else result, won, fresh)

    def _as_raced(self, result: Result, won: Race, fresh: int) -> Result:
        searched = self._searched(result, won.rows[result.focus])
        searched = replace(
            searched, is_raced=True, moves=won.moves, has_all_neighbours=won.has_all_neighbours, fresh_runs=fresh
        )
        shares = self.plan.shares
        share = (shares.own - shares.search(is_raced=True) - shares.estimate()) / shares.total
        return replace(with_needed_budget(result, share), search=searched)

    def _estimated(self, stages: FreshStages, left: int) -> Result:
        assert self._exploration is not None
        plan, search = self.plan, self._exploration.search
        rows = with_start(winner_of(search), plan.start, search.space)
        self._alternatives = listed = plan.ranges.listed(np.array(rows))
        start = None if plan.start is None else listed.labels[-1]
        # A lone point's delta would be taken for the half width that is wanted.
        problem = stages.problem(listed, baseline=start, delta=0.0, deltas=None)
        estimated = stages.estimate(problem, max(left, LEAST_ESTIMATE * len(rows) * plan.shares.scenarios))
        result = unraced(estimated, listed.labels[0], start)
        result = replace(result, ended="budget") if result.ended == "rule" else result
        return replace(result, search=self._searched(result, rows[listed.labels.index(result.focus)]))

    def _searched(self, result: Result, selected: Floats) -> Searched:
        plan, exploration = self.plan, self._exploration
        assert exploration is not None
        fresh = self._stages.observations if self._stages else 0
        return Searched(
            ranges=plan.ranges.in_words(),
            solver=type(plan.method.solver).__name__,
            start=plan.start_label,
            points=exploration.points,
            runs=exploration.observations,
            other_runs=fresh - result.observations,
            fixed=plan.ranges.fixed,
            failed=exploration.failed_points,
            fault=exploration.fault,
            retries=exploration.retries,
            on_bounds=plan.ranges.bounds_at(selected),
            views=views_of(exploration.search.trace(), plan.ranges, sign_of(plan.problem), selected),
        )

    def _used(self) -> list[Used]:
        assert self._exploration is not None
        return [self._exploration.used, *(self._stages.used if self._stages else ())]

    def _keep_result_so_far(self, ended: str) -> None:
        if self._won is not None:
            result = self._as_raced(flattered(replace(self._won.result, ended=ended), CUT_SHORT), self._won, 0)
            self._keep(Conclusion(result, self._used()))
        elif self._exploration is not None and self._exploration.observations:
            self._keep(Conclusion(self._unmeasured(ended), self._used()))

    def _unmeasured(self, ended: str) -> Result:
        """The solver's recommendation, with no mean: the runs that found it would flatter it."""
        assert self._exploration is not None
        winner = winner_of(self._exploration.search)
        self._alternatives = listed = self.plan.ranges.listed(winner[None])
        (label,), question = (
            listed.labels,
            replace(self.plan.stages[0].question, problem=self.plan.problem.listing(listed)),
        )
        problem, goal = (
            question.problem,
            question.goal.named(next(iter(self.record.caches[self.plan.stages[0].name].names))),
        )
        result = Result(
            selected=label,
            label=label,
            goal=str(problem.goal),
            alternatives=[Estimate(label, None, None, None, None, 0)],
            probability_best=None,
            probability_good=None,
            opportunity_cost=None,
            delta=problem.delta,
            target=self.plan.shares.target,
            ended=ended,
            history=[],
            chosen=[label],
            top=[label],
            sought=None if goal.is_plain else goal,
        )
        result = replace(described(result, question, None), objective=next(iter(goal.goals)))
        return replace(result, search=self._searched(result, winner))
