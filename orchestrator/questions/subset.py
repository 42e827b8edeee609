"""Which alternatives are the best that meet some constraints, the best few, or on a Pareto front?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from orchestrator.answer.result import Result
from orchestrator.questions.base import Analysis, Question, Scorer
from orchestrator.questions.selection import SelectionAnalysis
from orchestrator.questions.subset_scores import SubsetScorer
from orchestrator.sampling.goal import SelectionGoal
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
class BestSubset(Question):
    """With input data, a study answers it as if the most likely inputs were true."""

    metrics: ClassVar = ("pgs", "pcs", "misclassified", "observations", "conclusive", "wrong")

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        return not SelectionGoal.of(problem).is_plain

    def accepts(self, policy: Policy) -> bool:
        return True

    def check_method(self, method: Method) -> None:
        if not method.policy.serves_any_goal and type(method.policy).__module__.startswith("policies."):
            raise ValueError(ONLY_THE_BEST)
        if method.selection is not None or (method.stopping is not None and method.conclusion_rule is None):
            raise ValueError("its selection or stopping rule is for the best mean, with no constraints, top or front")

    def check_for_sweep(self, method: Method) -> None:
        self.check_method(method)
        if self.problem.scenario_count > 1:
            raise ValueError("constraints, top and a front are not supported with several scenarios")

    def default_metrics(self, method: Method) -> list[str]:
        return list(self.metrics if method.conclusion_rule else self.metrics[:3])

    def scorer(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Scorer:
        goal = self.goal.arrays(self.problem)
        assert goal is not None
        return SubsetScorer(goal, method, truth)

    def default_policy(self, config: "StudyConfig") -> str:
        return "race"

    def study_policy(self, policy: Policy) -> Policy:
        return policy

    def study_simulator(self, streams: Streams) -> Simulator:
        problem = self.problem
        return problem.most_likely(streams) if isinstance(problem, UncertainProblem) else problem.simulator(streams)

    def study_setting(self, simulator: Simulator, budget: int, earlier: Result | None) -> Setting:
        return replace(super().study_setting(simulator, budget, earlier), scenarios=1)

    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis:
        return SelectionAnalysis(self, scheduler)
