"""The means that a search reports, from runs that played no part in finding or choosing its winner."""

from dataclasses import replace
from typing import Any

from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import Gain
from orchestrator.answer.naming import estimate_of, objective_name
from orchestrator.answer.result import Result
from orchestrator.answer.search_prose import CLEARLY, missed_limits
from orchestrator.errors import SimulatorError
from orchestrator.questions.classical import without_one_look
from orchestrator.sampling.setting import sign_of
from orchestrator.searching.budget import ESTIMATE_SHARE, LEAST_ESTIMATE, USUAL_ESTIMATE
from orchestrator.searching.fresh import FreshStages
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.problem import UserProblem

# The fields that say how a selection ranks. Without a race, they would be about the start alone.
CLAIMS = (
    "precision",
    "confidence",
    "gap",
    "more_observations",
    "opportunity_cost",
    "probability_best",
    "probability_good",
)
CUT_SHORT = "the study ended before another estimate"
FLATTERED = "Its mean is from the runs that chose it, and may flatter it a little, since {}."
WILDER, FEWEST_TO_JUDGE = 3.0, 15  # the first is a ratio of standard deviations, which normal runs almost never reach
REFUTED = (
    "Do not rely on this choice or on the differences shown. Its later runs met a rare bad outcome that the race had "
    "missed, so the race's claims are withdrawn. Search again with a lower rarest, such as 0.01, and a larger budget."
)


def with_fresh_mean(raced: Result, problem: UserProblem, stages: FreshStages, left: int) -> tuple[Result, int]:
    """The winner of a race is flattered by it, so estimate that again. Also returns the runs that this took."""
    own, scenarios = estimate_of(raced), raced.scenarios
    if raced.label is None or own.mean is None or own.low == own.high:
        return raced, 0
    wanted = max(own.observations, USUAL_ESTIMATE * scenarios, int(ESTIMATE_SHARE * raced.observations))
    budget = left if stages.plan.spends_its_budget else min(left, wanted)
    if budget < LEAST_ESTIMATE * scenarios:
        return flattered(raced, "no runs were left for another estimate"), 0
    alone = Alternatives([raced.label], [problem.alternatives.value_of(raced.label)])
    alone.are_searched = True
    try:
        fresh = stages.estimate(stages.problem(alone, constraints=None, delta=0.0, deltas=None), budget)
    except SimulatorError:
        if not problem.drops_failures:
            raise
        return flattered(raced, "it failed in a later run, after the race"), 0
    new = fresh.alternatives[0]
    if new.stderr is None:
        return flattered(raced, "the time ran out before another estimate"), 0
    if new.stderr == 0 and own.stderr:  # a rare event that these runs missed would leave an interval of no width
        return flattered(raced, f"{new.observations:,} further runs all gave {new.mean:g}"), 0
    name, is_refuted = objective_name(raced), _is_far_wilder(new, own, sign_of(problem), raced.delta)
    outputs = own.outputs and own.outputs | ({name: Mean(new.mean, new.low, new.high)} if name in own.outputs else {})
    count = own.observations + new.observations
    own = replace(
        own, mean=new.mean, stderr=new.stderr, low=new.low, high=new.high, observations=count, outputs=outputs
    )
    table = [own if each.label == own.label else each for each in raced.alternatives]
    failures = {label: raced.failures.get(label, 0) + count for label, count in fresh.failures.items()}
    result = replace(raced, alternatives=table, failures=raced.failures | failures)
    return _withdrawn(result) if is_refuted else result, new.observations


def _is_far_wilder(fresh: Estimate, raced: Estimate, sign: float, delta: float) -> bool:
    """Whether the fresh runs were over `delta` worse, and varied so much more that the race missed an event."""
    if fresh.mean is None or fresh.stderr is None or raced.mean is None or raced.stderr is None:
        return False
    is_wilder = fresh.stderr**2 * fresh.observations > WILDER**2 * raced.stderr**2 * raced.observations
    return is_wilder and raced.observations >= FEWEST_TO_JUDGE and sign * (raced.mean - fresh.mean) > delta


def _withdrawn(result: Result) -> Result:
    unclaimed: dict[str, Any] = dict.fromkeys(CLAIMS)
    gain = result.gain and replace(result.gain, low=None, high=None)
    return replace(result, conclusive=False, ended="rule", gain=gain, warnings=[REFUTED, *result.warnings], **unclaimed)


def flattered(result: Result, why: str) -> Result:
    """With a note on `why` its mean is still that of the race."""
    return replace(result, notes=[*result.notes, FLATTERED.format(why)])


def unraced(estimated: Result, winner: str, start: str | None) -> Result:
    """From equal runs of the winner and the start. The search knows far more, so only a clear sign overrules it."""
    rows = {each.label: each for each in estimated.alternatives if each.label not in estimated.dropped}
    usable = [
        label for label in (winner, start) if label in rows and not missed_limits(estimated, rows[label], CLEARLY)
    ]
    if len(set(usable)) > 1 and estimated.label == start and (rows[winner].behind_low or 0) > 0:
        usable = usable[1:]
    label = next(iter(usable), None)
    focus = label or estimated.focus
    table = (
        [_seen_from(each, rows[focus]) for each in estimated.alternatives]
        if focus != estimated.focus
        else estimated.alternatives
    )
    gain = estimated.gain if label == estimated.label else None
    if gain is None and label is not None and start in rows:
        lead = next(each.behind for each in table if each.label == start)
        gain = Gain(start, 0.0, 0.0, 0.0) if label == start else Gain(start, lead or 0.0, None, None)
    unclaimed: dict[str, Any] = dict.fromkeys(CLAIMS)
    return replace(
        without_one_look(estimated),
        selected=label,
        label=label,
        nearest=None if label else focus,
        chosen=[label] if label else [],
        top=[label] if label else [],
        alternatives=[replace(each, feasibility=None) if each.feasibility == "undecided" else each for each in table],
        gain=gain,
        shortlist=list(rows),
        conclusive=False,
        more_runs={},
        history=[],
        undecided=[],
        notes=[] if estimated.precision is None else estimated.notes,
        **unclaimed,
    )


def _seen_from(estimate: Estimate, focus: Estimate) -> Estimate:
    """With `behind` counted from the other one of the two."""
    if estimate is focus:
        return replace(estimate, behind=0.0, behind_low=None, behind_high=None)
    behind, low, high = (
        None if each is None else 0.0 - each for each in (focus.behind, focus.behind_high, focus.behind_low)
    )
    return replace(estimate, behind=behind, behind_low=low, behind_high=high)
