"""A claim says that one mean is above another, or above a limit, but for some slack. Every answer is made of them."""

import math
from typing import NamedTuple

from policies.aim import Aim
from policies.beliefs.runs import Samples, variance_of
from policies.compiled import inner, reader
from policies.guarantee.martingales import log_betting_on_level, log_student
from policies.guarantee.pairs import Pair, Scale, is_lumpy, log_evidence, pair_of, with_unseen_tail
from policies.guarantee.terms import Terms

FARTHEST = 1e6  # standard errors
SKEWED = 1.5  # against a limit, no rival's like tail cancels one's own
TIE = 1.0  # the distance of a claim between equal outputs, which only their going on being equal can pass


class Claim(NamedTuple):
    """If it is about a limit, its pair has the same system twice, and the lead is that over the limit."""

    evidence: float
    distance: float  # by how many standard errors it seems to hold
    pair: Pair
    slack: float
    reach: float  # the most by which one run can speak against it, or 0 if that is not known


@reader
def _claim(evidence: float, pair: Pair, slack: float, reach: float) -> Claim:
    margin, stderr = pair.lead + slack, math.sqrt(pair.squares) / max(pair.shared, 1)
    distance = margin / stderr if stderr > 0 else math.copysign(FARTHEST, margin) if margin else 0.0
    return Claim(evidence, min(max(distance, -FARTHEST), FARTHEST), pair, slack, reach)


@reader
def hopeless(row: int, system: int) -> Claim:
    """Any real claim is easier."""
    return Claim(-math.inf, -math.inf, Pair(row, system, system, 0, 0.0, 0.0), 0.0, 0.0)


@reader
def ahead(samples: Samples, row: int, first: int, second: int, slack: float, scale: Scale, terms: Terms) -> Claim:
    """That `first` is no more than `slack` behind `second` in the channel at `row`."""
    pair = pair_of(samples, row, first, second)
    if pair.lead == 0 and _are_identical(samples, pair):
        if pair.shared >= terms.alike_after // 2:  # they may differ only in events that are rarer than `rarest`
            return Claim(math.inf, FARTHEST, pair, slack, scale.reach)
        if slack == 0:
            return Claim(-math.inf, TIE, pair, slack, scale.reach)
    return _claim(log_evidence(samples, pair, slack, scale), pair, slack, scale.reach)


@reader
def _are_identical(samples: Samples, pair: Pair) -> bool:
    first, second = samples.start[pair.row, pair.first], samples.start[pair.row, pair.second]
    for run in range(pair.shared):  # noqa: SIM110  (Numba has no `all`)
        if samples.pool[first + run] != samples.pool[second + run]:
            return False
    return True


@inner
def beyond_limit(samples: Samples, row: int, system: int, side: float, aim: Aim, scale: Scale, terms: Terms) -> Claim:
    """With `side` 1, that a constraint is met within its tolerance. With −1, that it is not met."""
    channel, count = row % len(aim.sign), samples.count[row, system]
    limit, slack = aim.limit[channel], aim.slack[channel] if side > 0 else 0.0
    low, high, squares = samples.low[row, system], samples.high[row, system], samples.squares[row, system]
    # As for a pair, one more run is counted, since a few can look steadier than they are.
    pair = Pair(
        row,
        system,
        system,
        count,
        side * (samples.mean[row, system] - limit),
        squares + variance_of(samples, row, system),
    )
    if side > 0 and low == high == limit:
        is_sure = count >= terms.alike_after // 2
        return Claim(math.inf if is_sure else -math.inf, FARTHEST if is_sure else TIE, pair, slack, 0.0)
    runs, worst = (
        samples.pool[samples.start[row, system] :][:count],
        aim.low[channel] if side > 0 else aim.high[channel],
    )
    if math.isnan(worst) and samples.binary[row]:
        worst = min(aim.sign[channel], 0.0) if side > 0 else max(aim.sign[channel], 0.0)
    if not math.isnan(worst):
        reach = side * (limit - worst)
        return _claim(
            log_betting_on_level(runs, side, limit, slack, reach) if count else -math.inf, pair, slack, max(reach, 0.0)
        )
    above, below = high - samples.mean[row, system], samples.mean[row, system] - low
    against, towards = (below, above) if side > 0 else (above, below)
    pair = with_unseen_tail(pair, against, towards, SKEWED)
    evidence = log_student(count, pair.lead + slack, pair.squares)
    if evidence > 0 and is_lumpy(samples, row, system):
        # Far from normal, so it must also win the bets, with the widest swing seen standing in for bounds.
        swing = high - low if high > low or scale.smallest_range == math.inf else scale.smallest_range
        reach = max(swing, limit - low if side > 0 else high - limit)
        evidence = min(evidence, log_betting_on_level(runs, side, limit, slack, reach))
    return _claim(evidence, pair, slack, 0.0)


@reader
def easier(first: Claim, second: Claim, threshold: float) -> Claim:
    """Of two claims, either of which would do."""
    if max(first.evidence, second.evidence) >= threshold:
        return first if first.evidence >= second.evidence else second
    return first if first.distance >= second.distance else second


@reader
def is_harder(first: Claim, second: Claim, threshold: float) -> bool:
    """Whether the first is more in need of runs."""
    if (first.evidence >= threshold) != (second.evidence >= threshold):
        return first.evidence < threshold
    return first.distance < second.distance
