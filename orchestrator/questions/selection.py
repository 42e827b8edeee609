"""The analysis of a study that selects the best, a top or a front: when it may stop, and what it has found."""

import math
from dataclasses import replace

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.findings import Gain
from orchestrator.answer.result import Result
from orchestrator.questions import caveats, standings
from orchestrator.questions.assessment import Estimates
from orchestrator.questions.base import Question
from orchestrator.questions.classical import with_one_look
from orchestrator.questions.from_runs import RunsAnalysis, neediest
from orchestrator.questions.lost_runs import fragile_choices
from orchestrator.results.curves import student_interval
from orchestrator.sampling.goal import EXACT, declared_bounds
from orchestrator.sampling.scheduler import Scheduler
from policies.arrays import NOTHING, Floats, Ints
from policies.equal import Equal
from policies.guarantee.case import LIMIT
from policies.guarantee.claims import MOST_RUNS, STALLED
from policies.guarantee.comparisons import Comparisons, look
from policies.guarantee.leads import leads_of
from policies.guarantee.parameters import TestParameters, goal_of
from policies.guarantee.stopping import CHECK_GROWTH
from policies.guarantee.verdicts import Verdicts, verdicts_on_each
from simulators.arrays import PLAIN_OUTPUT, Outputs

HISTORY_GROWTH = 1.05  # the factor by which the observations grow between two points of the history
FEWEST_ALIKE = 10  # shared runs, before equal outputs are worth a mention


class SelectionAnalysis(RunsAnalysis):
    """The policy selects if the goal is plain, and the sample means otherwise. Confidence comes from the runs alone."""

    def __init__(self, question: Question, scheduler: Scheduler) -> None:
        super().__init__(question, scheduler)
        self._test, self._goal = TestParameters.of(scheduler.setting), goal_of(scheduler.setting)
        self._history: list[tuple[int, float]] = []

    def tell(self, systems: Ints, outputs: Outputs) -> None:
        super().tell(systems, outputs)
        # A comparison that has always been false is no sign of a model without randomness, if what it reads varies.
        # An objective without bounds must vary itself, since its ties would pass as those of a price do.
        if self.measured and not (
            np.isnan(self._goal.low[: self._goal.objectives]).any() or self._samples.is_random[0]
        ):
            self._samples.is_random[:] = self._outputs.have_varied(self.measured)

    def _look(self, with_more: bool = False) -> Comparisons:
        belief = self.scheduler.belief
        selected = None if belief is None or self._setting.goal is not None else self.scheduler.method.select(belief)
        return look(self._runs, self._setting, selected, with_more=with_more)

    def settled(self, confirming: bool = False) -> str | None:
        stops = self._setting.stops_when_sure
        growth = HISTORY_GROWTH if not stops else 1 if self.scheduler.method.policy.in_rounds else CHECK_GROWTH
        if self.scheduler.belief is None or not (confirming or self.told > growth * self._looked):
            return None
        comparisons = self._look()
        whole = comparisons.whole[0]
        if not confirming:
            self._looked = self.told
            if not self._history or self.told >= HISTORY_GROWTH * self._history[-1][0]:
                self._history.append((self.told, float(whole["confidence"])))
        if not (stops and whole["settled"]):
            return None
        return "confidence" if whole["confidence"] >= self._setting.confidence else _why_exhausted(comparisons)

    def fragile_choices(self, lacking: Floats) -> list[int]:
        return fragile_choices(self._runs, self._setting, lacking)

    def answer(self, earlier: Result | None, ended: str) -> Result:
        result = self._answer(ended)
        return replace(result, notes=result.notes + self._outputs.notes(self.told))

    def _answer(self, ended: str) -> Result:
        setting, samples, comparisons = self._setting, self._samples, self._look(with_more=True)
        belief, policy = self.scheduler.belief, self.scheduler.method.policy
        whole, alternatives = comparisons.whole[0], comparisons.alternatives[0]
        worst, is_chosen = alternatives["worst"], alternatives["is_chosen"]
        has_prior = belief is not None and setting.goal is None and policy.uses_prior(setting)
        estimates = (
            Estimates.of_belief(belief) if belief and has_prior else Estimates.of_samples(samples, setting.scenarios)
        )
        focus = standings.nearest(samples, self._goal) if whole["best"] == NOTHING else int(whole["best"])
        table, leads = self._table(estimates, focus, worst, has_prior)
        order = np.argsort(np.where(np.arange(len(leads)) == focus, -np.inf, leads), kind="stable")
        chosen = order[is_chosen[order]]
        baseline = NOTHING if setting.baseline is None else setting.baseline
        found = verdicts_on_each(samples, self._goal, self._test, chosen, bool(whole["has_floor"]), baseline)
        # The chosen come first and the infeasible last, except that the focus always leads.
        group = ~is_chosen * (1 + found.infeasible)
        order = order[np.argsort(group[order] * (order != focus), kind="stable")]
        is_decided = standings.decided(comparisons, found, self._test) & (self.doubt is None)
        table.columns.update(standings.columns(self._goal, comparisons, found, is_decided, self.doubt is None))
        if ended == "rule" and policy.needs_runs and whole["settled"]:
            ended = _why_exhausted(comparisons)
        result = self._result(table, focus, chosen, worst[order], ended)
        if setting.goal is not None:
            undecided = [table.labels[at] for at in order[~is_decided[order]].tolist()]
            goal = self.question.goal.named(next(iter(self._outputs.names), PLAIN_OUTPUT))
            result = standings.with_goal(result, goal, undecided)
        if self.doubt is not None:
            return replace(result, warnings=[self.doubt])
        if estimates.freedom.min() < 1:
            return result
        if not whole["varied"] and not has_prior:
            notes = caveats.on_limits(result, samples, setting, table.labels)
            return replace(result, warnings=[caveats.NEVER_VARIED], notes=notes)

        result = self._with_guarantee(self._with_confidence(result, comparisons), comparisons, found, order, leads)
        if setting.goal is None:
            if not has_prior:
                estimates = estimates.of_leads(samples, worst[focus]) if setting.paired else estimates.never_certain()
            best, good, cost = estimates.assess(focus, setting.delta)
            result = replace(result, probability_best=best, probability_good=good, opportunity_cost=cost)
            result = self._with_policys_guarantee(result)
        result = replace(result, notes=caveats.notes(result, comparisons, samples, setting, table.labels))
        return with_one_look(result, samples, setting) if self._is_one_look(ended) else result

    def _is_one_look(self, ended: str) -> bool:
        """Whether this was a fixed-sample design: neither the allocation nor the stopping depended on the outputs."""
        if self._goal.is_exact[0]:  # an exact objective has nothing to sample
            return False
        if not self.scheduler.has_chosen:
            return ended not in ("time", "interrupted", "failure")
        return self.scheduler.method.policy == Equal() and ended in ("budget", "open")

    def _table(
        self, estimates: Estimates, selected: int, systems: Ints, has_prior: bool
    ) -> tuple[EstimateColumns, Floats]:
        """The table of estimates, and the selection's lead over each alternative. `systems` has each one's worst."""
        leads, errors = (each[systems] for each in leads_of(self._samples, 0, systems[selected], self._setting.paired))
        worst = np.arange(len(leads)), estimates.mean.argmin(axis=1)
        freedom = estimates.freedom[worst]
        mean = np.where(freedom >= 0, self._sign * estimates.mean[worst], np.nan) + 0.0
        stderr = np.where(freedom >= 1, estimates.scale[worst], np.nan)
        behind = np.full_like(leads, np.nan) if has_prior else leads + 0.0
        errors = np.where(np.arange(len(leads)) == selected, np.nan, errors if estimates.scale.any() else 0.0)
        low, high = student_interval(mean, stderr, freedom + 1)
        behind_low, behind_high = student_interval(behind, errors, np.minimum(freedom, freedom[selected]) + 1)
        counts = self._samples.count[0].reshape(len(leads), -1).sum(axis=1)
        columns = {"mean": mean, "stderr": stderr, "low": low, "high": high, "observations": counts}
        columns |= {"behind": behind, "behind_low": behind_low, "behind_high": behind_high}
        outputs = self._outputs.means(worst[0] * self._setting.scenarios + worst[1])
        if (objective := self.question.goal.objectives[0].output) in outputs and not has_prior:
            columns["low"], columns["high"] = outputs[objective][1:]
        return EstimateColumns(self.question.problem.labels, columns, outputs), leads

    def _with_confidence(self, result: Result, comparisons: Comparisons) -> Result:
        confidence, labels = float(comparisons.whole["confidence"][0]), self.question.problem.labels
        conclusive = confidence >= self._setting.confidence
        more = comparisons.systems["more"][0].reshape(len(labels), -1).sum(axis=1)
        is_known = not conclusive and 0 < more.sum() < MOST_RUNS
        return replace(
            result,
            conclusive=conclusive,
            confidence=confidence,
            more_observations=int(more.sum()) if is_known else None,
            more_runs=neediest(more, labels) if is_known else {},
            history=[*(point for point in self._history if point[0] < self.told), (self.told, confidence)],
        )

    def _with_guarantee(
        self, result: Result, comparisons: Comparisons, found: Verdicts, order: Ints, leads: Floats
    ) -> Result:
        """Add the gap, the shortlist and what else follows from the guarantee. `order` ranks the alternatives."""
        samples, setting, labels, focus = self._samples, self._setting, self.question.problem.labels, int(order[0])
        gap = min(found.gap, setting.delta) if result.conclusive and math.isfinite(found.gap) else found.gap
        has_claims = len(labels) > 1 or setting.goal is not None
        problem, channels = self.question.problem, self.question.goal.channels
        has_bounds = any(declared_bounds(problem, each.output) not in (None, EXACT) for each in channels)
        return replace(
            result,
            gap=gap if math.isfinite(gap) else None,
            shortlist=[labels[at] for at in order[~found.ruled_out[order]].tolist()],
            assumptions=caveats.assumptions(samples, comparisons, setting, has_bounds) if has_claims else None,
            gain=self._gain(focus, found, leads) if result.chosen else None,
            pairing_gain=caveats.pairing_gain(samples, focus, setting) if setting.paired else None,
            alike=[labels[at] for at in np.flatnonzero(found.alike >= FEWEST_ALIKE).tolist()],
        )

    def _gain(self, selected: int, found: Verdicts, leads: Floats) -> Gain | None:
        baseline = self._setting.baseline
        if baseline is None:
            return None
        label, mean = self.question.problem.labels[baseline], float(leads[baseline])
        low, high = found.least_gain, found.most_gain
        if baseline == selected:
            return Gain(label, 0.0, 0.0, 0.0)
        if not math.isfinite(high - low):
            return Gain(label, 0.0 if math.isnan(mean) else mean, None, None)
        return Gain(label, min(max(mean, low), high), low, high)

    def _with_policys_guarantee(self, result: Result) -> Result:
        """Add the policy's own guarantee, unless another rule selected or the outputs are plainly not normal."""
        policy, belief = self.scheduler.method.policy, self.scheduler.belief
        is_as_planned = self.is_as_planned and self._setting.hindsight is None
        sentence = policy.guarantee(belief) if belief is not None and is_as_planned else None
        if not sentence or self.scheduler.method.selection is not None or caveats.have_point_masses(self._samples):
            return result
        # It assumes normal outputs, and a user who gives `rarest` or `bounds` has said that they may not be.
        may_be_normal = not self._setting.floor_for_all and self._setting.output_range is None
        meets = may_be_normal and policy.guaranteed_level >= result.target - 1e-12
        if result.conclusive or not meets or 0 < result.delta < policy.guaranteed_delta(self._setting):
            return replace(result, guarantee=sentence)
        return replace(
            result,
            guarantee=sentence,
            conclusive=True,
            confidence=max(policy.guaranteed_level, result.target),
            delta=max(result.delta, policy.guaranteed_delta(self._setting)),
            more_observations=None,
            more_runs={},
            assumptions=caveats.NORMAL,
        )


def _why_exhausted(comparisons: Comparisons) -> str:
    if not comparisons.whole["varied"][0]:
        return "constant"
    stalled = comparisons.systems[0][comparisons.systems[0]["state"] == STALLED]
    return "on_limit" if (stalled["second"] == LIMIT).any() else "alike"
