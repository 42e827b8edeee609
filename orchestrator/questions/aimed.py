"""Which alternatives are the best that meet some constraints, the best few, or on a Pareto front?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from orchestrator.answer.findings import Sought
from orchestrator.answer.result import Result
from orchestrator.questions import caveats
from orchestrator.questions.aimed_scores import AimJudge
from orchestrator.questions.assessment import Estimates
from orchestrator.questions.base import Inquiry, Judge, Question
from orchestrator.questions.evidence import Evidence
from orchestrator.sampling.channels import Asked
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from policies.aim import Aim
from policies.arrays import Floats, Ints
from policies.guarantee.choice import Board, look
from policies.guarantee.selection import Verdict
from policies.guarantee.verdicts import verdicts_on_each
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
        return AimEvidence(self, scheduler)


class AimEvidence(Evidence):
    """The runs both choose and say how sure that is. The policy only samples."""

    @property
    def _aim(self) -> Aim:
        assert self._setting.aim is not None
        return self._setting.aim

    def _look(self) -> Verdict:
        return _verdict_of(look(self._samples, self._aim, self._terms))

    def answer(self, earlier: Result | None, ended: str) -> Result:
        samples, aim, terms, labels = self._samples, self._aim, self._terms, self.question.problem.labels
        board = look(samples, aim, terms, with_more=True)
        is_chosen, everyone = board.chosen[0], np.arange(len(labels))
        focus = int(board.best[0]) if is_chosen.any() else self._nearest()
        table, leads = self._table(Estimates.of_samples(samples, 1), focus, everyone, has_prior=False)
        order = np.argsort(np.where(everyone == focus, -np.inf, leads), kind="stable")
        chosen = order[is_chosen[order]]
        found = verdicts_on_each(samples, aim, terms, chosen)
        is_decided = (board.weakest[0] >= terms.threshold) & (~is_chosen | (samples.count[0] >= terms.fewest))
        if aim.channels > aim.objectives:
            table.columns["feasibility"] = _words(found.feasible + 2 * found.infeasible, "feasible", "infeasible")
            # Leaving one out for being behind is worth only as much as the feasibility of those ahead.
            is_decided &= is_chosen | found.infeasible | found.feasible[chosen].all()
        if aim.objectives > 1 or aim.top > 1:
            table.columns["standing"] = _words(is_decided * (2 - is_chosen), "in", "out")
        order = order[np.argsort((~is_chosen[order] & (order != focus)) * (1 + found.infeasible[order]), kind="stable")]
        result = self._result(table, focus, chosen, order, self._ending(ended, _verdict_of(board)))
        result = replace(
            result, sought=self._sought(), undecided=[labels[at] for at in order[~is_decided[order]].tolist()]
        )
        if aim.objectives > 1:
            result = replace(result, top=[], front=result.chosen)
        if not len(chosen):
            result = replace(result, selected=None, label=None, nearest=labels[focus])
        if samples.count[0].min() < 2:
            return result
        if not board.varied[0]:
            return replace(result, warnings=[caveats.NEVER_VARIED])
        result = self._with_confidence(result, float(board.confidence[0]), board.more[0])
        gap = (
            min(found.gap, self._setting.delta)
            if result.conclusive and aim.objectives == 1 and len(chosen)
            else found.gap
        )
        noisiest = int(np.argmax(samples.squares[:, focus] > 0))
        return replace(
            result,
            gap=gap if math.isfinite(gap) else None,
            shortlist=[labels[at] for at in order[~found.ruled_out[order]].tolist()],
            assumptions=caveats.assumptions(samples, focus, self._setting),
            gain=self._gain(focus, leads) if len(chosen) else None,
            pairing_gain=caveats.pairing_gain(samples, focus, self._setting, noisiest)
            if self._setting.paired
            else None,
        )

    def _nearest(self) -> int:
        """To meeting the constraints, by its worst miss. Outputs are measured in their spread over all runs."""
        samples, aim = self._samples, self._aim
        seen, rows = samples.count[0] > 0, slice(aim.objectives, aim.channels)
        means = samples.mean[rows][:, seen]
        spread = np.sqrt(means.var(axis=1) + samples.squares[rows].sum(axis=1) / max(samples.count[0].sum(), 1))
        misses = (aim.limit[rows, None] - means) / np.where(spread > 0, spread, 1)[:, None]
        return int(np.flatnonzero(seen)[misses.max(axis=0).argmin()]) if misses.size else 0

    def _sought(self) -> Sought:
        asked = self.question.asked
        named = {each.output or next(iter(self._outputs.names), "value"): each for each in asked.objectives}
        goals = {name: "max" if each.sign > 0 else "min" for name, each in named.items()}
        return Sought(goals, {name: each.slack for name, each in named.items()}, asked.constraints, asked.top)


def _verdict_of(board: Board) -> Verdict:
    return Verdict(board.confidence, board.varied, board.settled)


def _words(codes: Ints, first: str, second: str) -> np.ndarray:
    return np.array(["undecided", first, second], object)[codes]
