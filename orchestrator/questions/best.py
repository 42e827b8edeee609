"""Which alternative has the best mean or, with several scenarios, the best worst case?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.questions.base import GUARANTEE_METRICS, Analysis, Question, Scorer
from orchestrator.questions.selection import SelectionAnalysis
from orchestrator.results.curves import DEFAULT_METRICS
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import prior_of, sign_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.guarantee.comparisons import look
from policies.policy import Policy
from policies.risk.base import RiskSetPolicy
from policies.setting import Setting
from simulators.problem import Problem, Simulator
from simulators.streams import Streams
from simulators.uncertain import UncertainProblem

if TYPE_CHECKING:
    from orchestrator.config.schema import StudyConfig

METHOD_KEYS = {"selection", "stopping", "in_flight", "first_stage"}  # the config keys that any policy takes


class SelectionQuestion(Question):
    """What the questions that select alternatives share in a study.

    With input data, a study treats the fitted input distributions as the true ones. A sweep uses the drawn scenarios.
    """

    @property
    def is_robust(self) -> bool:
        """Whether a study judges each alternative by its worst scenario."""
        return self.goal.is_plain and self.problem.scenario_count > 1 and not isinstance(self.problem, UncertainProblem)

    def study_simulator(self, streams: Streams) -> Simulator:
        problem = self.problem
        return problem.most_likely(streams) if isinstance(problem, UncertainProblem) else problem.simulator(streams)

    def study_setting(self, simulator: Simulator, budget: int, earlier: Result | None) -> Setting:
        setting = super().study_setting(simulator, budget, earlier)
        return setting if self.is_robust else replace(setting, scenarios=1)

    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis:
        return SelectionAnalysis(self, scheduler)


@dataclass(frozen=True)
class Best(SelectionQuestion):
    """Every problem poses this question, unless another one takes its stage."""

    precedence: ClassVar[int] = -2
    metrics: ClassVar = (*DEFAULT_METRICS, "pgs", "reward", "observations", "cost", "conclusive", "wrong")

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        return True

    def accepts(self, policy: Policy) -> bool:
        return not isinstance(policy, RiskSetPolicy)

    def default_metrics(self, method: Method) -> list[str]:
        problem = self.problem
        extra = {"pgs": problem.delta > 0, "observations": method.may_stop, "cost": problem.costs is not None}
        extra |= dict.fromkeys(("conclusive", "wrong"), method.conclusion_rule is not None)
        return [*DEFAULT_METRICS, *(metric for metric, applies in extra.items() if applies)]

    def scorer(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Scorer:
        return SelectionScorer(self.problem, method, truth, metrics)

    def default_policy(self, config: "StudyConfig") -> str:
        """`race`, except where the knowledge gradient does better, or the budget is too small for a first stage."""
        problem = self.problem
        has_prior = prior_of(problem, self.study_simulator(Streams(0, "", range(1)))) is not None
        first_stage = problem.alternative_count * problem.scenario_count * problem.first_stage
        if has_prior and (config.confidence is None or (config.budget or first_stage) < first_stage):
            return self.knowledge_gradient()
        if self.is_robust and not problem.common_random_numbers and config.confidence is None:
            return self.knowledge_gradient()
        # race has no parameters, so any that are given without a name are the knowledge gradient's.
        named = config.policy.keys() - METHOD_KEYS if isinstance(config.policy, dict) else ()
        return self.knowledge_gradient() if named else "race"

    def knowledge_gradient(self) -> str:
        """The name of the variant of the knowledge gradient that suits this question."""
        return "expected_worst_kg" if self.is_robust else "kg"

    def study_policy(self, policy: Policy) -> Policy:
        if not self.accepts(policy):
            raise ValueError("it infers risk sets and does not select. With input data, name it as risk_policy")
        return policy


class SelectionScorer(Scorer):
    """Scores recommendations. `truth` is (replication, alternative, scenario), signed so that larger is better."""

    def __init__(self, problem: Problem, method: Method, truth: Floats, metrics: Sequence[str]) -> None:
        self._problem, self._method, self._sign = problem, method, sign_of(problem)
        self._rows, self._worst = np.arange(len(truth)), truth.min(axis=-1)
        self._best, self._means = self._worst.max(axis=-1), truth.reshape(len(truth), -1)
        # Equation 14 of Zhang and Ding (2016): the root mean square distance of all systems from the optimum.
        self._scale = np.sqrt((np.ascontiguousarray(self._means - self._best[:, None]) ** 2).mean(axis=-1))
        self._scale[self._scale == 0] = 1
        self._costs = np.repeat(problem.costs or np.ones(problem.alternative_count), problem.scenario_count)
        self._reward, self._cost, self._weight = np.zeros(len(truth)), np.zeros(len(truth)), np.ones(len(truth))
        self._keeps_accounts = bool({"reward", "cost"} & set(metrics))
        self.needs_runs = bool(GUARANTEE_METRICS & set(metrics))

    def record(self, systems: Ints) -> None:
        """Add up cost and reward. The reward of observation n, counted from 0, is `γⁿ·true mean`."""
        for column in systems.T if self._keeps_accounts else ():
            taken = column >= 0
            self._reward += taken * self._weight * self._sign * self._means[self._rows, column]
            self._cost += taken * self._costs[column]
            self._weight[taken] *= self._problem.discount

    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        selected = self._method.select(belief)
        value = self._worst[self._rows, selected]
        loss = self._best - value
        good = (loss == 0) | (loss < self._problem.delta * (1 - 1e-9))  # a gap of exactly delta is not good
        conclusive = np.zeros(len(loss), bool)
        if self.needs_runs and belief.runs is not None:
            conclusive = look(belief.runs, belief.setting, selected).whole["confidence"] >= belief.setting.confidence
        return {
            "conclusive": conclusive.astype(float),
            "wrong": (conclusive & (loss > self._problem.delta * (1 + 1e-9))).astype(float),
            "pcs": (loss == 0).astype(float),
            "pgs": good.astype(float),
            "noc": loss / self._scale,
            "oc": loss,
            "value": self._sign * value,
            "reward": self._reward,
            "cost": self._cost,
            "observations": belief.spent.astype(float),
        }
