"""Which alternatives might beat a candidate, given that the inputs are known only through data (Song 2019)?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from orchestrator.answer.findings import Risk
from orchestrator.answer.result import Result
from orchestrator.errors import UserError
from orchestrator.questions.base import Allowance, Analysis, Question, Scorer
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import sign_of
from policies.arrays import Floats
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.risk.base import RiskSetPolicy, share_ahead
from policies.risk.belief import ProcessBelief
from policies.risk.srsi import Srsi
from policies.risk.worst_case import WithWorstCase
from policies.setting import RiskQuestion, Setting
from simulators.problem import Problem, Simulator
from simulators.streams import Streams
from simulators.uncertain import UncertainProblem

if TYPE_CHECKING:
    from orchestrator.config.schema import Review, StudyConfig

SMALLEST_BUDGET = 40


@dataclass(frozen=True)
class RiskSet(Question):
    """In a study this stage follows the selection. The candidate is the selected one, unless the problem names it."""

    stage: ClassVar[str] = "risk"
    order: ClassVar[int] = 1
    metrics: ClassVar = ("misclassified", "inclusion", "identification")
    allows_common_numbers: ClassVar[bool] = False  # its Gaussian process takes the noise of systems as independent
    names_alternatives: ClassVar[bool] = True
    problem: UncertainProblem

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        return isinstance(problem, UncertainProblem) and problem.draws_scenarios

    def accepts(self, policy: Policy) -> bool:
        return isinstance(policy, RiskSetPolicy)

    def scorer(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Scorer:
        assert isinstance(method.policy, RiskSetPolicy)
        problem = self.problem
        candidates = problem.candidates(streams)
        if candidates is None:
            candidates = truth.mean(axis=2).argmax(axis=1)
        return RiskSetScorer(method.policy, truth, RiskQuestion(problem.alpha, problem.delta, candidates))

    def allowance(self, config: "StudyConfig") -> Allowance:
        if config.risk_share and not self.goal.is_plain:
            raise UserError(
                "a risk set is not supported with constraints, top or a front. "
                "To answer under the most likely inputs, set risk_share=0."
            )
        if config.budget is None and config.risk_share:
            raise UserError("budget is needed: the most observations to take")
        if 0 < (own := round((config.budget or 0) * config.risk_share)) < SMALLEST_BUDGET:
            raise UserError(
                f"budget {config.budget} leaves {own} observations for the risk set, which needs "
                f"{SMALLEST_BUDGET}. Raise budget or replications, or skip the risk set with risk_share=0."
            )
        return Allowance("risk_policy", config.risk_policy, config.risk_share)

    def default_policy(self, config: "StudyConfig") -> str:
        return "srsi_plus"

    def suggested_parameters(self, budget: int) -> dict[str, int]:
        """Aim for a few hundred steps whatever the budget, with at most half of it spent on the initial design."""
        repeats = min(max(budget // 300, 2), 30)
        return {"repeats": repeats, "design_size": min(budget // (2 * repeats), 100)}

    def study_policy(self, policy: Policy) -> Policy:
        if not isinstance(policy, Srsi):
            raise ValueError("a study's risk set needs srsi or one of its variants")
        return WithWorstCase(policy)

    def study_setting(self, simulator: Simulator, budget: int, earlier: Result | None) -> Setting:
        problem = self.problem
        candidate = problem.candidate or (earlier.focus if earlier else problem.labels[0])
        question = RiskQuestion(problem.alpha, problem.delta, np.array([problem.labels.index(candidate)]))
        return replace(super().study_setting(simulator, budget, earlier), question=question)

    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis:
        return RiskAnalysis(self, scheduler, streams, config.review)


class RiskAnalysis(Analysis):
    """Reads the risk set, and the best worst case, from the Gaussian process that steered the sampling."""

    question: RiskSet

    def __init__(self, question: RiskSet, scheduler: Scheduler, streams: Streams, review: "Review") -> None:
        super().__init__(question, scheduler)
        self._streams, self._review = streams, review

    def answer(self, earlier: Result | None, ended: str) -> Result:
        assert earlier is not None
        result = replace(earlier, ended="time") if ended == "time" else earlier
        if self.scheduler.belief is None:  # the time ran out in the first stage
            return result
        return replace(result, risk=self._risk(self._review), _review=self._reviewed)

    def _reviewed(self, alpha: float | None, delta: float | None, draws: int | None) -> Risk:
        return self._risk(replace(self._review, alpha=alpha, delta=delta, draws=draws))

    def _risk(self, review: "Review") -> Risk:
        problem, belief = self.question.problem, self.scheduler.belief
        assert isinstance(belief, ProcessBelief)
        (process,), draws = belief.processes, review.draws or problem.draws
        now = process.marginals if draws == problem.draws else process.at(problem.drawn_inputs(self._streams, draws)[0])
        delta, worst = problem.delta if review.delta is None else review.delta, process.marginals.mean.min(axis=1)
        return Risk(
            candidate=problem.labels[now.candidate],
            alpha=review.alpha or problem.alpha,
            delta=delta,
            draws=draws,
            probabilities=dict(zip(problem.labels, now.probabilities(delta).tolist(), strict=True)),
            robust_choice=problem.labels[int(worst.argmax())],
            robust_value=sign_of(problem) * float(worst.max()),
            robust_draws=problem.draws,
            observations=self.told,
        )


class RiskSetScorer(Scorer):
    """Scores estimated risk sets against the one that the same scenarios give with true means."""

    def __init__(self, policy: RiskSetPolicy, truth: Floats, question: RiskQuestion) -> None:
        self._policy, self._question = policy, question
        self._exact = share_ahead(truth, question.candidates, question.delta)

    def complete_setting(self, setting: Setting, method: Method) -> Setting:
        return replace(setting, question=self._question)

    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        estimated = self._policy.probabilities(belief, self._question.delta) > self._question.alpha
        exact = self._exact > self._question.alpha
        wrong = (estimated != exact).sum(axis=-1)
        scores = wrong, (estimated >= exact).all(axis=-1), wrong == 0
        return {metric: values.astype(float) for metric, values in zip(RiskSet.metrics, scores, strict=True)}

    def totals(self, belief: NormalBelief) -> Floats:
        """By alternative, summed over replications: estimated probability, exact probability, and being in the set."""
        estimated = self._policy.probabilities(belief, self._question.delta)
        return np.sum([estimated, self._exact, estimated > self._question.alpha], axis=1)
