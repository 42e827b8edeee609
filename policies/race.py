import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from policies.arrays import NOTHING, Choices, Flags, Floats, Ints
from policies.beliefs.runs import Samples
from policies.beliefs.sample import SampleBelief
from policies.compiled import inlined, inner, kernel
from policies.guarantee.choice import look
from policies.guarantee.martingales import log_student
from policies.guarantee.pairs import (
    SCREENED_RUNS,
    are_alike,
    difficulty,
    fewest_runs,
    log_evidence,
    noises_of,
    pair_of,
    ranking_of,
    scale_of,
)
from policies.guarantee.terms import Terms
from policies.maths.rounds import PAIR_GROWTH, in_passes, most_to_add, round_sizes, runs_to_add
from policies.policy import Effort, Policy
from policies.race_to_aim import plan_rounds_for_aim
from policies.setting import Draws, Setting

# A round is about this share of all observations so far. Small rounds place a fixed budget best.
ROUND_GROWTH, ROUND_GROWTH_UNTIL_SURE = 1 / 30, 1 / 12
CLEARING_SHARE = 0.7  # of an equal share of the budget, for passing a rival that is not among the closest
MANY = 1000  # systems


@dataclass(frozen=True)
class Race(Policy):
    """Run the leader beside the rivals that it has not yet passed, the closest first, in rounds. It is our own.

    A rival is passed when the runs that it shares with the leader meet the test of the guarantee (docs/derivation.md).
    Closeness is `(lead + δ) / its standard error`. Once all are passed, the leader gets the runs that `rarest` asks
    for, and any budget left goes on to the closest. With scenarios, each of the leader's meets each rival's worst.
    It stops early only where nothing can be learnt: if outputs never vary, or if only the leader's twins are left.
    With constraints, a top or a front, it runs the claims of that answer in the same way (docs/derivation.md).

    Example:
        >>> Race().in_rounds
        True
    """

    in_rounds: ClassVar[bool] = True
    stops_itself: ClassVar[bool] = True
    needs_runs: ClassVar[bool] = True
    plans_ahead: ClassVar[bool] = True
    needs_budget: ClassVar[bool] = False
    serves_any_aim: ClassVar[bool] = True

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        assert belief.runs is not None
        setting = belief.setting
        baseline = NOTHING if setting.baseline is None else setting.baseline
        samples, terms = belief.runs.samples, Terms.of(setting)
        growth = ROUND_GROWTH_UNTIL_SURE if setting.stops_when_sure else ROUND_GROWTH
        wanted = belief.count.copy()  # which counts pending observations too
        if setting.aim is None:
            _plan_rounds(wanted, _all_contests(samples, terms, setting), terms, growth, setting.budget, baseline)
        else:
            plan_rounds_for_aim(wanted, look(samples, setting.aim, terms), terms, growth, setting.budget, baseline)
        more = wanted - belief.count
        return in_passes(more, max(int(more.sum(axis=-1).max()), 1))

    def select(self, belief: SampleBelief) -> Ints:
        assert belief.runs is not None
        return _leaders(belief.runs.samples, belief.setting.scenarios, belief.setting.paired)

    def effort(self, setting: Setting) -> Effort:
        return Effort(1e-6, 40 * setting.systems + 4 * min(setting.budget, 1e8))


class _Contests(NamedTuple):
    """Contest `rival * scenarios + scenario` is between the leader under that scenario and the rival's worst system.

    Arrays have a row for each replication.
    """

    leader: Ints
    worst: Ints  # each alternative's system
    distance: Floats  # in standard errors. It is infinite for the leader itself and for its twins
    most: Ints  # shared runs to add in one round
    passed: Flags
    cheap: Flags  # left behind unpassed, and likely to be passed within a few more runs
    balance: Floats  # by scenario: the leader's runs at which its own noise is worth as much as its rivals'
    exhausted: Flags  # whether nothing would be left to learn once all are passed


def _all_contests(samples: Samples, terms: Terms, setting: Setting) -> _Contests:
    balanced = not setting.stops_when_sure
    screened = not balanced and setting.systems >= MANY
    contests = _contests(samples, terms, setting.budget, balanced, screened)
    if screened and contests.passed.all(axis=1).any():
        return _contests(samples, terms, setting.budget, balanced, False)
    return contests


@kernel
def _leaders(samples: Samples, scenarios: int, paired: bool) -> Ints:
    leaders = np.empty(len(samples.count), np.int64)
    for row in range(len(leaders)):
        leaders[row] = ranking_of(samples, row, scenarios, paired)[2]
    return leaders


@kernel
def _contests(samples: Samples, terms: Terms, budget: int, balanced: bool, screened: bool) -> _Contests:
    """Runs that only the leader has sharpen the selection and not the guarantee, so they are for when `balanced`.

    If `screened`, rivals that are passed get no distance. None is needed while any other is left.
    """
    (rows, systems), scenarios = samples.count.shape, terms.scenarios
    leaders, worsts = np.empty(rows, np.int64), np.empty((rows, systems // scenarios), np.int64)
    distance, most = np.empty((rows, systems)), np.zeros((rows, systems), np.int64)
    passed, balance, exhausted = (
        np.empty((rows, systems), np.bool_),
        np.zeros((rows, scenarios)),
        np.empty(rows, np.bool_),
    )
    cheap = np.zeros((rows, systems), np.bool_)
    for row in range(rows):
        affordable = CLEARING_SHARE * min(budget, 2 * samples.count[row].sum()) / systems
        levels, worst, leader = ranking_of(samples, row, scenarios, terms.paired)
        scale, count, nearest = scale_of(samples, row, terms.reach), samples.count[row], 1e6
        leaders[row], exhausted[row] = leader, scale.smallest_range == math.inf
        passable = np.full(SCREENED_RUNS * screened, -1.0)  # the greatest difficulty that has passed, by shared runs
        for rival in range(len(worst)):
            system = worsts[row, rival] = worst[rival]
            is_twin = rival != leader and are_alike(samples, row, leader, rival, scenarios) >= terms.alike_after
            exhausted[row] |= is_twin
            for scenario in range(scenarios):
                own, contest = leader * scenarios + scenario, rival * scenarios + scenario
                distance[row, contest], passed[row, contest] = math.inf, True
                if rival == leader or is_twin:
                    continue
                pair = pair_of(samples, row, own, system)
                hard = difficulty(samples, pair, terms.delta, scale) if pair.shared < len(passable) else math.inf
                if hard < math.inf and hard <= passable[pair.shared]:
                    continue
                evidence = log_evidence(samples, pair, terms.delta, scale)
                passed[row, contest] = evidence >= terms.threshold
                if passed[row, contest] and hard < math.inf:
                    passable[pair.shared] = hard
                    continue
                if evidence < terms.threshold and pair.shared < affordable:
                    later = log_student(affordable, pair.lead + terms.delta, pair.squares * affordable / pair.shared)
                    cheap[row, contest] = later >= terms.threshold and 2 * pair.shared < count[own]
                most[row, contest] = most_to_add(pair.shared, evidence, terms.threshold)

                own_noise, rivals_noise = noises_of(samples, pair, scale, terms.paired)
                stderr = math.sqrt(own_noise / count[own] + rivals_noise / count[system])
                distance[row, contest] = min(
                    max((levels[own] - levels[system] + (0 if balanced else terms.delta)) / stderr, 0.1), 1e6
                )
                if balanced:  # as in OCBA, with each rival at the runs that would make it as close as the closest
                    steady = max(distance[row, contest], 1.0)
                    nearest = min(nearest, steady)
                    balance[row, scenario] += own_noise / rivals_noise * (count[system] / steady**2) ** 2
        for scenario in range(scenarios):
            balance[row, scenario] = nearest**2 * math.sqrt(balance[row, scenario] / scenarios)
    return _Contests(leaders, worsts, distance, most, passed, cheap, balance, exhausted)


@kernel
def _plan_rounds(wanted: Ints, contests: _Contests, terms: Terms, growth: float, budget: int, baseline: int) -> None:
    """Raise `wanted` from the counts to what each system should have after the round."""
    scenarios, rivals = terms.scenarios, contests.worst.shape[1] - 1
    for row in range(len(wanted)):
        own, leader, spent = wanted[row], contests.leader[row], wanted[row].sum()
        size, smallest = round_sizes(len(own), spent, budget, growth)
        if not _share_out(own, contests, row, scenarios, size, smallest, False):
            if fewest_runs(own, leader, scenarios) < terms.fewest:
                _raise_to(own, leader, scenarios, terms.fewest)
            elif contests.exhausted[row]:
                continue
            elif not _share_out(own, contests, row, scenarios, size, size, True):  # it has no rival
                _raise_to(own, leader, scenarios, fewest_runs(own, leader, scenarios) + size // scenarios + 1)
        for scenario in range(scenarios):
            system = leader * scenarios + scenario
            own[system] = max(own[system], int(min(contests.balance[row, scenario], own[system] * (1 + PAIR_GROWTH))))

        # A rival may owe its mean to rare good runs. Where rivals are few, looking for those costs little.
        runs = fewest_runs(own, leader, scenarios)
        spare = min(2 * terms.fewest, (budget - terms.fewest * scenarios) // 4) // max(rivals, 1)
        for system in contests.worst[row]:
            own[system] = max(own[system], min(runs, terms.fewest) * min(spare, terms.fewest) // terms.fewest)
        if baseline >= 0:
            _raise_to(own, baseline, scenarios, min(runs, terms.alike_after // 2))


@inner
def _raise_to(wanted: Ints, alternative: int, scenarios: int, runs: int) -> None:
    for system in range(alternative * scenarios, (alternative + 1) * scenarios):
        wanted[system] = max(wanted[system], runs)


@inner
def _share_out(
    wanted: Ints, contests: _Contests, row: int, scenarios: int, size: int, smallest: int, passed: bool
) -> bool:
    """Add shared runs to the contests that are `passed`, or to those that are not. Returns whether there are any."""
    chosen, shared, length = np.empty(len(wanted), np.int64), np.empty(len(wanted), np.int64), 0
    distance, most = np.empty(len(wanted)), np.empty(len(wanted), np.int64)
    for contest in range(len(wanted)):
        if contests.passed[row, contest] == passed and contests.distance[row, contest] < math.inf:
            own, rival = _systems(contests, row, contest, scenarios)
            chosen[length], shared[length] = contest, min(wanted[own], wanted[rival])
            distance[length], most[length] = contests.distance[row, contest], contests.most[row, contest]
            length += 1
    for at, added in enumerate(runs_to_add(distance[:length], shared[:length], most[:length], size, smallest)):
        is_cheap = contests.cheap[row, chosen[at]]  # or a run that ends short could rule out nobody
        for system in _systems(contests, row, chosen[at], scenarios):
            wanted[system] = max(wanted[system], shared[at] + (max(added, most[at]) if is_cheap else added))
    return length > 0


@inlined
def _systems(contests: _Contests, row: int, contest: int, scenarios: int) -> tuple[int, int]:
    return contests.leader[row] * scenarios + contest % scenarios, contests.worst[row, contest // scenarios]
