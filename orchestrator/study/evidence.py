"""The observations of a single run, and what they say."""

import math

import numpy as np

from orchestrator.results.curves import student_interval
from orchestrator.sampling.procedure import Procedure
from orchestrator.study.assessment import Assessment, Estimates
from orchestrator.study.result import USUAL_CONFIDENCE, Estimate, Result
from orchestrator.user.alternatives import Alternatives
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.setting import Observations

CHECK_GROWTH = 1.05  # confidence is worked out whenever the observations have grown by this factor


class Evidence:
    """Feeds a procedure with a batch of one, and keeps the confidence along the way."""

    def __init__(self, procedure: Procedure, sign: float) -> None:
        self.procedure, self._sign = procedure, sign
        self.history: list[tuple[int, float]] = []
        self.count = 0
        self._sample = SampleBelief(procedure.setting)

    def _as_row(self, systems: list[int], values: list[float]) -> Observations:
        return Observations(np.array([systems], np.int64), self._sign * np.array([values], float))

    def tell(self, systems: list[int], values: list[float]) -> None:
        if not systems:
            return
        row, in_first_stage = self._as_row(systems, values), self.procedure.belief is None
        self.procedure.tell(row.systems, row.values)
        self._sample.update(row.systems, row.values)
        self.count += len(systems)
        if in_first_stage and self.procedure.belief is not None:
            self._sample = SampleBelief(self.procedure.setting, self.procedure.first_stage)

    def _basis(self) -> NormalBelief:
        """The sample, unless the problem came with a prior."""
        belief = self.procedure.belief
        return (
            belief if belief is not None and self.procedure.method.policy.uses_prior(belief.setting) else self._sample
        )

    def selected(self) -> int:
        if self.procedure.belief is not None:
            return int(self.procedure.method.select(self.procedure.belief)[0])
        return int(self._sample.worst_case(np.where(self._sample.count > 0, self._sample.mean, -np.inf)).argmax())

    def assess(self) -> Assessment | None:
        return Estimates.of(self._basis()).assess(self.selected(), self.procedure.setting.delta)

    def check(self) -> float | None:
        """The confidence, if it is due to be worked out."""
        due = not self.history or self.count >= max(self.history[-1][0] * CHECK_GROWTH, self.history[-1][0] + 1)
        assessment = self.assess() if due and self.procedure.belief is not None else None
        if assessment is not None:
            self.history.append((self.count, assessment.good))
        return None if assessment is None else assessment.good

    def result(self, alternatives: Alternatives, ended: str, target: float | None = None) -> Result:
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
        rows = zip(alternatives.labels, known, count.sum(axis=1).tolist(), strict=True)
        belief = self.procedure.belief
        last = [(self.count, assessment.good)] if assessment else []
        return Result(
            selected=alternatives.values[selected],
            label=alternatives.labels[selected],
            goal="max" if self._sign > 0 else "min",
            alternatives=[
                Estimate(label, mean, stderr, low, high, taken) for label, (mean, stderr, low, high), taken in rows
            ],
            probability_best=assessment.best if assessment else None,
            probability_good=assessment.good if assessment else None,
            opportunity_cost=assessment.opportunity_cost if assessment else None,
            delta=self.procedure.setting.delta,
            target=target or USUAL_CONFIDENCE,
            ended=ended,
            history=[point for point in self.history if point[0] < self.count] + last,
            guarantee=None if belief is None else self.procedure.method.policy.guarantee(belief),
            scenarios=self.procedure.setting.scenarios,
        )
