"""Which alternatives are the best that meet some constraints, the best few, or on a Pareto front?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from orchestrator.answer.result import Result
from orchestrator.questions.aimed_scores import AimJudge
from orchestrator.questions.base import Inquiry, Judge, Question
from orchestrator.questions.evidence import Evidence
from orchestrator.sampling.channels import Asked
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from policies.arrays import Floats
from policies.policy import Policy
from policies.setting import Setting
from simulators.problem import Problem, Simulator
from simulators.streams import Streams
from simulators.uncertain import UncertainProblem

if TYPE_CHECKING:
    from orchestrator.config.schema import StudyConfig

ONLY_THE_BEST = (
    "it seeks the best mean alone. With constraints, top or a front, use race, equal, explore or max_variance"
)


@dataclass(frozen=True)
class Aimed(Question):
    """With input data, a study answers it as if the most likely inputs were true."""

    metrics: ClassVar = ("pgs", "pcs", "misclassified", "observations", "conclusive", "wrong")

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        return not Asked.by(problem).is_plain

    def accepts(self, policy: Policy) -> bool:
        return True

    def check_method(self, method: Method) -> None:
        if not method.policy.serves_any_aim and type(method.policy).__module__.startswith("policies."):
            raise ValueError(ONLY_THE_BEST)
        if method.selection is not None or (method.stopping is not None and method.conclusion_rule is None):
            raise ValueError("its selection or stopping rule is for the best mean, with no constraints, top or front")

    def check_for_sweep(self, method: Method) -> None:
        self.check_method(method)
        if self.problem.scenario_count > 1:
            raise ValueError("constraints, top and a front are not supported with several scenarios")

    def usual_metrics(self, method: Method) -> list[str]:
        return list(self.metrics if method.conclusion_rule else self.metrics[:3])

    def judge(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Judge:
        aim = self.asked.aim(self.problem)
        assert aim is not None
        return AimJudge(aim, method, truth)

    def usual_policy(self, config: "StudyConfig") -> str:
        return "race"

    def study_policy(self, policy: Policy) -> Policy:
        return policy

    def study_simulator(self, streams: Streams) -> Simulator:
        problem = self.problem
        return problem.most_likely(streams) if isinstance(problem, UncertainProblem) else problem.simulator(streams)

    def study_setting(self, simulator: Simulator, budget: int, earlier: Result | None) -> Setting:
        return replace(super().study_setting(simulator, budget, earlier), scenarios=1)

    def inquiry(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Inquiry:
        return Evidence(self, scheduler)
