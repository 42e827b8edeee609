"""A search from its plan to its files."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.result import Result
from orchestrator.answer.searched import Searched
from orchestrator.questions.described import described
from orchestrator.questions.search_views import views_of
from orchestrator.sampling.setting import sign_of
from orchestrator.searching.budget import LEAST_ESTIMATE
from orchestrator.searching.estimates import unraced, with_fresh_mean
from orchestrator.searching.exploration import Exploration
from orchestrator.searching.finalists import finalists, winner_of, with_start
from orchestrator.searching.fresh import RACE_TIME, FreshStages
from orchestrator.searching.plan import SearchPlan, SolverPlan
from orchestrator.searching.races import as_whole, race
from orchestrator.searching.record import GrowingRecord
from orchestrator.study.executor import Executor
from orchestrator.study.run import Conclusion, ExecutorFor, StudyRun, run_stages
from orchestrator.user.alternatives.listing import Alternatives
from policies.arrays import Floats


@dataclass
class ListedRun(StudyRun):
    """A space that is small enough to list is raced as any list is. Its winner is then estimated afresh."""

    plan: SearchPlan

    def _conclude(self, executor: Executor, executor_for: ExecutorFor) -> Conclusion:
        plan = self.plan
        for stage in plan.stages:
            executor.timer.allow(stage.name, RACE_TIME * stage.time_share)
        raced, used = run_stages(plan, executor)
        raced = as_whole(raced, plan.asked.confidence, plan.shares.of_error)
        stages = FreshStages(plan, executor, executor_for, self.registry)
        result, fresh = with_fresh_mean(raced, plan.problem, stages, plan.shares.total - self.record.used)
        searched = Searched(
            ranges=plan.ranges.in_words(),
            solver=None,
            start=plan.start_label,
            points=plan.problem.alternative_count,
            runs=0,
            other_runs=stages.observations - fresh,
            fresh_runs=fresh,
            is_raced=True,
        )
        return Conclusion(replace(result, search=searched), used + stages.used)


@dataclass
class SearchRun(StudyRun):
    """Search, race the finalists if that is called for, and estimate the winner. Each has random numbers of its own."""

    plan: SolverPlan

    def __post_init__(self) -> None:
        self._exploration: Exploration | None = None
        self._stages: FreshStages | None = None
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
        rows = finalists(exploration.search, plan.start) if exploration.races else []
        affordable = (left - shares.estimate()) // (shares.first_stage * shares.scenarios)
        if len(rows) > 1 and affordable >= 2 + shares.has_start:
            result = self._raced(stages, rows, left, shares.estimate())
        else:
            result = self._estimated(stages, left)
            result = replace(result, ended="budget" if result.ended == "rule" else result.ended)
        return Conclusion(
            replace(result, ended="time") if ended == "time" else result, [exploration.used, *stages.used]
        )

    def _raced(self, stages: FreshStages, rows: list[Floats], left: int, reserve: int) -> Result:
        won = race(self.plan, stages, rows, left - reserve)
        self._alternatives = won.problem.alternatives
        result, fresh = with_fresh_mean(won.result, won.problem, stages, left - stages.spent)
        if self.plan.shares.risk:
            result = stages.risk_set(won.problem, result)
        searched = self._searched(result, won.rows[result.focus])
        searched = replace(
            searched, is_raced=True, moves=won.moves, has_all_neighbours=won.has_all_neighbours, fresh_runs=fresh
        )
        return replace(result, search=searched)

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
        return replace(result, search=self._searched(result, rows[listed.labels.index(result.focus)]))

    def _searched(self, result: Result, selected: Floats) -> Searched:
        plan, exploration = self.plan, self._exploration
        assert exploration is not None
        fresh = self._stages.observations if self._stages else 0
        return Searched(
            ranges=plan.ranges.in_words(),
            solver=type(plan.solver).__name__,
            start=plan.start_label,
            points=exploration.points,
            runs=exploration.observations,
            other_runs=fresh - result.observations,
            failed=exploration.failed_points,
            fault=exploration.fault,
            retries=exploration.retries,
            on_bounds=plan.ranges.bounds_at(selected),
            views=views_of(exploration.search.trace(), plan.ranges, sign_of(plan.problem), selected),
        )

    def _keep_result_so_far(self, ended: str) -> None:
        """The solver's recommendation, with no mean: the runs that found it would flatter it."""
        if (exploration := self._exploration) is None or not exploration.observations:
            return
        winner = winner_of(exploration.search)
        self._alternatives = listed = self.plan.ranges.listed(winner[None])
        result = self._unmeasured(listed, ended)
        result = replace(result, search=self._searched(result, winner))
        self._keep(Conclusion(result, [exploration.used, *(self._stages.used if self._stages else ())]))

    def _unmeasured(self, listed: Alternatives, ended: str) -> Result:
        (label,), problem = listed.labels, self.plan.problem.listing(listed)
        result = Result(
            selected=label,
            label=label,
            goal=str(problem.goal),
            alternatives=[Estimate(label, None, None, None, None, 0)],
            probability_best=None,
            probability_good=None,
            opportunity_cost=None,
            delta=problem.delta,
            target=self.plan.asked.confidence or 0.95,
            ended=ended,
            history=[],
            chosen=[label],
            top=[label],
        )
        return described(result, replace(self.plan.stages[0].question, problem=problem), None)
