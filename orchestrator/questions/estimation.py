"""The analysis of a study that estimates means and chooses nothing: when it may stop, and what it has found."""

import math
from dataclasses import replace

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.findings import Precision
from orchestrator.answer.phrases import listed, percent
from orchestrator.answer.result import Result
from orchestrator.config.precision import precision_of
from orchestrator.questions.base import Question
from orchestrator.questions.from_runs import RunsAnalysis, neediest
from orchestrator.sampling.goal import declared_bounds
from orchestrator.sampling.scheduler import Scheduler
from policies.arrays import Flags
from policies.estimation.intervals import MOST_RUNS, Intervals, Target, floor_of, look, rarest_seen
from policies.guarantee.stopping import CHECK_GROWTH

NEVER_VARIED = (
    "The output never varied, so no interval can be given. The model may ignore rng, or fix a seed of its own. If it "
    "has no randomness, the means are exact. If it varies only rarely, lower rarest, or give bounds, such as [0, 1] "
    "for an output of 0 or 1."
)


class EstimationAnalysis(RunsAnalysis):
    """The intervals come from the runs alone, whichever policy placed them."""

    def __init__(self, question: Question, scheduler: Scheduler, target: Target) -> None:
        super().__init__(question, scheduler)
        self._target, self._has_half_width = target, math.isfinite(target.half_width)

    def _look(self) -> Intervals:
        return look(self._runs, self._setting, self._target)

    def settled(self, confirming: bool = False) -> str | None:
        growth = 1 if self.scheduler.method.policy.in_rounds else CHECK_GROWTH
        if not (self._setting.stops_when_sure and (confirming or self.told > growth * self._looked)):
            return None
        self._looked, found = self.told, self._look()
        if (found.needed > self._samples.count).any():
            return None
        return "constant" if found.is_constant[0] else "precision" if self._has_half_width else "confidence"

    def answer(self, earlier: Result | None, ended: str) -> Result:
        found, table = self._look(), self._table()
        result = replace(self._estimates(table, ended), notes=self._notes())
        if self.doubt is not None:
            return replace(result, warnings=[self.doubt])
        if self._samples.count.min() < 2:
            return result
        if found.is_constant[0]:
            return replace(result, warnings=[NEVER_VARIED])
        result = replace(result, assumptions=self._assumptions())
        if found.is_precise.all():
            return replace(result, conclusive=True, confidence=result.target)
        # Programs may also read a lone alternative's confidence as a number, whether or not it is conclusive.
        return self._with_more_runs(replace(result, confidence=0.0 if len(table) == 1 else None), table)

    def _table(self) -> EstimateColumns:
        found, samples = self._look(), self._samples
        worst, mean = found.worst[0], self._sign * found.mean[0] + 0.0
        count, (least, most) = samples.count[0, worst], self._limits()
        low, high = (np.clip(mean + side * found.half_width[0], least, most) for side in (-1, 1))
        stderr = np.sqrt(samples.squares[0, worst] / np.where(count > 1, count * (count - 1.0), np.nan))
        columns = {"mean": mean, "stderr": stderr, "low": low, "high": high}
        columns["observations"] = samples.count[0].reshape(len(mean), -1).sum(axis=1)
        columns |= {name: np.full_like(mean, np.nan) for name in ("behind", "behind_low", "behind_high")}
        if outputs := self._outputs.means(worst):
            outputs[self.question.goal.outputs_among(outputs)[0]] = np.array([mean, low, high])
        return EstimateColumns(self.question.problem.labels, columns, outputs)

    def _limits(self) -> list[float]:
        """What no mean can pass, in the output's own sign."""
        if self._target.is_exact:
            return [-math.inf, math.inf]
        if self._target.bounds is not None:
            return sorted(self._sign * each + 0.0 for each in self._target.bounds)
        return [0.0, 1.0] if self._is_zero_or_one() else [-math.inf, math.inf]

    def _is_zero_or_one(self) -> bool:
        samples = self._samples
        return bool(samples.binary[0] and (samples.low if self._sign > 0 else -samples.high).min() >= 0)

    def _estimates(self, table: EstimateColumns, ended: str) -> Result:
        """The result without any claim. Its selection is merely the one with the best mean, and is not marked."""
        found, is_alone = self._look(), len(table) == 1
        order = np.argsort(-found.mean[0], kind="stable")
        result = self._result(table, int(order[0]), order[:1], found.worst[0, order], ended)
        if is_alone:  # programs may read these of a lone alternative, which has no rival to lose to
            result = replace(result, probability_best=1.0, probability_good=1.0, opportunity_cost=0.0, gap=0.0)
        return replace(
            result,
            shortlist=[table.labels[at] for at in order.tolist()],
            heat_map=result.heat_map and replace(result.heat_map, marked=[]),
            precision=Precision(self._target.half_width if self._has_half_width else None, self._target.is_relative),
        )

    def _with_more_runs(self, result: Result, table: EstimateColumns) -> Result:
        lacking = (self._look().needed - self._samples.count)[0].reshape(len(table), -1).sum(axis=1)
        is_near_zero = self._near_zero(table)
        more = np.where(is_near_zero | (lacking > MOST_RUNS / 2), 0, lacking)
        result = replace(
            result,
            more_observations=int(more.sum()) if (more == lacking).all() else None,
            more_runs=neediest(more, table.labels),
        )
        if not is_near_zero.any():
            return result
        warning = (
            f"The mean may be 0 for {listed([table.labels[at] for at in np.flatnonzero(is_near_zero).tolist()])}, and "
            f"then no number of runs gives it to within {100 * self._target.half_width:g}% of itself. Give precision "
            "as a half width in the output's unit."
        )
        return replace(result, warnings=[warning])

    def _near_zero(self, table: EstimateColumns) -> Flags:
        """The means that a relative precision may never reach. Runs of one sign show that a mean is not 0."""
        samples, worst, columns = self._samples, self._look().worst[0], table.columns
        has_both_signs = (samples.low[0, worst] < 0) & (samples.high[0, worst] > 0)
        may_be_zero = (columns["mean"] == 0) | (has_both_signs & (columns["low"] <= 0) & (columns["high"] >= 0))
        return np.asarray(may_be_zero & self._target.is_relative & ~self._look().is_precise[0])

    def _assumptions(self) -> str:
        start, samples = "This assumes that repeated runs are independent", self._samples
        if self._target.is_exact:
            return "The output follows from the parameters alone, so its means are exact."
        if self._target.bounds is not None:
            is_declared = declared_bounds(self.question.problem, self.question.goal.objectives[0].output) is not None
            return f"{start}, and that no output can pass the bounds." if is_declared else f"{start}."
        if self._is_zero_or_one():
            return f"{start}, and that every output is 0 or 1."
        seen = max(rarest_seen(int(samples.count.min()), self._setting), self._setting.rarest)
        return (
            f"{start}, that their averages are roughly normal, and that nothing rarer than 1 run in "
            f"{max(round(1 / seen), 2):,} moves a mean much."
        )

    def _notes(self) -> list[str]:
        notes, setting, samples, labels = [], self._setting, self._samples, self.question.problem.labels
        if self._has_half_width and precision_of(self.question.problem) is None:
            notes.append(f"There is only one alternative, so delta, {setting.delta:g}, was taken as the half width.")
        if 2 <= samples.count.min() < (floor := floor_of(setting, self._target)):
            notes.append(
                f"With under {floor:,} runs, an event in 1 run of {1 / setting.rarest:,.3g} may not have shown, so an "
                f"interval may fall short of {percent(setting.confidence)}. If nothing so rare matters, raise rarest."
            )
        is_steady = ((samples.high == samples.low) & (samples.count > 1))[0, self._look().worst[0]]
        if is_steady.any() and not (is_steady.all() or self._target.bounds or self._is_zero_or_one()):
            notes.append(
                f"Every run gave the same output for {listed([labels[at] for at in np.flatnonzero(is_steady)])}. The "
                "interval allows for a rare run that strays as far as those of the others do."
            )
        if setting.baseline is not None and len(labels) > 1:
            notes.append("No gain over the baseline is given, since nothing was chosen. For that, leave precision out.")
        return notes + self._outputs.notes(self.told)
