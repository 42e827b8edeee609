"""One question of a study, with the method and the budget that it gets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.questions.base import Analysis, Question
from orchestrator.sampling.batch import Calls
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.user.calling.simulator import UserSimulator
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints
from policies.setting import Hindsight, Setting
from simulators.problem import Simulator
from simulators.streams import StepDraws, Stream, Streams


@dataclass(frozen=True)
class Stage:
    """A study has one stage that selects. With input data, a second infers the risk set."""

    question: Question
    method: Method
    budget: int
    time_share: float  # of the time limit, counting the stages before it
    streams: Streams
    stream_ids: Ints | None = None  # each system's id in its random stream. By default that is its index
    # These two are copied to the policy's `Setting`.
    hindsight: Hindsight | None = None
    in_order: bool = True
    own_name: str = ""  # in place of its question's, so that it has runs and random numbers of its own

    @property
    def name(self) -> str:
        return self.own_name or self.question.stage

    @cached_property
    def scenarios(self) -> int:
        return self.setting().scenarios if self.question.problem.scenario_count > 1 else 1

    @property
    def systems(self) -> int:
        return self.question.problem.alternative_count * self.scenarios

    def simulator(self) -> Simulator:
        simulator = self.question.study_simulator(self.streams)
        if isinstance(simulator, UserSimulator):
            simulator.stream_ids = self.stream_ids
        return simulator

    def news(self, calls: Calls) -> Any:
        """What a worker lacks for these calls, if their alternatives were listed after it got the stage."""
        problem = self.question.problem
        return problem.alternatives.news(calls.systems // self.scenarios) if isinstance(problem, UserProblem) else None

    def setting(self, earlier: Result | None = None) -> Setting:
        return self.question.study_setting(self.simulator(), self.budget, earlier)

    def analysis(self, config: StudyConfig, earlier: Result | None = None) -> Analysis:
        """Begin the stage, after those that gave the `earlier` result."""
        rng = StepDraws(self.streams, Stream.POLICY)
        scheduler = Scheduler(self.method, self._configured(config, earlier), rng, whole_rounds=True, keep_runs=True)
        return self.question.analysis(scheduler, self.streams, config)

    def taking_over(self, scheduler: Scheduler, config: StudyConfig, earlier: Result | None) -> Analysis:
        """As `analysis`, on a `scheduler` that has asked for runs and been told none."""
        scheduler.setting = self.method.within(self._configured(config, earlier))
        return self.question.analysis(scheduler, self.streams, config)

    def _configured(self, config: StudyConfig, earlier: Result | None) -> Setting:
        setting = replace(self.setting(earlier), in_order=self.in_order, hindsight=self.hindsight)
        confidence, stops = config.confidence or setting.confidence, self.question.stops_when_sure(config)
        return replace(setting, confidence=confidence, stops_when_sure=stops)
