"""Which alternatives seem to meet an aim, and which claims must be passed before that is sure."""

import math
from typing import NamedTuple

import numpy as np

from policies.aim import Aim
from policies.arrays import NOTHING, Flags, Floats, Ints
from policies.beliefs.runs import Samples
from policies.compiled import inner, kernel, reader
from policies.guarantee.claims import TIE, Claim, ahead, beyond_limit, easier, hopeless, is_harder
from policies.guarantee.pairs import Scale, ranking_of, runs_needed, scale_of
from policies.guarantee.selection import SUREST
from policies.guarantee.terms import Terms


class Board(NamedTuple):
    """Where the claims stand. Arrays are (replication, alternative), and from `best` on by replication alone."""

    chosen: Flags
    weakest: Floats  # the least evidence among the claims on which its place, in or out, rests
    # The claim that most needs its runs:
    other: Ints  # the rival in it, or the alternative itself if it is about a limit, or NOTHING if there is none
    evidence: Floats
    distance: Floats
    shared: Ints
    more: Floats  # roughly how many more runs its claims need, if that was asked for
    best: Ints  # of the chosen, by the first objective, or NOTHING
    confidence: Floats
    varied: Flags
    settled: Flags  # whether every claim is passed, with the runs that `rarest` asks for


class Case(NamedTuple):
    """One replication, as its claims need it."""

    samples: Samples
    aim: Aim
    terms: Terms
    row: int  # of its first channel
    scales: Floats  # each channel's `Scale`
    levels: Floats  # (objective, alternative)


def look(samples: Samples, aim: Aim, terms: Terms, due: Flags | None = None, with_more: bool = False) -> Board:
    """The board of each replication that is `due`. By default all are."""
    rows = len(samples.count) // aim.channels
    shape = rows, samples.count.shape[1]
    board = Board(
        np.zeros(shape, bool),
        np.full(shape, math.inf),
        np.full(shape, NOTHING),
        np.full(shape, math.inf),
        np.full(shape, math.inf),
        np.zeros(shape, np.int64),
        np.zeros(shape),
        np.full(rows, NOTHING),
        np.zeros(rows),
        np.zeros(rows, bool),
        np.zeros(rows, bool),
    )
    _fill(board, samples, aim, terms, np.ones(rows, bool) if due is None else due, with_more)
    return board


@kernel
def _fill(board: Board, samples: Samples, aim: Aim, terms: Terms, due: Flags, with_more: bool) -> None:
    for at in range(len(due)):
        if not due[at]:
            continue
        case = case_of(samples, aim, terms, at)
        members, fewest = _choose(case), 1 << 62
        for member in members:
            board.chosen[at, member], fewest = True, min(fewest, samples.count[case.row, member])
            if with_more:
                board.more[at, member] = max(terms.fewest - samples.count[case.row, member], 0)
        _make_claims(board, at, case, members, with_more)
        weakest = board.weakest[at].min()
        error = terms.tests * math.exp(-max(weakest, 0.0))
        unseen = (1 - terms.rarest) ** fewest if terms.rarest > 0 else 0.0
        board.best[at] = members[0] if len(members) else NOTHING
        board.varied[at] = case.scales[:, 1].min() < math.inf
        board.confidence[at] = min(max(1 - max(error, unseen), 0.0), SUREST) * board.varied[at]
        board.settled[at] = weakest >= terms.threshold and fewest >= terms.fewest


@inner
def case_of(samples: Samples, aim: Aim, terms: Terms, replication: int) -> Case:
    row = replication * len(aim.sign)
    scales, levels = np.empty((len(aim.sign), 2)), np.empty((aim.objectives, samples.count.shape[1]))
    for channel in range(len(aim.sign)):
        width = aim.high[channel] - aim.low[channel]
        scales[channel, 0], scales[channel, 1] = scale_of(samples, row + channel, 0.0 if math.isnan(width) else width)
    for channel in range(aim.objectives):
        own = ranking_of(samples, row + channel, terms.scenarios, terms.paired)[0]
        for x in range(len(own)):
            levels[channel, x] = own[x]
    return Case(samples, aim, terms, row, scales, levels)


@reader
def scale_in(case: Case, channel: int) -> Scale:
    return Scale(case.scales[channel, 0], case.scales[channel, 1])


@reader
def _seems_feasible(case: Case, x: int) -> bool:
    """The line is drawn half way through the tolerance, where both verdicts would be equally hard to reach."""
    feasible = case.samples.count[case.row, x] > 0
    for channel in range(case.aim.objectives, len(case.aim.sign)):
        feasible &= case.samples.mean[case.row + channel, x] >= case.aim.limit[channel] - case.aim.slack[channel] / 2
    return feasible


@reader
def _covers(case: Case, first: int, second: int, share_of_slack: float) -> bool:
    covers = True
    for channel in range(case.aim.objectives):
        covers &= case.levels[channel, first] + share_of_slack * case.aim.slack[channel] >= case.levels[channel, second]
    return covers


@inner
def _choose(case: Case) -> Ints:
    """Of those that seem feasible, the top or the front, the best in the first objective first."""
    order = np.argsort(-case.levels[0], kind="mergesort")
    members, count = np.empty(len(order), np.int64), 0
    for x in order:
        if not _seems_feasible(case, x) or (case.aim.objectives == 1 and count == case.aim.top):
            continue
        is_covered, kept = False, 0
        for at in range(count if case.aim.objectives > 1 else 0):
            is_covered = is_covered or _covers(case, members[at], x, 0.0)
        if is_covered:
            continue
        for at in range(count):  # it may beat one that equals it in the first objective
            if case.aim.objectives == 1 or not _covers(case, x, members[at], 0.0):
                members[kept], kept = members[at], kept + 1
        members[kept], count = x, kept + 1
    return members[:count]


@reader
def infeasibility(case: Case, x: int) -> Claim:
    """The easiest claim that it breaks a constraint."""
    found = hopeless(case.row, x)
    for channel in range(case.aim.objectives, len(case.aim.sign)):
        claim = beyond_limit(case.samples, case.row + channel, x, -1.0, case.aim, scale_in(case, channel), case.terms)
        found = easier(found, claim, case.terms.threshold)
    return found


@reader
def feasibility(case: Case, x: int, channel: int) -> Claim:
    return beyond_limit(case.samples, case.row + channel, x, 1.0, case.aim, scale_in(case, channel), case.terms)


@reader
def lead(case: Case, first: int, second: int, channel: int, share_of_slack: float) -> Claim:
    slack = share_of_slack * case.aim.slack[channel]
    return ahead(case.samples, case.row + channel, first, second, slack, scale_in(case, channel), case.terms)


@reader
def _both(first: Claim, second: Claim, threshold: float) -> Claim:
    """The harder of two claims that are both needed, with the evidence of the weaker."""
    harder = first if is_harder(first, second, threshold) else second
    return Claim(min(first.evidence, second.evidence), harder.distance, harder.pair, harder.slack, harder.reach)


@reader
def outdone(case: Case, members: Ints, x: int, share_of_slack: float) -> Claim:
    """The claim that the chosen make `x` needless: all of the top pass it, or one of the front in every objective."""
    found, threshold = hopeless(case.row, x), case.terms.threshold
    if case.aim.objectives == 1:
        for at in range(len(members) if len(members) == case.aim.top else 0):
            claim = lead(case, members[at], x, 0, share_of_slack)
            found = _both(found, claim, threshold) if at else claim
        return found
    for member in members:
        if _covers(case, member, x, share_of_slack):
            claim = lead(case, member, x, 0, share_of_slack)
            for channel in range(1, case.aim.objectives):
                claim = _both(claim, lead(case, member, x, channel, share_of_slack), threshold)
            found = easier(found, claim, threshold)
    return found


@reader
def _holds_its_own(case: Case, member: int, x: int) -> Claim:
    """The claim that `x` does not beat a member of the front in every objective."""
    found = hopeless(case.row, member)
    for channel in range(case.aim.objectives):
        found = easier(found, lead(case, member, x, channel, 1.0), case.terms.threshold)
    return found


@reader
def _make_claims(board: Board, at: int, case: Case, members: Ints, with_more: bool) -> None:
    threshold = case.terms.threshold
    for x in range(board.chosen.shape[1]):
        infeasible = hopeless(case.row, x)
        if board.chosen[at, x]:
            for channel in range(case.aim.objectives, len(case.aim.sign)):
                _enter(board, at, x, feasibility(case, x, channel), case, with_more)
        else:
            infeasible = infeasibility(case, x)
            _enter(board, at, x, easier(infeasible, outdone(case, members, x, 1.0), threshold), case, with_more)
        for member in members[: len(members) if case.aim.objectives > 1 else 0]:
            if member != x:
                _enter(
                    board, at, member, easier(infeasible, _holds_its_own(case, member, x), threshold), case, with_more
                )


@reader
def _enter(board: Board, at: int, owner: int, claim: Claim, case: Case, with_more: bool) -> None:
    """Note a claim on which the place of `owner` rests."""
    pair, terms, threshold = claim.pair, case.terms, case.terms.threshold
    is_passed = claim.evidence >= threshold
    board.weakest[at, owner] = min(board.weakest[at, owner], claim.evidence)
    runs = 0.0
    if with_more and not is_passed:
        is_tie = claim.evidence == -math.inf and claim.distance == TIE
        runs = terms.alike_after // 2 if is_tie else runs_needed(pair, claim.slack, threshold, Scale(claim.reach, 0.0))
    for x, other in ((pair.first, pair.second), (pair.second, pair.first)):
        was_passed = board.evidence[at, x] >= threshold
        if (was_passed and not is_passed) or (was_passed == is_passed and claim.distance < board.distance[at, x]):
            board.other[at, x], board.evidence[at, x] = other, claim.evidence
            board.distance[at, x], board.shared[at, x] = claim.distance, pair.shared
        board.more[at, x] = max(board.more[at, x], runs - case.samples.count[case.row, x])
