"""Which alternatives are chosen, which claims that answer rests on, and how sure it is."""

import math
from typing import NamedTuple

import numpy as np

from policies.aim import Aim
from policies.arrays import NOTHING, Flags, Floats, Ints
from policies.beliefs.runs import Runs, Samples
from policies.compiled import inner, kernel, reader
from policies.guarantee.claims import (
    LEAST,
    LIMIT,
    OPEN,
    PASSED,
    STALLED,
    Case,
    Claim,
    both,
    case_of,
    claim_of,
    either,
    hopeless,
    runs_needed,
)
from policies.guarantee.terms import Terms, aim_of, log_unseen
from policies.setting import Setting

SUREST = 1 - 1e-9

# Of each system, the claim that most needs its runs. One that is in no claim has NOTHING as `first`.
HARDEST = np.dtype(
    [(name, np.int64) for name in ("channel", "first", "second", "state")]
    + [(name, np.float64) for name in ("slack", "evidence", "distance")],
)


class Board(NamedTuple):
    """Where the answer stands. Every array has a row for each replication."""

    chosen: Flags  # by alternative
    weakest: Floats  # by alternative: the least evidence among the claims on which its place, in or out, rests
    worst: Ints  # by alternative: its system with the lowest level
    levels: Floats  # by objective and system
    hardest: np.ndarray  # by system, as `HARDEST`
    needs_floor: Flags  # by system
    more: Floats  # by system: roughly how many more runs it needs, if that was asked for
    least: Floats  # by channel: its `smallest_range`
    best: Ints  # the chosen alternative that leads in the first objective, or NOTHING
    confidence: Floats  # the level that is guaranteed. It is 0 while no output has varied
    has_floor: Flags  # whether every system that needs the floor has it
    stalled: Flags  # whether the answer rests on a claim that is stalled
    settled: Flags  # whether more runs are of no use: the floor is met, and no claim is open

    @property
    def varied(self) -> Flags:
        """Whether any system's runs have differed."""
        return np.asarray(self.least.min(axis=1) < math.inf)


def look(
    runs: Runs, setting: Setting, selected: Ints | None = None, due: Flags | None = None, with_more: bool = False
) -> Board:
    """The board of each replication that is `due`, which by default all are.

    Where the best mean is sought, a policy may have `selected` an alternative. Otherwise the runs choose.
    """
    selected = selected if setting.aim is None else None
    known: Board | None = runs.derived.get(Board)  # a round's race, stopping rule and scores share one look
    if known is not None and not with_more and (selected is None or np.array_equal(selected, known.best)):
        return known
    aim, rows = aim_of(setting), setting.replications
    by_alternative, by_system = (rows, setting.alternatives), (rows, setting.systems)
    board = Board(
        chosen=np.zeros(by_alternative, bool),
        weakest=np.empty(by_alternative),
        worst=np.zeros(by_alternative, np.int64),
        levels=np.empty((rows, aim.objectives, setting.systems)),
        hardest=np.empty(by_system, HARDEST),
        needs_floor=np.zeros(by_system, bool),
        more=np.zeros(by_system if with_more else (rows, 0)),
        least=np.zeros((rows, aim.channels)),
        best=np.full(rows, NOTHING),
        confidence=np.zeros(rows),
        has_floor=np.zeros(rows, bool),
        stalled=np.zeros(rows, bool),
        settled=np.zeros(rows, bool),
    )
    given = np.full(rows, NOTHING) if selected is None else np.array(selected, np.int64)
    _fill(board, runs.samples, aim, Terms.of(setting), given, np.ones(rows, bool) if due is None else due)
    if selected is None and due is None:
        runs.derived[Board] = board
    return board


@kernel
def _fill(board: Board, samples: Samples, aim: Aim, terms: Terms, selected: Ints, due: Flags) -> None:
    for at in range(len(due)):
        if not due[at]:
            continue
        case = case_of(samples, aim, terms, at)
        members = _choose(case) if selected[at] == NOTHING else selected[at : at + 1]
        _begin(board, at, case, members)
        fewest = _require_floor(board, at, case, members)
        _make_claims(board, at, case, members)
        weakest = log_unseen(float(fewest), terms) if terms.needs_floor else math.inf
        for evidence in board.weakest[at]:
            weakest = min(weakest, evidence)
        board.confidence[at] = min(max(1 - terms.tests * math.exp(-max(weakest, 0.0)), 0.0), SUREST) * case.varied
        board.has_floor[at] = fewest >= terms.floor
        board.settled[at] &= board.has_floor[at]


@reader
def _begin(board: Board, at: int, case: Case, members: Ints) -> None:
    for member in members:
        board.chosen[at, member] = True
    for x, system in enumerate(case.worst):
        board.weakest[at, x], board.worst[at, x] = math.inf, system
    for system, hardest in enumerate(board.hardest[at]):
        hardest["first"], hardest["state"], hardest["distance"] = NOTHING, PASSED, math.inf
        for channel in range(case.aim.objectives):
            board.levels[at, channel, system] = case.levels[channel, system]
    for channel in range(len(case.scales)):
        board.least[at, channel] = case.scales[channel, LEAST]
    board.best[at], board.settled[at] = members[0] if len(members) else NOTHING, True


@reader
def _require_floor(board: Board, at: int, case: Case, members: Ints) -> int:
    """Mark the systems that need the floor, and give the fewest runs that any of them has.

    The chosen need it under every scenario. So does every other, in its worst, if the user said so, or if the answer
    is that too few are feasible: there is then no better one to be behind.
    """
    terms, fewest = case.terms, 1 << 62
    for_all = terms.floor_for_all or len(members) < case.aim.top
    for system in range(board.needs_floor.shape[1] if terms.needs_floor else 0):
        x, count = system // terms.scenarios, case.samples.count[case.row, system]
        if board.chosen[at, x] or (for_all and system == case.worst[x]):
            board.needs_floor[at, system], fewest = True, min(fewest, count)
            if board.more.shape[1]:
                board.more[at, system] = max(terms.floor - count, 0)
    return fewest


@reader
def _seems_feasible(case: Case, x: int) -> bool:
    """The line is drawn half way through the tolerance, where both verdicts would be equally hard to reach."""
    feasible = True
    for channel in range(case.aim.objectives, len(case.aim.sign)):
        line = case.aim.limit[channel] - case.aim.slack[channel] / 2
        feasible &= case.samples.count[case.row, x] > 0 and case.samples.mean[case.row + channel, x] >= line
    return feasible


@reader
def covers(case: Case, first: int, second: int, share_of_slack: float) -> bool:
    """Whether one alternative seems as good as another in every objective, but for this share of its δ."""
    found, own, other = True, case.worst[first], case.worst[second]
    for channel in range(case.aim.objectives):
        found &= case.levels[channel, own] + share_of_slack * case.aim.slack[channel] >= case.levels[channel, other]
    return found


@inner
def _choose(case: Case) -> Ints:
    """Of those that seem feasible, the top or the front, the best in the first objective first."""
    is_front, levels = case.aim.objectives > 1, case.levels[0]
    room = len(case.worst) if is_front else case.aim.top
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
        while place and levels[case.worst[members[place - 1]]] < levels[case.worst[x]]:
            members[place], place = members[place - 1], place - 1
        members[place], count = x, min(count + 1, room)
    return members[:count]


@reader
def feasibility(case: Case, x: int, channel: int) -> Claim:
    """The claim that it meets a constraint, within the tolerance."""
    return claim_of(case, channel, x, LIMIT, case.aim.slack[channel])


@reader
def infeasibility(case: Case, x: int) -> Claim:
    """The easiest claim that it breaks a constraint. Runs that sit on a limit never show that."""
    found = hopeless(case.worst[x])
    for channel in range(case.aim.objectives, len(case.aim.sign)):
        claim = claim_of(case, channel, LIMIT, x, 0.0)
        found = found if claim.pair.is_tie else either(found, claim)
    return found


@reader
def passes(case: Case, member: int, x: int, channel: int, share_of_slack: float) -> Claim:
    """The claim that `member`, under each of its scenarios, passes the worst system of `x`."""
    found, slack = hopeless(case.worst[x]), share_of_slack * case.aim.slack[channel]
    for scenario in range(case.terms.scenarios):
        claim = claim_of(case, channel, member * case.terms.scenarios + scenario, case.worst[x], slack)
        found = both(found, claim) if scenario else claim
    return found


@reader
def outdone(case: Case, members: Ints, x: int, share_of_slack: float) -> Claim:
    """The claim that the chosen make `x` needless: all of the top pass it, or one of the front in every objective."""
    found, is_front = hopeless(case.worst[x]), case.aim.objectives > 1
    for at in range(len(members) if is_front or len(members) == case.aim.top else 0):
        if is_front and not covers(case, members[at], x, share_of_slack):
            continue
        own = found
        for channel in range(case.aim.objectives):
            claim = passes(case, members[at], x, channel, share_of_slack)
            own = both(own, claim) if channel else claim
        found = either(found, own) if is_front else both(found, own) if at else own
    return found


@reader
def _holds_its_own(case: Case, member: int, x: int) -> Claim:
    """The claim that `x` does not beat a member of the front in every objective."""
    found = hopeless(member)
    for channel in range(case.aim.objectives):
        found = either(found, passes(case, member, x, channel, 1.0))
    return found


@reader
def _make_claims(board: Board, at: int, case: Case, members: Ints) -> None:
    for x in range(len(case.worst)):
        infeasible = hopeless(case.worst[x])
        if board.chosen[at, x]:
            for channel in range(case.aim.objectives, len(case.aim.sign)):
                _enter(board, at, x, feasibility(case, x, channel), case)
        else:
            infeasible = infeasibility(case, x)
            _enter(board, at, x, either(infeasible, outdone(case, members, x, 1.0)), case)
        for member in members[: len(members) if case.aim.objectives > 1 else 0]:
            if member != x:
                _enter(board, at, member, either(infeasible, _holds_its_own(case, member, x)), case)


@reader
def _enter(board: Board, at: int, owner: int, claim: Claim, case: Case) -> None:
    """Note a claim on which the place of alternative `owner` rests."""
    pair = claim.pair
    board.weakest[at, owner] = min(board.weakest[at, owner], claim.evidence)
    board.settled[at] &= claim.state != OPEN
    board.stalled[at] |= claim.state == STALLED
    runs = runs_needed(claim, case.terms) if board.more.shape[1] and claim.state != PASSED else 0.0
    for system in (pair.first, pair.second):
        if system == LIMIT:
            continue
        hardest = board.hardest[at, system]
        if (claim.state, claim.distance) < (hardest["state"], hardest["distance"]):
            hardest["channel"], hardest["first"], hardest["second"] = pair.channel, pair.first, pair.second
            hardest["slack"], hardest["evidence"] = claim.slack, claim.evidence
            hardest["state"], hardest["distance"] = claim.state, claim.distance
        if runs:
            board.more[at, system] = max(board.more[at, system], runs - case.samples.count[case.row, system])
