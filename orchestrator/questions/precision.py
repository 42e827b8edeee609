"""What is each alternative's mean, to a given half width?"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from orchestrator import limits
from orchestrator.config.precision import precision_of
from orchestrator.questions.base import Analysis
from orchestrator.questions.best import Best
from orchestrator.questions.estimation import EstimationAnalysis
from orchestrator.sampling.consult import is_bundled
from orchestrator.sampling.goal import SelectionGoal, bounds_of
from orchestrator.sampling.scheduler import Scheduler
from policies.estimation.intervals import Target
from policies.estimation.rounds import UntilPrecise
from policies.policy import Policy
from policies.race import Race
from simulators.problem import Problem
from simulators.streams import Streams

if TYPE_CHECKING:
    from orchestrator.config.schema import StudyConfig

# Without a budget, these end a study whose precision is out of reach, which then says how many runs it lacks.
DEFAULT_BUDGET, DEFAULT_RUNS_EACH = 100_000, 1_000


@dataclass(frozen=True)
class Estimation(Best):
    """A problem poses this question if it has a `precision`, or only one alternative and nothing to decide of it.

    A sweep has no `precision`, and scores its one alternative as `Best` does.
    """

    precedence: ClassVar[int] = -1

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        is_alone = problem.alternative_count == 1 and SelectionGoal.of(problem).is_plain
        return is_alone or precision_of(problem) is not None

    @cached_property
    def target(self) -> Target:
        """Without a `precision` the half width is `delta`, and without that there is none."""
        objective = self.goal.objectives[0]
        target = Target(*precision_of(self.problem) or (objective.slack or math.inf, False))
        if (bounds := bounds_of(self.problem, objective.output)) is None:
            return target
        low, high = sorted(objective.sign * each for each in bounds)
        return replace(target, bounds=(low, high))

    def default_policy(self, config: "StudyConfig") -> str:
        return super().default_policy(config) if precision_of(self.problem) is None else "race"

    def default_budget(self) -> int | None:
        if precision_of(self.problem) is None:
            return None
        systems = self.problem.alternative_count * self.problem.scenario_count
        return min(max(DEFAULT_BUDGET, DEFAULT_RUNS_EACH * systems), limits.BUDGET)

    def stops_when_sure(self, config: "StudyConfig") -> bool:
        """A `precision` always stops it. With no half width, a `confidence` does so only if nothing else would."""
        if precision_of(self.problem) is not None:
            return True
        is_endless = config.budget is None and config.time_limit is None
        return super().stops_when_sure(config) and (math.isfinite(self.target.half_width) or is_endless)

    def study_policy(self, policy: Policy) -> Policy:
        """`race` runs whatever the answer still lacks. It keeps its name, since a `Study` may gain an alternative."""
        if type(policy) is Race:
            return UntilPrecise(self.target)
        if self.problem.alternative_count > 1 and is_bundled(policy) and not policy.serves_any_goal:
            raise ValueError("it seeks the best mean alone. With precision, use race, equal, explore or max_variance")
        return super().study_policy(policy)

    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis:
        return EstimationAnalysis(self, scheduler, self.target)
