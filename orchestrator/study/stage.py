"""One question of a study, with the method and the budget that it gets."""

from dataclasses import dataclass, replace

from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.questions.base import Analysis, Question
from orchestrator.sampling.batch import Batch
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.study.cache import ObservationCache
from policies.setting import Setting
from simulators.problem import Simulator
from simulators.streams import StepDraws, Stream, Streams


@dataclass(frozen=True)
class Stage:
    """A study selects, and with input data it then infers the risk set."""

    question: Question
    method: Method
    budget: int
    time_share: float  # of the time limit, counting the stages before it
    streams: Streams

    @property
    def name(self) -> str:
        return self.question.stage

    @property
    def systems(self) -> int:
        """At most."""
        return self.question.problem.alternative_count * self.question.problem.scenario_count

    def ledger(self) -> ObservationCache:
        """An empty one."""
        names = self.question.problem.output_names
        return ObservationCache(self.systems, names, self.question.goal.outputs_among(names) if names else ())

    def check_outputs(self, batches: list[Batch]) -> None:
        """Raises UserError if one that is needed is missing, so that this is found before a long round ends."""
        for batch in batches:
            if batch.outputs and not self.question.problem.output_names:
                self.question.goal.outputs_among(batch.outputs)

    def simulator(self) -> Simulator:
        return self.question.study_simulator(self.streams)

    def setting(self, earlier: Result | None = None) -> Setting:
        return self.question.study_setting(self.simulator(), self.budget, earlier)

    def analysis(self, config: StudyConfig, earlier: Result | None = None, in_order: bool = True) -> Analysis:
        """Begin the stage, after those that gave the `earlier` result. `in_order` is as in a `Setting`."""
        rng = StepDraws(self.streams, Stream.POLICY)
        setting = replace(self.setting(earlier), in_order=in_order)
        if config.confidence is not None:
            setting = replace(setting, confidence=config.confidence, stops_when_sure=True)
        scheduler = Scheduler(self.method, setting, rng, whole_rounds=True, keep_runs=True)
        return self.question.analysis(scheduler, self.streams, config)
