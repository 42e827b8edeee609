"""What one replication's runs say of each alternative at the target level, whether or not the answer rests on it.

A rare event that has not shown could undo any of it, so nothing is said before the floor on runs is met.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Ints
from policies.beliefs.runs import Samples
from policies.compiled import kernel, no_alloc_kernel
from policies.goal import GoalArrays
from policies.guarantee.case import LIMIT, Case, case_of
from policies.guarantee.claims import PASSED, claim_of, least_slack, log_evidence, pair_of
from policies.guarantee.comparisons import covers, feasibility, infeasibility, outdone, passes
from policies.guarantee.parameters import TestParameters


class Verdicts(NamedTuple):
    """Arrays are by alternative."""

    feasible: Flags  # within the tolerances
    infeasible: Flags
    ruled_out: Flags  # infeasible, or surely beaten by chosen ones that surely meet every limit
    threatened: Flags  # chosen for a top, though one that is left out may yet beat it by more than δ
    alike: Ints  # the number of runs shared with the best chosen one if all their outputs were equal, or else 0
    gap: float  # with one objective, an upper bound on how far a possibly feasible one is ahead of the chosen
    least_gain: float  # the confidence interval for the best chosen one's gain over the baseline
    most_gain: float


@kernel
def verdicts_on_each(
    samples: Samples, goal: GoalArrays, test: TestParameters, members: Ints, has_floor: bool, baseline: int
) -> Verdicts:
    """`members` are the chosen, the best first. `has_floor` is from `Comparisons`. A `baseline` below 0 is none."""
    case = case_of(samples, goal, test, 0 * len(members))  # a bare 0 would have its callees compiled twice
    size = len(case.worst)
    feasible, infeasible, ruled_out = np.zeros(size, np.bool_), np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    is_member, alike = np.zeros(size, np.bool_), np.zeros(size, np.int64)
    threatened = np.zeros(size, np.bool_)
    within_limits, sure = np.empty(len(members), np.int64), 0
    gap = 0.0 if has_floor and goal.objectives == 1 and len(members) == goal.top else math.inf
    for member in members:
        is_member[member], feasible[member] = True, _is_feasible(case, member)
        gap = gap if feasible[member] else math.inf
        if feasible[member] and _meets_limits(case, member):
            within_limits[sure], sure = member, sure + 1
    for x in range(size):
        if is_member[x]:  # it may be over a limit, within the tolerance, and is not called infeasible for that
            continue
        infeasible[x] = (has_floor or _has_floor(case, x)) and infeasibility(case, x).state == PASSED
        feasible[x] = not infeasible[x] and _is_feasible(case, x)
        ruled_out[x] = infeasible[x] or (has_floor and _is_beaten(case, within_limits[:sure], x))
        if len(members) and not ruled_out[x]:
            alike[x], gap = _runs_alike(case, members[0], x), _widened(case, members, x, gap)
            for member in members[: len(members) if goal.top > 1 else 0]:
                threatened[member] |= passes(case, member, x, 0 * x, 1.0).state != PASSED
    least, most = -math.inf, math.inf
    if len(members) and baseline >= 0 and _has_floor(case, members[0]) and _has_floor(case, baseline):
        least, most = _least_lead(case, members[0], baseline), -_least_lead(case, baseline, members[0])
    return Verdicts(feasible, infeasible, ruled_out, threatened, alike, gap, least, most)


@no_alloc_kernel
def _has_floor(case: Case, x: int) -> bool:
    test, found = case.test, True
    for system in range(x * test.scenarios, (x + 1) * test.scenarios if test.needs_floor else 0):
        found &= case.sides[0, system]["count"] >= test.floor
    return found


@no_alloc_kernel
def _is_feasible(case: Case, x: int) -> bool:
    found = _has_floor(case, x)
    for channel in range(case.objectives, len(case.channels)):
        found = found and feasibility(case, x, channel).state == PASSED
    return found


@no_alloc_kernel
def _meets_limits(case: Case, x: int) -> bool:
    """Whether `x` is surely feasible with no tolerance. Only such an alternative can rule out others."""
    found = True
    for channel in range(case.objectives, len(case.channels)):
        found = found and claim_of(case, channel, x, LIMIT, 0.0).state == PASSED
    return found


@no_alloc_kernel
def _is_beaten(case: Case, members: Ints, x: int) -> bool:
    """Whether `members` surely beat `x`. An exact tie passes as a claim, but does not count here."""
    for member in members:
        if covers(case, x, member, 0.0):
            return False
    return outdone(case, members, x, 0.0).state == PASSED


@no_alloc_kernel
def _widened(case: Case, members: Ints, x: int, gap: float) -> float:
    """`gap`, or how far `x` can be ahead of one of the chosen if that is more."""
    scenarios, threshold = case.test.scenarios, case.test.threshold
    for member in members:
        for system in range(member * scenarios, (member + 1) * scenarios if gap < math.inf else 0):
            pair = pair_of(case, 0 * x, system, case.worst[x])
            if log_evidence(case, pair, gap) < threshold:
                gap = max(gap, least_slack(case, pair, threshold))
    return gap


@no_alloc_kernel
def _least_lead(case: Case, first: int, second: int) -> float:
    """A lower bound on the lead of `first` over `second`. It is one end of an interval, so it has half the error."""
    scenarios, least = case.test.scenarios, math.inf
    for system in range(first * scenarios, (first + 1) * scenarios):
        pair = pair_of(case, 0 * first, system, case.worst[second])
        least = min(least, -least_slack(case, pair, case.test.threshold + math.log(2)))
    return least


@no_alloc_kernel
def _runs_alike(case: Case, first: int, second: int) -> int:
    scenarios, fewest = case.test.scenarios, 1 << 62
    for channel in range(len(case.channels)):
        for scenario in range(scenarios):
            pair = pair_of(case, channel, first * scenarios + scenario, second * scenarios + scenario)
            if not pair.is_tie:
                return 0
            fewest = min(fewest, pair.shared)
    return fewest
