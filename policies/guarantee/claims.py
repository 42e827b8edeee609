"""The sequential test of a claim. No other module decides whether a claim has passed.

A claim says that one mean is at most some slack below another. Either of the two may be a constraint's limit.
A guard is an adjustment that only makes passing harder. docs/derivation.md has the reason for each.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from policies.arrays import Floats
from policies.compiled import inlined_no_alloc, no_alloc_kernel
from policies.guarantee.case import LIMIT, Case
from policies.guarantee.martingales import log_betting, log_student
from policies.guarantee.parameters import TestParameters, log_unseen

OPEN, STALLED, PASSED = cast(list[int], np.arange(3))  # STALLED is an exact tie that more runs cannot break

LONGEST_TAIL = 3.5  # an unseen run may deviate by this multiple of the largest deviation seen
# Runs count as skewed if they deviate this many times as far one way as the other. The ratio is stricter against a
# limit than for pairs, because pairing cannot cancel the skew.
SKEWED_PAIR, SKEWED_AT_LIMIT = 5.0, 1.5
FARTHEST = 1e6  # the cap on a claim's distance, in standard errors
TIE = 1.0  # the distance that is given to an open tie
MOST_RUNS = 1e12  # beyond this, "never" is the better answer


class Pair(NamedTuple):
    """Statistics of the paired differences `first − second`, over the first `shared` runs of each."""

    channel: int
    first: int
    second: int
    shared: int
    lead: float  # the mean difference, after the guards
    squares: float  # the differences' summed squared deviations, after the guards
    is_tie: bool  # whether the two were equal in every run
    output_range: float  # the most by which the second can lead in one run, or NaN if the betting test is not needed
    hidden: float  # the size of an event that the shared runs may have missed


class Claim(NamedTuple):
    """The claim that the first of a pair is at most `slack` behind the second, and the state of its test."""

    pair: Pair
    slack: float
    evidence: float  # the logarithm of an e-value
    distance: float  # by how many standard errors it seems to hold
    state: int


@inlined_no_alloc
def is_exact(case: Case, channel: int) -> bool:
    return bool(case.channels[channel]["low"] == case.channels[channel]["high"])


@inlined_no_alloc
def pair_of(case: Case, channel: int, first: int, second: int) -> Pair:
    one, other = case.sides[channel, first], case.sides[channel, second]
    shared = min(one["count"], other["count"])
    if shared == 0:
        return Pair(channel, first, second, shared, 0.0, 0.0, False, math.nan, 0.0)
    if is_exact(case, channel):
        lead = one["mean"] - other["mean"]
        return Pair(channel, first, second, shared, lead, 0.0, lead == 0, math.nan, 0.0)
    own = case.limits[channel:][:1] if first == LIMIT else case.pool[one["start"] :][:shared]
    rivals = case.limits[channel:][:1] if second == LIMIT else case.pool[other["start"] :][:shared]
    lead, squares, against, towards, lowest, highest = _differences(own, rivals)
    is_tie, apart = lead == 0 and squares == 0, one["variance"] + other["variance"]
    is_about_limit = min(first, second) == LIMIT
    if not (case.test.in_order or is_about_limit):
        # The runs' order may depend on their values, so allow no more evidence than the means and variances give.
        lead, squares = min(lead, one["mean"] - other["mean"]), max(squares, (shared - 1) * apart)
    # A few runs can look steadier than they are, so one more is counted, as noisy as unpaired ones would be.
    squares += min(apart, (LONGEST_TAIL * against) ** 2)
    output_range = _output_range(case.channels[channel], one, other, first, second)
    if math.isnan(case.channels[channel]["low"]) and towards > 0:
        # A sample usually under-represents a long tail, so one more run is counted, further out than any so far.
        skew = against / towards - (SKEWED_AT_LIMIT if is_about_limit else SKEWED_PAIR)
        tail = against * min(max(skew, 0.0), LONGEST_TAIL)
        lead, squares = lead - tail / shared, squares + tail * tail
    # Runs that only one of the two has may show an event that the shared ones missed, or their noise may hide one.
    # The guards above already allow for one that is near the size of those seen.
    hidden = (lowest - one["low"]) + (other["high"] - highest) + math.sqrt(apart / 2) - LONGEST_TAIL * against
    return Pair(channel, first, second, shared, lead, squares, is_tie, output_range, hidden)


@inlined_no_alloc
def _differences(own: Floats, rivals: Floats) -> tuple[float, float, float, float, float, float]:
    """The differences' mean, sum of squares and largest deviations down and up; then `min(own)` and `max(rivals)`."""
    shared, own_step, rivals_step = max(len(own), len(rivals)), int(len(own) > 1), int(len(rivals) > 1)
    lead, lowest, highest = 0.0, math.inf, -math.inf
    for run in range(shared):
        lead += own[run * own_step] - rivals[run * rivals_step]
        lowest, highest = min(lowest, own[run * own_step]), max(highest, rivals[run * rivals_step])
    lead /= shared
    squares = down = up = 0.0
    for run in range(shared):
        deviation = own[run * own_step] - rivals[run * rivals_step] - lead
        squares, down, up = squares + deviation * deviation, max(down, -deviation), max(up, deviation)
    return lead, squares, down, up, lowest, highest


@inlined_no_alloc
def _output_range(channel: np.void, one: np.void, other: np.void, first: int, second: int) -> float:
    low, high, least = channel["low"], channel["high"], channel["least"]
    if not math.isnan(low):
        return (other["high"] if second == LIMIT else high) - (one["low"] if first == LIMIT else low)
    if not (one["has_point_mass"] or other["has_point_mass"]):
        return math.nan
    # These runs are far from normal, so the widest observed range stands in for bounds.
    swing = max(one["high"] - one["low"], other["high"] - other["low"])
    return max(least if swing == 0 and least < math.inf else swing, other["high"] - one["low"])


@inlined_no_alloc
def log_evidence(case: Case, pair: Pair, slack: float) -> float:
    """The log e-value for the claim that the first mean is at most `slack` below the second. It rises with `slack`."""
    channel, test = case.channels[pair.channel], case.test
    if pair.shared == 0:
        return -math.inf
    if is_exact(case, pair.channel):
        return math.inf if pair.lead + slack >= 0 else -math.inf
    if not math.isnan(channel["low"]):
        # Outputs that have only been 0 or 1 may yet be something else, so no claim follows from those bounds alone.
        output_range = pair.output_range if channel["is_declared"] else max(pair.output_range, slack + 0.01)
        evidence = _log_bets(case, pair, slack, output_range)
        if test.in_order or min(pair.first, pair.second) == LIMIT or evidence == math.inf:
            return evidence
        return min(evidence, log_student(float(pair.shared), pair.lead + slack, pair.squares))
    if pair.is_tie and slack == 0:
        # A tie passes only in an output that has never varied for any system, such as a price or a head count.
        return log_unseen(float(pair.shared), test) if channel["least"] == math.inf else -math.inf
    evidence = log_evidence_after(float(pair.shared), pair, pair.lead + slack, test)
    if evidence > 0 and not math.isnan(pair.output_range):
        return min(evidence, _log_bets(case, pair, slack, pair.output_range))
    return evidence


@no_alloc_kernel
def _log_bets(case: Case, pair: Pair, slack: float, output_range: float) -> float:
    sides, on_limit = case.sides[pair.channel], case.limits[pair.channel :][:1]
    own = on_limit if pair.first == LIMIT else case.pool[sides[pair.first]["start"] :][: pair.shared]
    rivals = on_limit if pair.second == LIMIT else case.pool[sides[pair.second]["start"] :][: pair.shared]
    return log_betting(own, rivals, slack, output_range)


@inlined_no_alloc
def log_evidence_after(runs: float, pair: Pair, margin: float, test: TestParameters) -> float:
    """The log evidence for unbounded outputs, after `runs` shared runs like those of `pair` that lead by `margin`.

    A hidden event would undo the margin if it came in `margin / hidden` of the runs. So the evidence is at most that
    against an event so common, or against one as common as `rarest`.
    """
    evidence = log_student(runs, margin, pair.squares * runs / max(pair.shared, 1))
    if 0 < margin < pair.hidden:
        return min(evidence, max(-runs * math.log1p(-margin / pair.hidden), log_unseen(runs, test)))
    return evidence


@no_alloc_kernel
def claim_of(case: Case, channel: int, first: int, second: int, slack: float) -> Claim:
    pair, test = pair_of(case, channel, first, second), case.test
    evidence = log_evidence(case, pair, slack)
    margin, stderr = pair.lead + slack, math.sqrt(pair.squares) / max(pair.shared, 1)
    distance = margin / stderr if stderr > 0 else math.copysign(FARTHEST, margin) if margin else 0.0
    distance = min(max(distance, -FARTHEST), FARTHEST)
    if evidence >= test.threshold:
        return Claim(pair, slack, evidence, FARTHEST if pair.is_tie or is_exact(case, channel) else distance, PASSED)
    if pair.is_tie and (slack == 0 or not (case.varied or case.channels[channel]["is_declared"])):
        is_stalled = pair.shared >= max(2 * test.lone_floor, test.floor)
        return Claim(pair, slack, evidence, 0.0 if is_stalled else TIE, STALLED if is_stalled else OPEN)
    return Claim(pair, slack, evidence, distance, OPEN)


@inlined_no_alloc
def hopeless(system: int) -> Claim:
    """A placeholder claim that can never pass, so `either` prefers any real one."""
    return Claim(Pair(0, system, LIMIT, 0, 0.0, 0.0, False, math.nan, 0.0), 0.0, -math.inf, -math.inf, OPEN)


@inlined_no_alloc
def either(first: Claim, second: Claim) -> Claim:
    """The easier of two claims, one of which is enough."""
    if max(first.state, second.state) == PASSED:
        return first if first.evidence >= second.evidence else second
    return first if first.distance >= second.distance else second


@inlined_no_alloc
def both(first: Claim, second: Claim) -> Claim:
    """The harder of two claims that are both needed, with the evidence of the weaker."""
    harder = first if (first.state, first.distance) < (second.state, second.distance) else second
    return Claim(harder.pair, harder.slack, min(first.evidence, second.evidence), harder.distance, harder.state)


@no_alloc_kernel
def least_slack(case: Case, pair: Pair, threshold: float) -> float:
    """How far behind the second the first can still be. It is negative if the first is surely ahead."""
    low = -pair.lead
    if pair.shared and is_exact(case, pair.channel):
        return low
    step = max(math.sqrt(pair.squares) / max(pair.shared, 1), 1e-9 * abs(low), 1e-150)
    step = max(step, 1e-9 * pair.output_range) if pair.output_range > 0 else step
    for _ in range(60):
        if log_evidence(case, pair, low + step) >= threshold:
            break
        low, step = low + step, 2 * step
    else:
        return math.inf
    for _ in range(24):
        step /= 2
        if log_evidence(case, pair, low + step) < threshold:
            low += step
    return low + step


@no_alloc_kernel
def runs_needed(claim: Claim, test: TestParameters) -> float:
    """Roughly how many shared runs would pass a claim, if the differences went on as they have."""
    pair = claim.pair
    if pair.is_tie and claim.slack == 0:
        return float(test.floor) if claim.evidence > 1e-9 else 2 * MOST_RUNS
    # A lead within the noise says little of itself.
    margin = max(pair.lead + claim.slack, math.sqrt(pair.squares) / max(pair.shared, 2) / 2)
    runs = float(pair.shared + 1)
    if pair.output_range > 0 and margin > 0:
        runs = max(runs, (test.threshold + 1) / math.log1p(margin / pair.output_range))
    while runs < MOST_RUNS and log_evidence_after(runs, pair, margin, test) < test.threshold:
        runs *= 1.05
    return float(math.ceil(runs))
