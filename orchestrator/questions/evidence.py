"""The observations of a single run, and what they say."""

import math

import numpy as np

from orchestrator.answer.findings import USUAL_CONFIDENCE, Estimate
from orchestrator.answer.result import Result
from orchestrator.questions.assessment import Assessment, Estimates
from orchestrator.questions.base import Inquiry, Question
from orchestrator.results.curves import student_interval
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import sign_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief

CHECK_GROWTH = 1.05  # confidence is worked out whenever the observations have grown by this factor


class Evidence(Inquiry):
    """Keeps each system's own sample beside the policy's belief, and the confidence along the way."""

    def __init__(self, question: Question, scheduler: Scheduler, target: float | None) -> None:
        super().__init__(question, scheduler)
        self._sign, self._target = sign_of(question.problem), target
        self.history: list[tuple[int, float]] = []
        self.count = 0
        self._sample = SampleBelief(scheduler.setting)

    def absorb(self, systems: Ints, values: Floats) -> None:
        in_first_stage = self.scheduler.belief is None
        super().absorb(systems, values)
        self._sample.update(systems, values)
        self.count += systems.size
        if in_first_stage and self.scheduler.belief is not None:
            self._sample = SampleBelief(self.scheduler.setting, self.scheduler.first_stage)

    def settled(self, confirming: bool = False) -> str | None:
        confidence = self.check()
        if confirming and confidence is None and (assessment := self.assess()):
            confidence = assessment.good
        return "confidence" if self._target and (confidence or 0) >= self._target else None

    def _basis(self) -> NormalBelief:
        """The sample, unless the problem came with a prior."""
        belief = self.scheduler.belief
        return (
            belief if belief is not None and self.scheduler.method.policy.uses_prior(belief.setting) else self._sample
        )

    def selected(self) -> int:
        if self.scheduler.belief is not None:
            return int(self.scheduler.method.select(self.scheduler.belief)[0])
        return int(self._sample.worst_case(np.where(self._sample.count > 0, self._sample.mean, -np.inf)).argmax())

    def assess(self) -> Assessment | None:
        return Estimates.of(self._basis()).assess(self.selected(), self.scheduler.setting.delta)

    def check(self) -> float | None:
        """The confidence, if it is due to be worked out."""
        due = not self.history or self.count >= max(self.history[-1][0] * CHECK_GROWTH, self.history[-1][0] + 1)
        assessment = self.assess() if due and self.scheduler.belief is not None else None
        if assessment is not None:
            self.history.append((self.count, assessment.good))
        return None if assessment is None else assessment.good

    def answer(self, earlier: Result | None, ended: str) -> Result:
        labels = self.question.problem.labels
        basis, selected, assessment = self._basis(), self.selected(), self.assess()
        estimates, count = Estimates.of(basis), basis.by_scenario(basis.count)[0]
        scale = estimates.scale
        if isinstance(basis, SampleBelief):  # the sample's own, which is zero for constant outputs
            scale = np.sqrt(basis.by_scenario(basis.squares)[0] / np.maximum(count * (count - 1), 1))
        worst = np.arange(len(count)), estimates.mean.argmin(axis=1)
        mean, freedom = self._sign * estimates.mean[worst], estimates.freedom[worst]
        stderr = np.where(freedom >= 1, scale[worst], np.nan)
        columns = np.array(
            [np.where(freedom >= 0, mean, np.nan) + 0.0, stderr, *student_interval(mean, stderr, freedom + 1)]
        )
        known = [[None if math.isnan(number) else number for number in row] for row in columns.T.tolist()]
        rows = zip(labels, known, count.sum(axis=1).tolist(), strict=True)
        belief = self.scheduler.belief
        last = [(self.count, assessment.good)] if assessment else []
        return Result(
            selected=labels[selected],
            label=labels[selected],
            goal="max" if self._sign > 0 else "min",
            alternatives=[
                Estimate(label, mean, stderr, low, high, taken) for label, (mean, stderr, low, high), taken in rows
            ],
            probability_best=assessment.best if assessment else None,
            probability_good=assessment.good if assessment else None,
            opportunity_cost=assessment.opportunity_cost if assessment else None,
            delta=self.scheduler.setting.delta,
            target=self._target or USUAL_CONFIDENCE,
            ended=ended,
            history=[point for point in self.history if point[0] < self.count] + last,
            guarantee=None if belief is None else self.scheduler.method.policy.guarantee(belief),
            grid=self.question.problem.demand_map(),
            scenarios=self.scheduler.setting.scenarios,
        )
