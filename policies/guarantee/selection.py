"""How sure it is that a selection is within δ of the best."""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.beliefs.runs import Samples
from policies.compiled import kernel, reader
from policies.guarantee.pairs import (
    SCREENED_RUNS,
    Scale,
    are_alike,
    difficulty,
    fewest_runs,
    least_slack,
    log_evidence,
    pair_of,
    ranking_of,
    runs_needed,
    scale_of,
)
from policies.guarantee.terms import Terms

SUREST = 1 - 1e-9


class Verdict(NamedTuple):
    """For each replication."""

    confidence: Floats  # the level that is guaranteed
    varied: Flags  # whether any system's observations have differed. If not, the confidence is 0
    settled: Flags  # whether more runs are of no use: every rival is passed, or is the selection's twin


@reader
def _weakest(samples: Samples, row: int, selected: int, rival: int, slack: float, terms: Terms, scale: Scale) -> float:
    """The evidence that the selection passes the system `rival` under each of its own scenarios."""
    weakest = math.inf
    for own in range(selected * terms.scenarios, (selected + 1) * terms.scenarios):
        weakest = min(weakest, log_evidence(samples, pair_of(samples, row, own, rival), slack, scale))
    return weakest


@kernel
def verdicts(samples: Samples, selected: Ints, due: Flags, terms: Terms) -> Verdict:
    """Of each replication that is `due`, for its `selected` alternative."""
    rows, scenarios = len(selected), terms.scenarios
    verdict = Verdict(np.zeros(rows), np.zeros(rows, np.bool_), np.zeros(rows, np.bool_))
    for row in range(rows):
        if not due[row]:
            continue
        own, scale = selected[row], scale_of(samples, row, terms.reach)
        runs = fewest_runs(samples.count[row], own, scenarios)
        weakest, settled = math.inf, runs >= terms.fewest
        hardest = np.full(min(terms.alike_after, SCREENED_RUNS), -1.0)  # so far, by shared runs. None can be a twin
        for rival, system in enumerate(ranking_of(samples, row, scenarios, terms.paired and scenarios > 1)[1]):
            for x in range(own * scenarios, (own + 1) * scenarios if rival != own else 0):
                pair = pair_of(samples, row, x, system)
                hard = difficulty(samples, pair, terms.delta, scale)
                if pair.shared < len(hardest) and hard < math.inf:
                    if hard <= hardest[pair.shared]:
                        continue
                    hardest[pair.shared] = hard
                evidence = log_evidence(samples, pair, terms.delta, scale)
                weakest = min(weakest, evidence)
                if settled and evidence < terms.threshold:
                    settled = are_alike(samples, row, own, rival, scenarios) >= terms.alike_after
        error = terms.tests * math.exp(-max(weakest, 0.0))
        unseen = (1 - terms.rarest) ** runs if terms.rarest > 0 else 0.0
        verdict.varied[row], verdict.settled[row] = scale.smallest_range < math.inf, settled
        verdict.confidence[row] = min(max(1 - max(error, unseen), 0.0), SUREST) * verdict.varied[row]
    return verdict


class Standings(NamedTuple):
    """What one replication's runs say of each alternative beside the selection, at the target level."""

    gap: float  # how far behind the best the selection can be
    ruled_out: Flags  # surely worse than the selection
    alike: Ints  # the runs in which it gave the selection's very outputs, if it never differed
    more: Floats  # by system: roughly how many more observations it needs before a conclusion


@kernel
def standings(samples: Samples, row: int, selected: int, terms: Terms) -> Standings:
    scenarios, count, scale = terms.scenarios, samples.count[row], scale_of(samples, row, terms.reach)
    worst = ranking_of(samples, row, scenarios, terms.paired and scenarios > 1)[1]
    ruled_out, alike, gap = np.zeros(len(worst), np.bool_), np.zeros(len(worst), np.int64), 0.0
    more = np.zeros(len(count))
    for own in range(selected * scenarios, (selected + 1) * scenarios):
        more[own] = max(terms.fewest - count[own], 0)
    for rival, system in enumerate(worst):
        if rival == selected:
            continue
        ruled_out[rival] = _weakest(samples, row, selected, system, 0.0, terms, scale) >= terms.threshold
        if ruled_out[rival]:
            continue
        alike[rival] = are_alike(samples, row, selected, rival, scenarios)
        for own in range(selected * scenarios, (selected + 1) * scenarios):
            pair = pair_of(samples, row, own, system)
            passed = log_evidence(samples, pair, terms.delta, scale) >= terms.threshold
            if log_evidence(samples, pair, gap, scale) < terms.threshold:
                slack = least_slack(samples, pair, terms.threshold, scale)
                gap = max(gap, min(slack, terms.delta) if passed else slack)
            if not passed:
                runs = runs_needed(pair, terms.delta, terms.threshold, scale)
                more[own], more[system] = max(more[own], runs - count[own]), max(more[system], runs - count[system])
    return Standings(gap, ruled_out, alike, more)


@kernel
def least_gain(samples: Samples, row: int, first: int, second: int, terms: Terms) -> float:
    """A lower bound on how far one alternative leads another. With its mirror it is an interval at the target level."""
    scenarios, scale = terms.scenarios, scale_of(samples, row, terms.reach)
    worst = ranking_of(samples, row, scenarios, terms.paired and scenarios > 1)[1]
    least = math.inf
    for own in range(first * scenarios, (first + 1) * scenarios):
        pair = pair_of(samples, row, own, worst[second])
        least = min(least, -least_slack(samples, pair, terms.threshold + math.log(2), scale))
    return least
