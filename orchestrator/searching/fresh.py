"""Ordinary stages on a few points of a search, each with random numbers that nothing before it has used."""

from dataclasses import replace
from typing import Any

from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.questions.base import Question
from orchestrator.questions.lookup import questions_of
from orchestrator.searching.plan import SearchPlan
from orchestrator.study.driver import Driver
from orchestrator.study.executor import Executor
from orchestrator.study.files import Used
from orchestrator.study.plan import checked_stage, method_for, stage_for
from orchestrator.study.record import Record
from orchestrator.study.registry import Registry
from orchestrator.study.run import ExecutorFor
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.digests import digest
from orchestrator.user.identity.systems import system_ids
from orchestrator.user.problem import UserProblem

RACE_TIME = 0.95  # the share of the time limit, less the risk set's, by which a race must end


class FreshStages:
    """Runs one after another, and keeps count."""

    def __init__(self, plan: SearchPlan, first: Executor, executor_for: ExecutorFor, registry: Registry | None) -> None:
        """`first` has made the runs so far. Without a `registry`, nothing is stored."""
        self.plan, self._first, self._executor_for, self._registry = plan, first, executor_for, registry
        self.used: list[Used] = []
        self.spent = 0  # calls that have ended, with those that were given up
        self.observations = 0

    def problem(self, alternatives: Alternatives, **changes: Any) -> UserProblem:
        """The plan's problem on these. Leaks have been looked for already, in a model that had not yet run."""
        return self.plan.problem.listing(alternatives, **{"check_leaks": False, "baseline": None, **changes})

    def race(self, problem: UserProblem, budget: int, confidence: float, number: int) -> Result:
        config = replace(self.plan.asked, confidence=confidence)
        time_share = RACE_TIME * (1 - self.plan.shares.risk_share)
        return self._run(f"confirm{number}", questions_of(problem)[0], config, budget, time_share)

    def estimate(self, problem: UserProblem, budget: int) -> Result:
        """The same number of runs of each."""
        systems = problem.alternative_count * self.plan.shares.scenarios
        runs = budget // systems
        config = replace(self.plan.asked, confidence=None, policy={"use": "race", "first_stage": runs})
        return self._run("estimate", questions_of(problem)[0], config, runs * systems, 1.0)

    def risk_set(self, problem: UserProblem, earlier: Result) -> Result:
        plan = self.plan
        return self._run("risk", questions_of(problem)[1], plan.asked, plan.shares.risk, 1.0, earlier)

    def _run(
        self,
        kind: str,
        question: Question,
        config: StudyConfig,
        budget: int,
        time_share: float,
        earlier: Result | None = None,
    ) -> Result:
        plan, allowance, problem = self.plan, question.allowance(config), question.problem
        assert isinstance(problem, UserProblem)
        method = method_for(question, allowance, question.default_policy(config), budget, plan.catalogue).value
        # Another list or question gets other numbers, since it may have been chosen after a look at these.
        outputs = self._first.record.caches[plan.stages[0].name].names
        streams = sorted(system_ids(problem, 1, plan.cells).streams.tolist())
        name = f"{kind}-{digest(streams, question.definition(outputs))[:8]}"
        method = replace(method, in_flight=plan.stages[0].method.in_flight)
        stage = checked_stage(stage_for(question, method, budget, time_share, config.seed, name), allowance.key, config)

        ids = system_ids(problem, stage.scenarios, plan.cells).runs
        if self._registry is not None:
            self._registry.add(problem, stage.scenarios, ids)
        record = Record([stage], self._first.record.journal, {name: ids})
        self._first.timer.begin([stage], self._first.record.used + self.spent)
        driver = Driver(stage, config, earlier)
        try:
            with self._executor_for([stage], record) as executor:
                result = driver.run(executor)
                executor.finish()
        finally:
            self.used.append(Used.first(stage, record, driver.counts))
            self.spent += driver.spent
            self.observations += int(driver.counts.sum())
        return result
