"""Comparing two systems on the runs that they share: the first n of each, where n is the smaller count."""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.runs import Samples, variance_of
from policies.compiled import inner, kernel, reader
from policies.guarantee.martingales import log_betting, log_student

MOST_RUNS = 1e12  # beyond which "never" is the better answer
LONGEST_TAIL = 3.5  # times as far as any run has strayed
SKEWED_PAIR = 5.0  # times as far one way as the other. A milder skew did no harm in tests, and is common
SCREENED_RUNS = 128  # pairs with fewer are many, and are told apart by their difficulty


class Pair(NamedTuple):
    """How far system `first` leads `second` in a replication."""

    row: int
    first: int
    second: int
    shared: int
    lead: float  # the mean difference. Both it and the squares have the guards of `pair_of`
    squares: float  # of the differences about their mean


class Scale(NamedTuple):
    """What is known of the size of a replication's outputs."""

    reach: float  # the width of their bounds, or 0 if there are none
    smallest_range: float  # of a system that has varied, or infinity if none has


@reader
def scale_of(samples: Samples, row: int, declared_reach: float) -> Scale:
    smallest, lowest, highest = math.inf, 0.0, 0.0
    for x in range(samples.count.shape[1]):
        low, high = samples.low[row, x], samples.high[row, x]
        lowest, highest = min(lowest, low), max(highest, high)
        if samples.squares[row, x] > 0:
            smallest = min(smallest, high - low)
    if samples.binary[row] and declared_reach == 0:
        return Scale(max(highest - lowest, 1.0), smallest)
    return Scale(declared_reach, smallest)


@reader
def pair_of(samples: Samples, row: int, first: int, second: int) -> Pair:
    shared = min(samples.count[row, first], samples.count[row, second])
    own, other = samples.pool[samples.start[row, first] :][:shared], samples.pool[samples.start[row, second] :][:shared]
    lead = squares = 0.0
    for run in range(shared):
        lead += own[run] - other[run]
    lead /= max(shared, 1)
    below = above = 0.0
    for run in range(shared):
        deviation = own[run] - other[run] - lead
        squares, below, above = squares + deviation * deviation, max(below, -deviation), max(above, deviation)
    # Under common numbers two systems may agree in all but a few runs, and none of those need have come yet.
    # So count one more run, in which they differ as much as independent ones would.
    guard = variance_of(samples, row, first) + variance_of(samples, row, second)
    return with_unseen_tail(Pair(row, first, second, shared, lead, squares + guard), below, above, SKEWED_PAIR)


@reader
def with_unseen_tail(pair: Pair, against: float, towards: float, skewed: float) -> Pair:
    """For runs that have strayed this far from their mean, against the first system and towards it.

    A sample mostly has too little of a long tail, and then its mean flatters while its variance looks small. So count
    one more run, further out in that tail than any yet. Runs get none unless they stray over `skewed` times
    as far against it as towards it.
    """
    tail = against * min(max(against / towards - skewed, 0.0), LONGEST_TAIL) if towards > 0 else 0.0
    row, first, second, shared, lead, squares = pair
    return Pair(row, first, second, shared, lead - tail / max(shared, 1), squares + tail * tail)


@reader
def is_lumpy(samples: Samples, row: int, system: int) -> bool:
    """Whether about half its runs, or more, give one value."""
    return 4 * samples.repeats[row, system] >= max(samples.count[row, system] - 1, 1)


@reader
def log_evidence(samples: Samples, pair: Pair, slack: float, scale: Scale) -> float:
    """That the first system's mean is above the second's less `slack`. It rises with `slack`."""
    row, first, second, shared, lead, squares = pair
    own, other = samples.pool[samples.start[row, first] :][:shared], samples.pool[samples.start[row, second] :][:shared]
    if scale.reach > 0:
        return log_betting(own, other, slack, scale.reach) if shared else -math.inf
    evidence = log_student(shared, lead + slack, squares)
    if evidence > 0 and (is_lumpy(samples, row, first) or is_lumpy(samples, row, second)):
        # Far from normal, so it must also win the bets, with the widest swing seen standing in for bounds.
        low, high = samples.low[row], samples.high[row]
        swing = max(high[first] - low[first], high[second] - low[second])
        if swing == 0 and scale.smallest_range < math.inf:
            swing = scale.smallest_range
        evidence = min(evidence, log_betting(own, other, slack, max(swing, high[second] - low[first])))
    return evidence


@reader
def difficulty(samples: Samples, pair: Pair, slack: float, scale: Scale) -> float:
    """Of two pairs with as many shared runs, the one with less has more evidence. Infinity where that may not hold.

    It is far cheaper than the evidence, which so need be worked out for only a few of very many rivals.
    """
    is_plain = (
        scale.reach == 0
        and not is_lumpy(samples, pair.row, pair.first)
        and not is_lumpy(samples, pair.row, pair.second)
    )
    margin = pair.lead + slack
    return pair.squares / margin / margin if is_plain and margin > 0 else math.inf


@inner
def least_slack(samples: Samples, pair: Pair, threshold: float, scale: Scale) -> float:
    """How far behind the second the first system can still be. It is negative if the first is surely ahead."""
    low = -pair.lead
    step = max(math.sqrt(pair.squares) / max(pair.shared, 1), 1e-9 * abs(low), 1e-9 * scale.reach, 1e-150)
    for _ in range(60):
        if log_evidence(samples, pair, low + step, scale) >= threshold:
            break
        low, step = low + step, 2 * step
    else:
        return math.inf
    for _ in range(24):
        step /= 2
        if log_evidence(samples, pair, low + step, scale) < threshold:
            low += step
    return low + step


@inner
def runs_needed(pair: Pair, slack: float, threshold: float, scale: Scale) -> float:
    """Roughly how many shared runs would pass the test, if the differences went on as they have."""
    shared, variance = max(pair.shared, 2), pair.squares / max(pair.shared, 2)
    margin = max(pair.lead + slack, math.sqrt(variance / shared) / 2)  # a lead within the noise says little of itself
    runs = float(pair.shared + 1)
    if scale.reach > 0 and margin > 0:
        runs = max(runs, (threshold + 1) / math.log1p(margin / scale.reach))
    while runs < MOST_RUNS and log_student(runs, margin, variance * runs) < threshold:
        runs *= 1.05
    return math.ceil(runs)


@reader
def are_alike(samples: Samples, row: int, first: int, second: int, scenarios: int) -> int:
    """The runs in which two alternatives gave the same outputs under every scenario, or 0 if they ever differed."""
    fewest = 1 << 62
    for scenario in range(scenarios):
        x, y = first * scenarios + scenario, second * scenarios + scenario
        shared = min(samples.count[row, x], samples.count[row, y])
        own, other = samples.pool[samples.start[row, x] :][:shared], samples.pool[samples.start[row, y] :][:shared]
        for run in range(shared):
            if own[run] != other[run]:
                return 0
        fewest = min(fewest, shared)
    return fewest


@reader
def paired_lead(samples: Samples, row: int, first: int, second: int) -> tuple[float, float, float]:
    """The best estimate of how far the first system leads, under common random numbers.

    The runs that only one of them has say how lucky the shared ones were. Regressing the differences on that system's
    outputs takes this luck out: none of it if the pairing is perfect, and all of it if they are independent.
    Returns the lead, and `a` and `b` such that its variance is `a / first's count + b / second's count`.
    """
    shared = min(samples.count[row, first], samples.count[row, second])
    if shared < 3:
        lead = samples.mean[row, first] - samples.mean[row, second]
        return lead, variance_of(samples, row, first), variance_of(samples, row, second)
    swapped = samples.count[row, first] == shared < samples.count[row, second]
    if swapped:
        first, second = second, first
    own, other = samples.pool[samples.start[row, first] :][:shared], samples.pool[samples.start[row, second] :][:shared]
    lead, luck, centre = 0.0, 0.0, samples.mean[row, first]
    for run in range(shared):
        lead += own[run] - other[run]
        luck += own[run] - centre
    lead, luck = lead / shared, luck / shared
    squares = own_squares = products = 0.0
    for run in range(shared):
        difference, deviation = own[run] - other[run] - lead, own[run] - centre - luck
        squares += difference * difference
        own_squares += deviation * deviation
        products += difference * deviation
    slope = min(max(products / own_squares, 0.0), 1.0) if own_squares > 0 else 1.0
    left = max(squares - slope * (2 * products - slope * own_squares), 0.0) / (shared - 1 - slope)
    lead, explained = lead - slope * luck, slope * slope * variance_of(samples, row, first)
    return (-lead, left, explained) if swapped else (lead, explained, left)


@kernel
def ranking_of(samples: Samples, row: int, scenarios: int, paired: bool) -> tuple[Floats, Ints, int]:
    """Each system's level, each alternative's system with the lowest level, and the alternative whose is highest.

    A level is a mean. Under common numbers it is made comparable through the lead over the most sampled system.
    """
    count, mean = samples.count[row], samples.mean[row]
    anchor = leader = 0 * row  # a bare 0 would have its callees compiled twice
    for x in range(len(count)):
        if count[x] > count[anchor] or (count[x] == count[anchor] and mean[x] > mean[anchor]):
            anchor = x
    levels, worst = np.empty(len(count)), np.empty(len(count) // scenarios, np.int64)
    for alternative in range(len(worst)):
        worst[alternative] = alternative * scenarios
        for x in range(alternative * scenarios, (alternative + 1) * scenarios):
            levels[x] = mean[x] if count[x] else -math.inf
            if paired and 0 < count[x] < count[anchor]:
                levels[x] = mean[anchor] - paired_lead(samples, row, anchor, x)[0]
            if levels[x] < levels[worst[alternative]]:
                worst[alternative] = x
        if levels[worst[alternative]] > levels[worst[leader]]:
            leader = alternative
    return levels, worst, leader


@inner
def fewest_runs(count: Ints, alternative: int, scenarios: int) -> int:
    """Of an alternative's systems."""
    fewest = count[alternative * scenarios]
    for x in range(alternative * scenarios, (alternative + 1) * scenarios):
        fewest = min(fewest, count[x])
    return fewest


@reader
def noises_of(samples: Samples, pair: Pair, scale: Scale, paired: bool) -> tuple[float, float]:
    """The variance that one run of each system adds to the estimate of the lead."""
    own, rivals = variance_of(samples, pair.row, pair.first), variance_of(samples, pair.row, pair.second)
    # A few runs can hide how two systems differ, and outputs that have not varied may only have been lucky.
    hidden = max(own + rivals if own + rivals > 0 else min(scale.smallest_range, 1e100) ** 2, 1e-200) / pair.shared
    if paired:
        _, own, rivals = paired_lead(samples, pair.row, pair.first, pair.second)
    return own, max(rivals, hidden / 4)


@kernel
def leads_of(samples: Samples, row: int, anchor: int, paired: bool) -> tuple[Floats, Floats]:
    """How far system `anchor` leads each system, and the standard error of that."""
    count, scale = samples.count[row], scale_of(samples, row, 0.0)
    leads, errors = np.zeros(len(count)), np.zeros(len(count))
    for x in range(len(count)):
        if x != anchor and min(count[x], count[anchor]) < 2:
            leads[x] = errors[x] = math.nan
        elif x != anchor:
            own, rivals = noises_of(samples, pair_of(samples, row, anchor, x), scale, paired)
            errors[x] = math.sqrt(own / count[anchor] + rivals / count[x])
            leads[x] = (
                paired_lead(samples, row, anchor, x)[0] if paired else samples.mean[row, anchor] - samples.mean[row, x]
            )
    return leads, errors
