"""The rounds of `race` for constraints, a top or a front."""

import numpy as np

from policies.arrays import Ints
from policies.compiled import inner, kernel
from policies.guarantee.choice import Board
from policies.guarantee.claims import FARTHEST
from policies.guarantee.terms import Terms
from policies.maths.rounds import most_to_add, round_sizes, runs_to_add


@kernel
def plan_rounds_for_aim(wanted: Ints, board: Board, terms: Terms, growth: float, budget: int, baseline: int) -> None:
    """Raise `wanted` from the counts to what each alternative should have after the round."""
    for row in range(len(wanted)):
        own, spent = wanted[row], wanted[row].sum()
        size, smallest = round_sizes(len(own), spent, budget, growth)
        if not _share_out(own, board, row, terms.threshold, size, smallest, False):
            for x in range(len(own)):
                own[x] = max(own[x], terms.fewest * board.chosen[row, x])
            is_spare = own.sum() == spent and board.varied[row]
            if is_spare and not _share_out(own, board, row, terms.threshold, size, size, True):
                for x in range(len(own)):
                    own[x] += size // len(own) + 1

        # One that is left out may owe that to a lack of rare good runs. Where they are few, looking costs little.
        runs = 0
        for x in range(len(own)):
            runs = max(runs, own[x])
        spare = min(2 * terms.fewest, (budget - terms.fewest) // 4) // max(len(own) - 1, 1)
        for x in range(len(own)):
            own[x] = max(own[x], min(runs, terms.fewest) * min(spare, terms.fewest) // terms.fewest)
        if baseline >= 0:
            own[baseline] = max(own[baseline], min(runs, terms.alike_after // 2))


@inner
def _share_out(wanted: Ints, board: Board, row: int, threshold: float, size: int, smallest: int, passed: bool) -> bool:
    """Add runs to the claims that are `passed`, or to those that are not. Returns whether there are any."""
    owners, shared, most = np.empty((3, len(wanted)), np.int64)
    distance, length = np.empty(len(wanted)), 0
    for x in range(len(wanted)):
        other, evidence = board.other[row, x], board.evidence[row, x]
        if other >= 0 and (evidence >= threshold) == passed and not (passed and board.distance[row, x] >= FARTHEST):
            owners[length], shared[length] = x, min(wanted[x], wanted[other])
            distance[length] = max(board.distance[row, x], 0.1)
            most[length] = most_to_add(board.shared[row, x], evidence, threshold)
            length += 1
    for at, added in enumerate(runs_to_add(distance[:length], shared[:length], most[:length], size, smallest)):
        for x in (owners[at], board.other[row, owners[at]]):
            wanted[x] = max(wanted[x], shared[at] + added)
    return length > 0
