"""Which alternatives are the best that meet some constraints, the best few, or on a Pareto front?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.questions.base import Analysis, Question, Scorer
from orchestrator.questions.best import SelectionQuestion
from orchestrator.questions.selection import SelectionAnalysis
from orchestrator.questions.subset_scores import SubsetScorer
from orchestrator.sampling.consult import is_bundled
from orchestrator.sampling.front import front_of, largest_front
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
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

    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis:
        size = self.problem.alternative_count
        if self.goal.is_front and largest_front(size) < size:
            return LargeFrontAnalysis(self, scheduler)
        return super().analysis(scheduler, streams, config)


class LargeFrontAnalysis(SelectionAnalysis):
    """Among so many alternatives that a front could be too large, it is measured before the first look."""

    def __init__(self, question: Question, scheduler: Scheduler) -> None:
        super().__init__(question, scheduler)
        self._is_accepted = False  # once it is, the study is not given up for a front that grows

    def settled(self, confirming: bool = False) -> str | None:
        if self.scheduler.belief is not None:
            self._check_size()
        return super().settled(confirming)

    def answer(self, earlier: Result | None, ended: str) -> Result:
        self._check_size()
        return super().answer(earlier, ended)

    def fragile_choices(self, lacking: Floats) -> list[int]:
        self._check_size()
        return super().fragile_choices(lacking)

    def _check_size(self) -> None:
        if self._is_accepted:
            return
        runs, goal = self.scheduler.runs, self.scheduler.setting.goal
        assert runs is not None
        assert goal is not None
        means = np.where(runs.samples.count > 0, runs.samples.mean, -np.inf)
        front_of(means, goal.objectives, (goal.limit - goal.slack / 2)[goal.objectives :])
        self._is_accepted = self.scheduler.belief is not None
