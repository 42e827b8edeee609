"""Which alternatives are chosen, which claims that answer rests on, and how sure it is."""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import NOTHING, Flags, Floats, Ints
from policies.beliefs.runs import Runs, Samples
from policies.compiled import inlined_no_alloc, internal_kernel, kernel, no_alloc_kernel
from policies.goal import GoalArrays
from policies.guarantee.case import LIMIT, Case, case_of
from policies.guarantee.claims import OPEN, PASSED, STALLED, Claim, both, claim_of, either, hopeless, runs_needed
from policies.guarantee.parameters import TestParameters, goal_of, log_unseen
from policies.setting import Setting

SUREST = 1 - 1e-9

ALTERNATIVE = np.dtype(
    [
        ("weakest", float),  # the least evidence among the claims that justify choosing or rejecting it
        ("worst", int),  # its system with the lowest level
        ("is_chosen", bool),
    ],
    align=True,
)
SYSTEM = np.dtype(
    [
        # These describe the system's hardest claim. If it has none, the state is PASSED and the distance infinite.
        *((name, int) for name in ("channel", "first", "second", "state")),
        *((name, float) for name in ("slack", "evidence", "distance")),
        ("more", float),  # roughly how many more runs it needs, if that was asked for
        ("needs_floor", bool),
    ],
    align=True,
)
WHOLE = np.dtype(
    [
        ("best", int),  # the chosen alternative that leads in the first objective, or NOTHING
        ("confidence", float),  # the level that is guaranteed. It is 0 while no output has varied
        ("varied", bool),
        ("has_floor", bool),  # whether every system that needs the floor has it
        ("stalled", bool),  # whether the answer rests on a claim that is stalled
        ("settled", bool),  # whether more runs are of no use: the floor is met, and no claim is open
    ],
    align=True,
)


class Comparisons(NamedTuple):
    """The current answer, and the state of the claims behind it. Every array has a row for each replication."""

    whole: np.ndarray  # as `WHOLE`
    alternatives: np.ndarray  # as `ALTERNATIVE`
    systems: np.ndarray  # as `SYSTEM`
    levels: Floats  # by objective and system
    least: Floats  # by channel: its `smallest_range`


def look(
    runs: Runs, setting: Setting, selected: Ints | None = None, due: Flags | None = None, with_more: bool = False
) -> Comparisons:
    """Test the claims of each replication that is `due`, by default all. `with_more` also estimates the runs needed.

    Where the best mean is sought, a policy may have `selected` an alternative. Otherwise the estimated means decide.
    """
    selected = selected if setting.goal is None else None
    known: Comparisons | None = runs.derived.get(Comparisons)  # shared by the policy, stopping rule and metrics
    if known is not None and not with_more and (selected is None or (selected == known.whole["best"]).all()):
        return known
    if TestParameters not in setting.derived:
        setting.derived[TestParameters] = goal_of(setting), TestParameters.of(setting)
    (goal, test), rows = setting.derived[TestParameters], setting.replications
    comparisons = Comparisons(
        np.zeros(rows, WHOLE),
        np.zeros((rows, setting.alternatives), ALTERNATIVE),
        np.zeros((rows, setting.systems), SYSTEM),
        np.empty((rows, goal.objectives, setting.systems)),
        np.empty((rows, goal.channels)),
    )
    given = np.full(rows, NOTHING) if selected is None else np.array(selected, np.int64)
    _fill(comparisons, runs.samples, goal, test, given, np.ones(rows, bool) if due is None else due, with_more)
    if selected is None and due is None:
        runs.derived[Comparisons] = comparisons
    return comparisons


class _Row(NamedTuple):
    """One replication's part of the `Comparisons`, while it is filled in."""

    whole: np.void
    alternatives: np.ndarray
    systems: np.ndarray
    with_more: bool


@kernel
def _fill(
    comparisons: Comparisons,
    samples: Samples,
    goal: GoalArrays,
    test: TestParameters,
    selected: Ints,
    due: Flags,
    with_more: bool,
) -> None:
    for at in range(len(due)):
        if not due[at]:
            continue
        case, whole = case_of(samples, goal, test, at), comparisons.whole[at]
        row = _Row(whole, comparisons.alternatives[at], comparisons.systems[at], with_more)
        members = _choose(case) if selected[at] == NOTHING else selected[at : at + 1]
        fewest = _begin(row, case, members)
        _make_claims(row, case, members)
        weakest = log_unseen(float(fewest), test) if test.needs_floor else math.inf
        for alternative in row.alternatives:
            weakest = min(weakest, alternative["weakest"])
        whole["confidence"] = min(max(1 - test.tests * math.exp(-max(weakest, 0.0)), 0.0), SUREST) * case.varied
        whole["has_floor"], whole["varied"] = fewest >= test.floor, case.varied
        whole["settled"] &= whole["has_floor"]
        for channel in range(len(case.channels)):
            comparisons.least[at, channel] = case.channels[channel]["least"]
            for system in range(len(row.systems) if channel < case.objectives else 0):
                comparisons.levels[at, channel, system] = case.sides[channel, system]["level"]


@no_alloc_kernel
def _begin(row: _Row, case: Case, members: Ints) -> int:
    """Mark the chosen, and the systems that need the floor. Returns the fewest runs that any of those has.

    The chosen need it under every scenario. The others need it in their worst scenario if the user gave `rarest`, or
    if too few are feasible, since they are then compared with nothing better. With bounds it is needed only until the
    runs have varied, so that a few equal runs are not mistaken for a deterministic model.
    """
    test, fewest = case.test, 1 << 62
    for_all, is_needed = test.floor_for_all or len(members) < case.top, test.needs_floor or not case.varied
    row.whole["best"], row.whole["settled"] = members[0] if len(members) else NOTHING, True
    for member in members:
        row.alternatives[member]["is_chosen"] = True
    for x, alternative in enumerate(row.alternatives):
        alternative["weakest"], alternative["worst"] = math.inf, case.worst[x]
        for system in range(x * test.scenarios, (x + 1) * test.scenarios):
            own, count = row.systems[system], case.sides[0, system]["count"]
            own["state"], own["distance"] = PASSED, math.inf
            if is_needed and (alternative["is_chosen"] or (for_all and system == case.worst[x])):
                own["needs_floor"], own["more"], fewest = True, max(test.floor - count, 0), min(fewest, count)
    return fewest


@no_alloc_kernel
def _seems_feasible(case: Case, x: int) -> bool:
    """Whether the means are within half of each tolerance, where feasible and infeasible are equally hard to prove."""
    feasible = True
    for channel in range(case.objectives, len(case.channels)):
        line = case.limits[channel] - case.channels[channel]["slack"] / 2
        feasible &= case.sides[0, x]["count"] > 0 and case.sides[channel, x]["mean"] >= line
    return feasible


@no_alloc_kernel
def covers(case: Case, first: int, second: int, share_of_slack: float) -> bool:
    """Whether `first` seems to weakly dominate `second`, given this share of each objective's δ as slack."""
    found, own, other = True, case.worst[first], case.worst[second]
    for channel in range(case.objectives):
        sides, slack = case.sides[channel], share_of_slack * case.channels[channel]["slack"]
        found &= sides[own]["level"] + slack >= sides[other]["level"]
    return found


@internal_kernel
def _choose(case: Case) -> Ints:
    """The top m or the Pareto front of the alternatives that seem feasible, sorted by the first objective."""
    is_front, sides = case.objectives > 1, case.sides[0]
    room = len(case.worst) if is_front else case.top
    members, count = np.empty(room + 1, np.int64), 0
    for x in range(len(case.worst)):
        is_out = not _seems_feasible(case, x)
        for at in range(count if is_front else 0):
            is_out = is_out or covers(case, members[at], x, 0.0)
        if is_out:
            continue
        if is_front:
            before, count = count, 0
            for at in range(before):
                if not covers(case, x, members[at], 0.0):
                    members[count], count = members[at], count + 1
        place = count
        while place and sides[case.worst[members[place - 1]]]["level"] < sides[case.worst[x]]["level"]:
            members[place], place = members[place - 1], place - 1
        members[place], count = x, min(count + 1, room)
    return members[:count]


@no_alloc_kernel
def feasibility(case: Case, x: int, channel: int) -> Claim:
    """The claim that alternative `x` meets a constraint, within the tolerance."""
    return claim_of(case, channel, x, LIMIT, case.channels[channel]["slack"])


@no_alloc_kernel
def infeasibility(case: Case, x: int) -> Claim:
    """The easiest claim that alternative `x` breaks a constraint. Runs exactly on a limit never prove that."""
    found = hopeless(case.worst[x])
    for channel in range(case.objectives, len(case.channels)):
        claim = claim_of(case, channel, LIMIT, x, 0.0)
        found = found if claim.pair.is_tie else either(found, claim)
    return found


@inlined_no_alloc
def passes(case: Case, member: int, x: int, channel: int, share_of_slack: float) -> Claim:
    """The claim that `member`, in every scenario, is at most the slack behind the worst system of `x`."""
    found, slack = hopeless(case.worst[x]), share_of_slack * case.channels[channel]["slack"]
    for scenario in range(case.test.scenarios):
        claim = claim_of(case, channel, member * case.test.scenarios + scenario, case.worst[x], slack)
        found = both(found, claim) if scenario else claim
    return found


@no_alloc_kernel
def outdone(case: Case, members: Ints, x: int, share_of_slack: float) -> Claim:
    """The claim that `x` can be left out: all of the top pass it, or one of the front does in every objective."""
    found, is_front = hopeless(case.worst[x]), case.objectives > 1
    for at in range(len(members) if is_front or len(members) == case.top else 0):
        if is_front and not covers(case, members[at], x, share_of_slack):
            continue
        own = found
        for channel in range(case.objectives):
            claim = passes(case, members[at], x, channel, share_of_slack)
            own = both(own, claim) if channel else claim
        found = either(found, own) if is_front else both(found, own) if at else own
    return found


@inlined_no_alloc
def _holds_its_own(case: Case, member: int, x: int) -> Claim:
    """The claim that `x` does not beat a member of the front in every objective."""
    # An objective in which it loses every run has a negative distance, so it counts only if no other has a lead.
    for skips_lost in (True, False):
        found = hopeless(member)
        for channel in range(case.objectives):
            sides, slack = case.sides[channel], case.channels[channel]["slack"]
            if not (skips_lost and sides[member]["high"] + 2 * slack < sides[x]["low"]):
                found = either(found, passes(case, member, x, channel, 1.0))
        if found.distance > 0:
            break
    return found


@no_alloc_kernel
def _make_claims(row: _Row, case: Case, members: Ints) -> None:
    for x in range(len(case.worst)):
        infeasible = hopeless(case.worst[x])
        if row.alternatives[x]["is_chosen"]:
            for channel in range(case.objectives, len(case.channels)):
                _enter(row, x, feasibility(case, x, channel), case)
        else:
            infeasible = infeasibility(case, x)
            _enter(row, x, either(infeasible, outdone(case, members, x, 1.0)), case)
        for member in members[: len(members) if case.objectives > 1 else 0]:
            if member != x:
                _enter(row, member, either(infeasible, _holds_its_own(case, member, x)), case)


@inlined_no_alloc
def _enter(row: _Row, owner: int, claim: Claim, case: Case) -> None:
    """Record a claim that is needed to justify choosing or rejecting alternative `owner`."""
    pair, alternative = claim.pair, row.alternatives[owner]
    alternative["weakest"] = min(alternative["weakest"], claim.evidence)
    row.whole["settled"] &= claim.state != OPEN
    row.whole["stalled"] |= claim.state == STALLED
    runs = runs_needed(claim, case.test) if row.with_more and claim.state != PASSED else 0.0
    for system in (pair.first, pair.second):
        if system == LIMIT:
            continue
        own = row.systems[system]
        if (claim.state, claim.distance) < (own["state"], own["distance"]):
            own["channel"], own["first"], own["second"] = pair.channel, pair.first, pair.second
            own["slack"], own["evidence"] = claim.slack, claim.evidence
            own["state"], own["distance"] = claim.state, claim.distance
        own["more"] = max(own["more"], runs - case.sides[0, system]["count"])
