"""The search for the best in a single run: when it may stop, and what its observations say."""

import math
from dataclasses import replace

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.findings import Gain
from orchestrator.answer.result import Result
from orchestrator.questions import caveats
from orchestrator.questions.assessment import Assessment, Estimates
from orchestrator.questions.base import Inquiry, Question
from orchestrator.questions.outputs import OutputLog, heat_map
from orchestrator.results.curves import student_interval
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import sign_of
from policies.arrays import Flags, Floats, Ints
from policies.beliefs.runs import Samples
from policies.guarantee.pairs import MOST_RUNS, leads_of, ranking_of
from policies.guarantee.selection import Verdict, least_gain, standings, verdicts
from policies.guarantee.stopping import CHECK_GROWTH
from policies.guarantee.terms import Terms
from simulators.arrays import Outputs

MOST_DESCRIBED = 20  # alternatives whose single runs are
MOST_NAMED = 1000  # of those that need more runs
HISTORY_GROWTH = 1.05  # of the observations, between the points of the history
FEWEST_ALIKE = 10  # shared runs, before equal outputs are worth a mention


class Evidence(Inquiry):
    """The policy selects. How sure that is comes from the runs alone, whatever the policy believes."""

    def __init__(self, question: Question, scheduler: Scheduler) -> None:
        super().__init__(question, scheduler)
        self._setting, self._sign = scheduler.setting, sign_of(question.problem)
        self._terms = Terms.of(scheduler.setting)
        self._history: list[tuple[int, float]] = []
        self._looked = 0  # at how many observations
        self._outputs = OutputLog(scheduler.setting.systems)

    def tell(self, systems: Ints, outputs: Outputs) -> None:
        super().tell(systems, outputs)
        self._outputs.add(systems, outputs)

    @property
    def _samples(self) -> Samples:
        assert self.scheduler.runs is not None
        return self.scheduler.runs.samples

    def _selected(self) -> int:
        if self.scheduler.belief is not None:
            return int(self.scheduler.method.select(self.scheduler.belief)[0])
        return ranking_of(self._samples, 0, self._terms.scenarios, self._terms.paired)[2]

    def _look(self) -> Verdict:
        return self._verdict(self._selected())

    def _verdict(self, selected: int) -> Verdict:
        return verdicts(self._samples, np.array([selected]), np.ones(1, bool), self._terms)

    def settled(self, confirming: bool = False) -> str | None:
        stops = self._setting.stops_when_sure
        growth = HISTORY_GROWTH if not stops else 1 if self.scheduler.method.policy.in_rounds else CHECK_GROWTH
        if self.scheduler.belief is None or not (confirming or self.told > growth * self._looked):
            return None
        verdict = self._look()
        if not confirming:
            self._looked = self.told
            if not self._history or self.told >= HISTORY_GROWTH * self._history[-1][0]:
                self._history.append((self.told, float(verdict.confidence[0])))
        if not (stops and verdict.settled[0]):
            return None
        return "confidence" if verdict.confidence[0] >= self._setting.confidence else _why_exhausted(verdict)

    def answer(self, earlier: Result | None, ended: str) -> Result:
        setting, samples, selected = self._setting, self._samples, self._selected()
        belief, policy = self.scheduler.belief, self.scheduler.method.policy
        has_prior = belief is not None and policy.uses_prior(setting)
        estimates = (
            Estimates.of_belief(belief) if belief and has_prior else Estimates.of_samples(samples, setting.scenarios)
        )
        worst, verdict = ranking_of(samples, 0, setting.scenarios, setting.paired)[1], self._verdict(selected)
        table, leads = self._table(estimates, selected, worst, has_prior)
        described = np.argsort(np.where(np.arange(len(leads)) == selected, -np.inf, leads), kind="stable")
        result = self._result(table, selected, np.array([selected]), worst[described], self._ending(ended, verdict))
        if estimates.freedom.min() < 1:
            return result
        if not verdict.varied[0] and not has_prior:
            return replace(result, warnings=[caveats.NEVER_VARIED])
        if not has_prior:
            estimates = estimates.of_leads(samples, worst[selected]) if setting.paired else estimates.never_certain()
        result = self._with_guarantee(result, selected, float(verdict.confidence[0]), leads)
        return self._with_policys_guarantee(_with_probabilities(result, estimates.assess(selected, setting.delta)))

    def _ending(self, ended: str, verdict: Verdict) -> str:
        is_exhausted = ended == "rule" and self.scheduler.method.policy.needs_runs and verdict.settled[0]
        return _why_exhausted(verdict) if is_exhausted else ended

    def _result(self, table: EstimateColumns, focus: int, chosen: Ints, ranked: Ints, ended: str) -> Result:
        """With nothing yet on how sure it is. `ranked` has a system for each alternative, the best first."""
        problem, setting, labels = self.question.problem, self._setting, table.labels
        described = {labels[x // setting.scenarios]: x for x in ranked[:MOST_DESCRIBED].tolist()}
        infeasible: Flags = table.columns.get("feasibility", np.full(len(labels), "")) == "infeasible"
        return Result(
            selected=labels[focus],
            label=labels[focus],
            goal="max" if self._sign > 0 else "min",
            alternatives=table.compact(),
            probability_best=None,
            probability_good=None,
            opportunity_cost=None,
            delta=setting.delta,
            target=setting.confidence,
            ended=ended,
            history=[],
            scenarios=setting.scenarios,
            grid=problem.demand_map(),
            shortlist=labels,
            chosen=[labels[at] for at in chosen.tolist()],
            top=[labels[at] for at in chosen.tolist()],
            percentiles=self._outputs.percentiles(described, self._samples, self._sign),
            heat_map=heat_map(problem, table.columns["mean"], infeasible, focus, chosen),
        )

    def _table(
        self, estimates: Estimates, selected: int, systems: Ints, has_prior: bool
    ) -> tuple[EstimateColumns, Floats]:
        """Also gives how far the selection leads each alternative. `systems` are their worst."""
        leads, errors = (each[systems] for each in leads_of(self._samples, 0, systems[selected], self._setting.paired))
        worst = np.arange(len(leads)), estimates.mean.argmin(axis=1)
        freedom = estimates.freedom[worst]
        mean = np.where(freedom >= 0, self._sign * estimates.mean[worst], np.nan) + 0.0
        stderr = np.where(freedom >= 1, estimates.scale[worst], np.nan)
        behind = np.full_like(leads, np.nan) if has_prior else leads + 0.0
        errors = np.where(np.arange(len(leads)) == selected, np.nan, errors if estimates.scale.any() else 0.0)
        low, high = student_interval(mean, stderr, freedom + 1)
        behind_low, behind_high = student_interval(behind, errors, np.minimum(freedom, freedom[selected]) + 1)
        counts = self.counts.reshape(len(leads), -1).sum(axis=1)
        columns = {"mean": mean, "stderr": stderr, "low": low, "high": high, "observations": counts}
        columns |= {"behind": behind, "behind_low": behind_low, "behind_high": behind_high}
        outputs = self._outputs.means(worst[0] * self._setting.scenarios + worst[1])
        return EstimateColumns(self.question.problem.labels, columns, outputs), leads

    def _with_confidence(self, result: Result, confidence: float, more: Floats) -> Result:
        """`more` is by alternative."""
        conclusive, labels = confidence >= self._setting.confidence, self.question.problem.labels
        is_known = not conclusive and 0 < more.sum() < MOST_RUNS
        neediest = np.argsort(-more, kind="stable")[: min(int((more > 0).sum()), MOST_NAMED) if is_known else 0]
        return replace(
            result,
            conclusive=conclusive,
            confidence=confidence,
            more_observations=int(more.sum()) if is_known else None,
            more_runs={labels[at]: int(more[at]) for at in neediest.tolist()},
            history=[*(point for point in self._history if point[0] < self.told), (self.told, confidence)],
        )

    def _with_guarantee(self, result: Result, selected: int, confidence: float, leads: Floats) -> Result:
        samples, setting, labels = self._samples, self._setting, self.question.problem.labels
        found = standings(samples, 0, selected, self._terms)
        left = np.flatnonzero(~found.ruled_out)
        return replace(
            self._with_confidence(result, confidence, found.more.reshape(len(labels), -1).sum(axis=1)),
            gap=found.gap if math.isfinite(found.gap) else None,
            shortlist=[labels[at] for at in left[np.argsort(leads[left], kind="stable")].tolist()],
            assumptions=caveats.assumptions(samples, selected, setting) if len(labels) > 1 else None,
            gain=self._gain(selected, leads),
            pairing_gain=caveats.pairing_gain(samples, selected, setting) if setting.paired else None,
            alike=[labels[at] for at in np.flatnonzero(found.alike >= FEWEST_ALIKE).tolist()],
        )

    def _gain(self, selected: int, leads: Floats) -> Gain | None:
        baseline = self._setting.baseline
        if baseline is None:
            return None
        label, mean = self.question.problem.labels[baseline], float(leads[baseline])
        if baseline == selected:
            return Gain(label, 0.0, 0.0, 0.0)
        low, high = (
            least_gain(self._samples, 0, selected, baseline, self._terms),
            -least_gain(self._samples, 0, baseline, selected, self._terms),
        )
        if not math.isfinite(high - low):
            return Gain(label, 0.0 if math.isnan(mean) else mean, None, None)
        return Gain(label, min(max(mean, low), high), low, high)

    def _with_policys_guarantee(self, result: Result) -> Result:
        """It speaks of the policy's own selection, and of outputs that are not plainly far from normal."""
        policy, belief = self.scheduler.method.policy, self.scheduler.belief
        sentence = None if belief is None else policy.guarantee(belief)
        if not sentence or self.scheduler.method.selection is not None or caveats.are_lumpy(self._samples):
            return result
        meets = policy.guaranteed_level >= result.target - 1e-12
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
            assumptions=None,
        )


def _why_exhausted(verdict: Verdict) -> str:
    return "alike" if verdict.varied[0] else "constant"


def _with_probabilities(result: Result, found: Assessment | None) -> Result:
    if found is None:
        return result
    return replace(
        result, probability_best=found.best, probability_good=found.good, opportunity_cost=found.opportunity_cost
    )
