"""What one replication's runs say of each alternative, whether or not an aim needed to know."""

import math
from typing import NamedTuple

import numpy as np

from policies.aim import Aim
from policies.arrays import Flags, Ints
from policies.beliefs.runs import Samples
from policies.compiled import kernel
from policies.guarantee.choice import case_of, feasibility, infeasibility, outdone, scale_in
from policies.guarantee.pairs import least_slack, log_evidence, pair_of
from policies.guarantee.terms import Terms


class Verdicts(NamedTuple):
    """At the target level."""

    feasible: Flags  # within the tolerances
    infeasible: Flags
    ruled_out: Flags  # infeasible, or surely beaten by chosen ones that are feasible
    gap: float  # how far any that may be feasible can be ahead of the chosen, with one objective


@kernel
def verdicts_on_each(samples: Samples, aim: Aim, terms: Terms, members: Ints) -> Verdicts:
    case, size = case_of(samples, aim, terms, 0 * len(members)), samples.count.shape[1]
    feasible, infeasible, ruled_out = np.ones(size, np.bool_), np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    is_member = np.zeros(size, np.bool_)
    is_member[members] = True
    for x in range(size):
        infeasible[x] = infeasibility(case, x).evidence >= terms.threshold
        for channel in range(aim.objectives, len(aim.sign)):
            has_runs = samples.count[0, x] >= terms.fewest and (is_member[x] or not infeasible[x])
            feasible[x] = feasible[x] and has_runs and feasibility(case, x, channel).evidence >= terms.threshold
        infeasible[x] &= not is_member[x]  # one that is over its limit may be chosen, if it is within the tolerance
    sure = members[feasible[members]]
    gap, scale = 0.0 if aim.objectives == 1 and len(sure) == aim.top else math.inf, scale_in(case, 0 * size)
    for x in range(size):
        claim = outdone(case, sure, x, 0.0)
        ruled_out[x] = not is_member[x] and (
            infeasible[x] or (claim.evidence >= terms.threshold and claim.pair.lead > 0)
        )
        for member in sure[: len(sure) if gap < math.inf and not (is_member[x] or ruled_out[x]) else 0]:
            pair = pair_of(samples, case.row, member, x)
            if log_evidence(samples, pair, gap, scale) < terms.threshold:
                gap = max(gap, least_slack(samples, pair, terms.threshold, scale))
    return Verdicts(feasible, infeasible, ruled_out, gap)
