"""The largest independent knowledge gradient, found without working out the others.

Each alternative holds a cheap ceiling on its log gain. The highest is replaced by the exact gain, until an exact one is
highest. Values last between steps: an observation changes only its own, unless it moves the best mean. The maxima of
blocks of about √M alternatives spare each search a pass over all M.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import Choices, Flags, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import inlined, kernel, vector_kernel
from policies.maths.choice import least_sampled
from policies.maths.gain import log_f, log_f_ceiling, step_spread
from policies.maths.student import log_f_student, log_f_student_ceiling

MARGIN = 1e-9  # keeps a ceiling above its gain whatever the rounding


class _Table(NamedTuple):
    """Arrays are (replication, system), but for the last three."""

    inverse_spread: Floats
    log_spread: Floats
    score: Floats
    exact: Flags
    block_top: Floats
    leaders: Ints  # the two best alternatives
    levels: Floats  # and their means


def largest_gain(belief: NormalBelief, student: bool, per_cost: bool) -> tuple[Choices, Floats]:
    """Each replication's alternative with the largest knowledge gradient, the first of equals, and its logarithm."""
    rows, size = shape = belief.mean.shape
    shift = max(size.bit_length() // 2, 3)  # blocks are a power of two wide, as division is slow

    def start() -> tuple[_Table, Floats, list[int]]:
        arrays = np.empty(shape), np.empty(shape), np.empty(shape), np.zeros(shape, bool)
        table = _Table(
            *arrays, np.empty((rows, -(-size >> shift))), np.zeros((rows, 2), np.int64), np.full((rows, 2), np.nan)
        )
        return table, belief.setting.log_costs * per_cost, [-2]

    table, log_costs, seen = belief.memo(("largest gain", student, per_cost), start)
    behind, seen[0] = belief.updates - seen[0], belief.updates
    changed = belief.latest if behind == 1 else np.tile(np.arange(size if behind else 0), (rows, 1))
    return _largest_gain(
        table, changed, belief.mean, belief.variance, belief.noise, belief.count, log_costs, student, shift
    )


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
            score[row, x] = log_spread[row, x] + _ceiling(
                (best - mean[row, x]) * inverse_spread[row, x], count[row, x], True
            )
    else:
        for x in range(score.shape[1]):
            score[row, x] = log_spread[row, x] + _ceiling((best - mean[row, x]) * inverse_spread[row, x], 0, False)
    for x in range(score.shape[1]):
        exact[row, x] = False


@inlined
def _top_of(values: Floats, row: int, start: int, stop: int) -> float:
    top = -math.inf
    for place in range(np.uint64(start), np.uint64(min(stop, values.shape[1]))):
        top = values[row, place] if values[row, place] > top else top
    return top


@inlined
def _first_place(values: Floats, row: int, start: int, top: float) -> int:
    while values[row, start] < top:
        start += 1
    return start


@kernel
def _largest_gain(
    table: _Table,
    changed: Ints,
    mean: Floats,
    variance: Floats,
    noise: Floats,
    count: Ints,
    log_costs: Floats,
    student: bool,
    shift: int,
) -> tuple[Choices, Floats]:
    inverse_spread, log_spread, score, exact, block_top, leaders, levels = table
    (rows, size), blocks = mean.shape, block_top.shape[1]
    width = 1 << shift
    choices, gains = np.zeros(rows, np.int64), np.full(rows, -math.inf)
    for row in range(rows if size > 1 else 0):
        leader, runner_up, best, second = leaders[row, 0], leaders[row, 1], levels[row, 0], levels[row, 1]
        podium_moved = False
        for column in range(changed.shape[1]):
            x = changed[row, column]
            if x >= 0:
                spread = step_spread(variance[row, x], noise[row, x])
                inverse_spread[row, x] = 1 / spread if spread > 0 else 0.0
                log_spread[row, x] = math.log(spread) - log_costs[x] if spread > 0 else -math.inf
                podium_moved |= (x == leader) | (x == runner_up) | (mean[row, x] >= second)
        if podium_moved:
            best = second = -math.inf
            for x in range(size):
                if mean[row, x] > best:
                    leader, runner_up, best, second = x, leader, mean[row, x], best
                elif mean[row, x] > second:
                    runner_up, second = x, mean[row, x]

        renew_all = best != levels[row, 0] or leader != leaders[row, 0]
        leaders[row, 0], leaders[row, 1], levels[row, 0], levels[row, 1] = leader, runner_up, best, second
        if renew_all:
            _renew_row(score, exact, mean, inverse_spread, log_spread, count, row, best, student)
        for column in range(-1 if podium_moved else 0, 0 if renew_all else changed.shape[1]):
            x = leader if column < 0 else changed[row, column]
            if x >= 0:
                distance = (best - (second if x == leader else mean[row, x])) * inverse_spread[row, x]
                score[row, x], exact[row, x] = log_spread[row, x] + _ceiling(distance, count[row, x], student), False
                block_top[row, x >> shift] = _top_of(score, row, x & -width, (x & -width) + width)

        if renew_all:
            for block in range(blocks):
                block_top[row, block] = _top_of(score, row, block * width, (block + 1) * width)

        top = _top_of(block_top, row, 0, blocks)
        while True:
            block = _first_place(block_top, row, 0, top)
            x = _first_place(score, row, block * width, top)
            if exact[row, x] or top == -math.inf:
                break
            distance = (best - (second if x == leader else mean[row, x])) * inverse_spread[row, x]
            gain = log_spread[row, x] + (log_f_student(distance, count[row, x] - 1.0) if student else log_f(distance))
            score[row, x], exact[row, x] = gain, True
            block_top[row, block] = _top_of(score, row, block * width, (block + 1) * width)
            ceiling, top = top, _top_of(block_top, row, 0, blocks)
            if top == ceiling:  # alternatives in the very same state, as under an even prior, share one exact value
                for twin in range(x + 1, size):
                    same = log_spread[row, twin] == log_spread[row, x] and count[row, twin] == count[row, x]
                    if same and score[row, twin] == ceiling:
                        score[row, twin], exact[row, twin] = gain, True
                for block in range(blocks):
                    block_top[row, block] = _top_of(score, row, block * width, (block + 1) * width)
                top = _top_of(block_top, row, 0, blocks)
        choices[row], gains[row] = (x if top > -math.inf else least_sampled(count[row])), top
    return choices, gains
