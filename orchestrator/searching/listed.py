"""A study of ranges that have few enough points to list."""

from dataclasses import dataclass, replace

from orchestrator.answer.result import Result
from orchestrator.answer.searched import Searched
from orchestrator.searching.budget import ESTIMATE_SHARE
from orchestrator.searching.estimates import CUT_SHORT, flattered, with_fresh_mean
from orchestrator.searching.fresh import RACE_TIME, FreshStages
from orchestrator.searching.plan import SearchPlan
from orchestrator.searching.races import as_whole, with_needed_budget
from orchestrator.study.executor import Executor
from orchestrator.study.run import Conclusion, ExecutorFor, StudyRun, run_stages


@dataclass
class ListedRun(StudyRun):
    """They are raced as any list is. The winner is then estimated afresh."""

    plan: SearchPlan

    def _conclude(self, executor: Executor, executor_for: ExecutorFor) -> Conclusion:
        plan = self.plan
        for stage in plan.stages:
            executor.timer.allow(stage.name, RACE_TIME * stage.time_share)
        raced, used = run_stages(plan, executor)
        stages = FreshStages(plan, executor, executor_for, self.registry)
        result, fresh = with_fresh_mean(raced, plan.problem, stages, plan.shares.total - self.record.used)
        return Conclusion(self._as_search(result, fresh, stages.observations - fresh), used + stages.used)

    def _keep(self, conclusion: Conclusion) -> None:
        if conclusion.result.search is None:  # it is the race so far, after a failure or an interrupt
            conclusion = conclusion._replace(result=self._as_search(flattered(conclusion.result, CUT_SHORT), 0, 0))
        super()._keep(conclusion)

    def _as_search(self, result: Result, fresh_runs: int, other_runs: int) -> Result:
        plan = self.plan
        searched = Searched(
            ranges=plan.ranges.in_words(),
            solver=None,
            start=plan.start_label,
            points=plan.problem.alternative_count,
            runs=0,
            other_runs=other_runs,
            fixed=plan.ranges.fixed,
            fresh_runs=fresh_runs,
            is_raced=True,
        )
        result = as_whole(result, plan.shares.target, plan.shares.of_error)
        return replace(with_needed_budget(result, 1 - ESTIMATE_SHARE), search=searched)
