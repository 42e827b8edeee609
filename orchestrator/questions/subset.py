"""Which alternatives are the best that meet some constraints, the best few, or on a Pareto front?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from orchestrator.questions.base import Scorer
from orchestrator.questions.best import SelectionQuestion
from orchestrator.questions.subset_scores import SubsetScorer
from orchestrator.sampling.consult import is_bundled
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.sampling.method import Method
from policies.arrays import Floats
from policies.policy import Policy
from simulators.problem import Problem
from simulators.streams import Streams

if TYPE_CHECKING:
    from orchestrator.config.schema import StudyConfig

ONLY_THE_BEST = (
    "it seeks the best mean alone. With constraints, top or a front, use race, equal, explore or max_variance"
)


@dataclass(frozen=True)
class BestSubset(SelectionQuestion):
    """A problem poses this question if it has constraints, a `top` above 1, or several objectives."""

    metrics: ClassVar = ("pgs", "pcs", "misclassified", "observations", "conclusive", "wrong")

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        return not SelectionGoal.of(problem).is_plain

    def accepts(self, policy: Policy) -> bool:
        return True

    def check_method(self, method: Method) -> None:
        if not method.policy.serves_any_goal and is_bundled(method.policy):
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
        return SubsetScorer(goal, truth)

    def default_policy(self, config: "StudyConfig") -> str:
        return "race"
