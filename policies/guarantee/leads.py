"""Estimates of how far one system leads another. They guide selection and sampling, and no test uses them."""

import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.runs import Samples, smallest_range, variance_of
from policies.compiled import kernel, no_alloc_kernel


@no_alloc_kernel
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
def levels_of(samples: Samples, row: int, scenarios: int, paired: bool) -> tuple[Floats, Ints]:
    """Each system's level, and each alternative's system with the lowest.

    A level is an estimated mean. Under common numbers it is the most sampled system's mean less the paired lead.
    """
    count, mean = samples.count[row], samples.mean[row]
    anchor = 0 * row  # a bare 0 would have its callees compiled twice
    for x in range(len(count)):
        if count[x] > count[anchor] or (count[x] == count[anchor] and mean[x] > mean[anchor]):
            anchor = x
    levels, worst = np.empty(len(count)), np.empty(len(count) // scenarios, np.int64)
    for alternative in range(len(worst)):
        worst[alternative] = alternative * scenarios
        for x in range(alternative * scenarios, (alternative + 1) * scenarios):
            levels[x] = mean[x] if count[x] else -math.inf
            # Between two that never vary, a paired lead would only add rounding, and so break an exact tie.
            if paired and 0 < count[x] < count[anchor] and samples.squares[row, x] + samples.squares[row, anchor] > 0:
                levels[x] = mean[anchor] - paired_lead(samples, row, anchor, x)[0]
            if levels[x] < levels[worst[alternative]]:
                worst[alternative] = x
    return levels, worst


@no_alloc_kernel
def noises_of(samples: Samples, row: int, first: int, second: int, least: float, paired: bool) -> tuple[float, float]:
    """The variance that one run of each system adds to the estimate of the lead. `least` is the `smallest_range`."""
    own, rivals = variance_of(samples, row, first), variance_of(samples, row, second)
    shared = min(samples.count[row, first], samples.count[row, second])
    # A few runs can hide how two systems differ, and outputs that have not varied may only have been lucky.
    hidden = max(own + rivals if own + rivals > 0 else min(least, 1e100) ** 2, 1e-200) / shared
    if paired:
        _, own, rivals = paired_lead(samples, row, first, second)
    return own, max(rivals, hidden / 4)


@kernel
def leads_of(samples: Samples, row: int, anchor: int, paired: bool) -> tuple[Floats, Floats]:
    """How far system `anchor` leads each system, and the standard error of that."""
    count, least = samples.count[row], smallest_range(samples, row)
    leads, errors = np.zeros(len(count)), np.zeros(len(count))
    for x in range(len(count)):
        if x != anchor and min(count[x], count[anchor]) < 2:
            leads[x] = errors[x] = math.nan
        elif x != anchor:
            own, rivals = noises_of(samples, row, anchor, x, least, paired)
            errors[x] = math.sqrt(own / count[anchor] + rivals / count[x])
            leads[x] = (
                paired_lead(samples, row, anchor, x)[0] if paired else samples.mean[row, anchor] - samples.mean[row, x]
            )
    return leads, errors
