"""The largest independent knowledge gradient, found without working out the others.

Each alternative's score starts as a ceiling: a cheap upper bound on its log gain. The highest score is replaced by the
exact gain, until the highest is an exact one. Scores are kept between steps, since an observation changes only the
score of its own alternative, unless it moves one of the two best means. The highest score in each block of about √M
alternatives is kept too, so that a search need not pass over all M.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import Choices, Flags, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import in_place_kernel, inlined, no_alloc_kernel, vector_kernel
from policies.maths.gain import log_f, log_f_ceiling, log_f_slack, step_spread, top_two
from policies.maths.student import log_f_student, log_f_student_ceiling

MARGIN = 1e-9  # keeps a ceiling above its gain whatever the rounding


class _Table(NamedTuple):
    """Arrays have a row for each replication, and a column for each system unless noted."""

    inverse_spread: Floats
    log_spread: Floats
    score: Floats  # the log gain, or a ceiling on it
    exact: Flags  # whether the score is the log gain itself
    block_top: Floats  # the highest score of each block
    block_winner: Ints  # the alternative with that score
    leaders: Ints  # the two best alternatives
    levels: Floats  # the means of those two


class _Found(NamedTuple):
    """The state of a search, by replication."""

    choices: Ints
    tops: Floats  # the choices' scores
    distances: Floats  # from each choice to the best other mean, in units of σ̃
    unsettled: Ints  # the replications whose choice still has only a ceiling


def largest_gain(belief: NormalBelief, student: bool, per_cost: bool, valued: bool = True) -> tuple[Choices, Floats]:
    """Each replication's alternative with the largest knowledge gradient, the first of equals, and its logarithm.

    Unless `valued`, a clear winner may come with only its ceiling.
    """
    rows, size = shape = belief.mean.shape
    if size == 1:
        return np.zeros(rows, np.int64), np.full(rows, -math.inf)
    shift = max(size.bit_length() // 2, 3)  # blocks are a power of two wide, as division is slow

    def start() -> tuple[_Table, Floats, list[int]]:
        blocks = rows, -(-size >> shift)
        by_system = np.empty(shape), np.empty(shape), np.empty(shape), np.zeros(shape, bool)
        by_block = np.empty(blocks), np.empty(blocks, np.int64)
        two_best = np.zeros((rows, 2), np.int64), np.full((rows, 2), np.nan)
        return _Table(*by_system, *by_block, *two_best), belief.setting.log_costs * per_cost, [-2]

    table, log_costs, seen = belief.memo(("largest gain", student, per_cost), start)
    behind, seen[0] = belief.updates - seen[0], belief.updates
    # After one update only its systems have changed. On the first call, or after several updates, renew them all.
    changed = belief.latest if behind == 1 else np.tile(np.arange(size if behind else 0), (rows, 1))
    # Short passes, not one long one, so that the cache misses of different replications overlap.
    _renew_spreads(table, changed, belief.variance, belief.noise, log_costs)
    _renew_ceilings(table, changed, belief.mean, belief.count, student, shift)
    found = _Found(np.empty(rows, np.int64), np.empty(rows), np.empty(rows), np.empty(rows, np.int64))
    _search(table, found, belief.mean, belief.count, student, shift, valued or student)
    return found.choices, found.tops


@in_place_kernel
def _renew_spreads(table: _Table, changed: Ints, variance: Floats, noise: Floats, log_costs: Floats) -> None:
    inverse_spread, log_spread = table.inverse_spread, table.log_spread
    for row in range(changed.shape[0]):
        for column in range(changed.shape[1]):
            x = changed[row, column]
            if x >= 0:
                spread = step_spread(variance[row, x], noise[row, x])
                inverse_spread[row, x] = 1 / spread if spread > 0 else 0.0
                log_spread[row, x] = math.log(spread) - log_costs[x] if spread > 0 else -math.inf


@inlined
def _ceiling(distance: float, observations: int, student: bool) -> float:
    return (log_f_student_ceiling(distance, observations - 1.0) if student else log_f_ceiling(distance)) + MARGIN


@vector_kernel
def _renew_row(
    score: Floats,
    exact: Flags,
    mean: Floats,
    inverse_spread: Floats,
    log_spread: Floats,
    count: Ints,
    row: int,
    best: float,
    student: bool,
) -> None:
    if student:
        for x in range(score.shape[1]):
            distance = (best - mean[row, x]) * inverse_spread[row, x]
            score[row, x] = log_spread[row, x] + _ceiling(distance, count[row, x], True)
    else:
        for x in range(score.shape[1]):
            score[row, x] = log_spread[row, x] + _ceiling((best - mean[row, x]) * inverse_spread[row, x], 0, False)
    for x in range(score.shape[1]):
        exact[row, x] = False


@inlined
def _renew_block(score: Floats, block_top: Floats, block_winner: Ints, row: int, block: int, shift: int) -> None:
    place, top, _ = top_two(score[row, block << shift : (block + 1) << shift])
    block_winner[row, block], block_top[row, block] = (block << shift) + place, top


@inlined
def _renew_two_best(leaders: Ints, levels: Floats, changed: Ints, mean: Floats, row: int) -> bool:
    """Update the two best alternatives and their means. Returns whether the changes may have affected them."""
    leader, runner_up, best, second = leaders[row, 0], leaders[row, 1], levels[row, 0], levels[row, 1]
    touched = False
    for column in range(changed.shape[1]):
        x = changed[row, column]
        touched |= x >= 0 and (x in (leader, runner_up) or mean[row, x] >= second)
    x = changed[row, 0] if changed.shape[1] == 1 else -1
    if x >= 0 and mean[row, x] > second and mean[row, x] != best:
        # Only x has changed and it is now one of the two best, so skip the search.
        if x == leader:
            best = mean[row, x]
        elif mean[row, x] > best:
            leader, runner_up, best, second = x, leader, mean[row, x], best
        else:
            runner_up, second = x, mean[row, x]
    elif touched:
        best = second = -math.inf
        for x in range(mean.shape[1]):
            if mean[row, x] > best:
                leader, runner_up, best, second = x, leader, mean[row, x], best
            elif mean[row, x] > second:
                runner_up, second = x, mean[row, x]
    leaders[row, 0], leaders[row, 1], levels[row, 0], levels[row, 1] = leader, runner_up, best, second
    return touched


@in_place_kernel
def _renew_ceilings(table: _Table, changed: Ints, mean: Floats, count: Ints, student: bool, shift: int) -> None:
    inverse_spread, log_spread, score, exact, block_top, block_winner, leaders, levels = table
    for row in range(len(mean)):
        old_leader, old_best = leaders[row, 0], levels[row, 0]
        two_best_touched = _renew_two_best(leaders, levels, changed, mean, row)
        leader, best, second = leaders[row, 0], levels[row, 0], levels[row, 1]
        renew_all = best != old_best or leader != old_leader
        if renew_all:
            _renew_row(score, exact, mean, inverse_spread, log_spread, count, row, best, student)
        # Column −1 stands for the leader, whose score depends on the second best mean.
        for column in range(-1 if two_best_touched else 0, 0 if renew_all else changed.shape[1]):
            x = leader if column < 0 else changed[row, column]
            if x >= 0:
                distance = (best - (second if x == leader else mean[row, x])) * inverse_spread[row, x]
                score[row, x], exact[row, x] = log_spread[row, x] + _ceiling(distance, count[row, x], student), False
                _renew_block(score, block_top, block_winner, row, x >> shift, shift)
        for block in range(block_top.shape[1] if renew_all else 0):
            _renew_block(score, block_top, block_winner, row, block, shift)


@no_alloc_kernel
def _share_with_twins(table: _Table, count: Ints, row: int, x: int, ceiling: float, shift: int) -> None:
    """Copy x's exact gain to later alternatives in the same state, which are common when all have the same prior."""
    _, log_spread, score, exact, block_top, block_winner, _, _ = table
    for block in range(x >> shift, block_top.shape[1]):
        if block_top[row, block] == ceiling:
            for twin in range(max(block << shift, x + 1), min((block + 1) << shift, score.shape[1])):
                same = log_spread[row, twin] == log_spread[row, x] and count[row, twin] == count[row, x]
                if same and score[row, twin] == ceiling:
                    score[row, twin], exact[row, twin] = score[row, x], True
            _renew_block(score, block_top, block_winner, row, block, shift)


@inlined
def _winner(block_top: Floats, block_winner: Ints, row: int) -> tuple[int, float]:
    block, top, _ = top_two(block_top[row])
    return block_winner[row, block], top


@inlined
def _distance(leaders: Ints, levels: Floats, mean: Floats, inverse_spread: Floats, row: int, x: int) -> float:
    lower = levels[row, 1] if x == leaders[row, 0] else mean[row, x]
    return (levels[row, 0] - lower) * inverse_spread[row, x]


@in_place_kernel
def _search(table: _Table, found: _Found, mean: Floats, count: Ints, student: bool, shift: int, valued: bool) -> None:
    """Replace each replication's highest score by the exact gain, until its highest score is an exact one."""
    inverse_spread, log_spread, score, exact, block_top, block_winner, leaders, levels = table
    choices, tops, distances, unsettled = found
    kept = 0
    for row in range(len(mean)):
        block, top, rival = top_two(block_top[row])
        x = block_winner[row, block]
        rival = max(rival, top_two(score[row, block << shift : (block + 1) << shift])[2])
        distance = _distance(leaders, levels, mean, inverse_spread, row, x)
        choices[row], tops[row], unsettled[kept] = x, top, row
        kept += valued | (top - log_f_slack(distance) - 2 * MARGIN <= rival)
    unsettled = unsettled[:kept]
    while len(unsettled):
        kept = 0
        for row in unsettled:
            x, unsettled[kept] = choices[row], row
            distances[row] = _distance(leaders, levels, mean, inverse_spread, row, x)
            kept += (tops[row] > -math.inf) & (not exact[row, x])
        unsettled = unsettled[:kept]
        for row in unsettled:
            x, distance = choices[row], distances[row]
            gain = log_f_student(distance, count[row, x] - 1.0) if student else log_f(distance)
            score[row, x], exact[row, x] = log_spread[row, x] + gain, True
        for row in unsettled:
            _renew_block(score, block_top, block_winner, row, choices[row] >> shift, shift)
        for row in unsettled:
            x, ceiling = choices[row], tops[row]
            choices[row], tops[row] = _winner(block_top, block_winner, row)
            if tops[row] == ceiling:
                _share_with_twins(table, count, row, x, ceiling, shift)
                choices[row], tops[row] = _winner(block_top, block_winner, row)
    for row in range(len(mean)):
        if tops[row] == -math.inf:
            choices[row] = count[row].argmin()
