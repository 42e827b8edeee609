import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from policies.arrays import NOTHING, Choices, Flags, Floats, Ints
from policies.beliefs.runs import Samples
from policies.beliefs.sample import SampleBelief
from policies.compiled import internal_kernel, kernel, no_alloc_kernel
from policies.guarantee.case import LIMIT
from policies.guarantee.claims import FARTHEST, OPEN, PASSED, STALLED
from policies.guarantee.comparisons import Comparisons, look
from policies.guarantee.leads import noises_of
from policies.guarantee.martingales import log_student
from policies.guarantee.parameters import TestParameters
from policies.maths.rounds import PAIR_GROWTH, in_passes, most_to_add, round_sizes, runs_to_add
from policies.policy import Effort, Policy
from policies.setting import Draws, Setting

# A round is about this share of all observations so far. Small rounds allocate a fixed budget best.
ROUND_GROWTH, ROUND_GROWTH_UNTIL_SURE = 1 / 30, 1 / 12
FLOOR_SHARE = 0.1  # the largest share of a fixed budget that is diverted to meeting the floor
CLEARING_SHARE = 0.7  # of a system's equal share of the budget: the most spent to pass a claim that is not close


@dataclass(frozen=True)
class Race(Policy):
    """Run the claims that the answer rests on and that are not yet passed, the closest first, in rounds. It is our own.

    For the best mean, each claim is that the leader is within δ of a rival, and the two run side by side. Constraints,
    a top, a front and scenarios only bring other claims (docs/derivation.md). Closeness is `(lead + δ) / its standard
    error`. Once all are passed, the chosen get the runs that `rarest` asks for, and any budget left goes on to the
    closest. It stops early only where nothing can be learnt: if outputs never vary, or if only exact ties are left.

    Example:
        >>> Race().in_rounds
        True
    """

    in_rounds: ClassVar[bool] = True
    stops_itself: ClassVar[bool] = True
    needs_runs: ClassVar[bool] = True
    plans_ahead: ClassVar[bool] = True
    needs_budget: ClassVar[bool] = False
    serves_any_goal: ClassVar[bool] = True

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        assert belief.runs is not None
        setting = belief.setting
        baseline = NOTHING if setting.baseline is None else setting.baseline
        wanted = belief.count.copy()  # the counts include pending observations
        plan = _Plan(TestParameters.of(setting), setting.budget, setting.stops_when_sure, baseline)
        _plan_rounds(wanted, look(belief.runs, setting), belief.runs.samples, plan)
        more = wanted - belief.count
        return in_passes(more, max(int(more.sum(axis=-1).max()), 1))

    def select(self, belief: SampleBelief) -> Ints:
        assert belief.runs is not None
        return np.maximum(look(belief.runs, belief.setting).whole["best"], 0)

    def effort(self, setting: Setting) -> Effort:
        return Effort(1e-6, 40 * setting.systems + 4 * min(setting.budget, 1e8))


class _Plan(NamedTuple):
    """The settings that are the same in every round."""

    test: TestParameters
    budget: int
    stops_when_sure: bool
    baseline: int


class _Contests(NamedTuple):
    """One replication's claims that could use runs."""

    first: Ints
    second: Ints  # the same as `first` in a claim about a limit
    distance: Floats  # in standard errors
    most: Ints  # shared runs to add in one round
    is_cheap: Flags  # still open and little sampled, but likely to pass within a few more runs


@kernel
def _plan_rounds(wanted: Ints, comparisons: Comparisons, samples: Samples, plan: _Plan) -> None:
    """Raise `wanted` from the counts to what each system should have after the round."""
    growth = ROUND_GROWTH_UNTIL_SURE if plan.stops_when_sure else ROUND_GROWTH
    for at in range(len(wanted)):
        own, spent = wanted[at], wanted[at].sum()
        size, smallest = round_sizes(len(own), spent, plan.budget, growth)
        contests = _contests(comparisons, samples, plan, at, OPEN)
        short = _short_of_floor(own, comparisons.systems[at], plan.test)
        # An inconclusive study can state its gap only if it meets the floor, so the last of the budget goes there.
        is_affordable = plan.stops_when_sure or short <= FLOOR_SHARE * plan.budget
        is_last_chance = is_affordable and short <= plan.budget - spent <= 2 * (short + smallest)
        if short and (is_last_chance or not len(contests.first)):
            _raise_towards_floor(own, comparisons.systems[at], plan.test)
        elif len(contests.first):
            _share_out(own, contests, size, smallest)
        else:
            if comparisons.whole[at]["stalled"] or not comparisons.whole[at]["varied"]:
                continue
            contests = _contests(comparisons, samples, plan, at, PASSED)
            _share_out(own, contests, size, size)
            for system in range(0 if len(contests.first) else len(own)):
                own[system] += size // len(own) + 1
        if not plan.stops_when_sure:
            _balance(own, comparisons, samples, plan, at)
        _look_for_rare_runs(own, comparisons, plan, at)


@internal_kernel
def _contests(comparisons: Comparisons, samples: Samples, plan: _Plan, at: int, state: int) -> _Contests:
    """Collect each system's hardest claim, if that is in this `state`."""
    row, systems, length = at * comparisons.least.shape[1], samples.count.shape[1], 0
    first, second, most = np.empty(systems, np.int64), np.empty(systems, np.int64), np.empty(systems, np.int64)
    distance, is_cheap, count = np.empty(systems), np.empty(systems, np.bool_), samples.count[row]
    affordable, threshold = CLEARING_SHARE * min(plan.budget, 2 * count.sum()) / systems, plan.test.threshold
    for system in range(systems):
        claim = comparisons.systems[at, system]
        if claim["state"] != state or not _is_contest(comparisons.systems[at], system):
            continue
        one, other = claim["first"], claim["second"]
        one, other = other if one == LIMIT else one, one if other == LIMIT else other
        shared = min(count[one], count[other])
        first[length], second[length], most[length] = one, other, most_to_add(shared, claim["evidence"], threshold)
        distance[length] = _closeness(comparisons, samples, plan, at, system)[0]
        is_cheap[length] = (
            state == OPEN
            and shared < min(affordable, count[one] / 2)
            and log_student(affordable, claim["distance"], shared * affordable) >= threshold
        )
        length += 1
    return _Contests(first[:length], second[:length], distance[:length], most[:length], is_cheap[:length])


@no_alloc_kernel
def _is_contest(systems: np.ndarray, system: int) -> bool:
    """Whether the system's hardest claim could use runs. One that is the hardest of both its systems counts once."""
    claim = systems[system]
    if claim["state"] == STALLED or (claim["state"] == PASSED and claim["distance"] >= FARTHEST):
        return False
    if claim["first"] != system or claim["second"] == LIMIT:
        return True
    others = systems[claim["second"]]
    return bool(others["first"] != system or others["channel"] != claim["channel"])


@no_alloc_kernel
def _closeness(comparisons: Comparisons, samples: Samples, plan: _Plan, at: int, system: int) -> tuple[float, float]:
    """The distance of the system's hardest claim, and the ratio of the noise of its first side to its second's.

    The test sees only shared runs. All runs together tell better how close two systems are.
    """
    claim = comparisons.systems[at, system]
    channel, first, second = claim["channel"], claim["first"], claim["second"]
    row, least = at * comparisons.least.shape[1] + channel, comparisons.least[at, channel]
    if min(first, second) == LIMIT or least == math.inf:
        return max(claim["distance"], 0.1), 0.0
    own, rivals = noises_of(samples, row, first, second, least, plan.test.paired)
    levels = comparisons.levels[at, channel]
    lead = levels[first] - levels[second] + claim["slack"] * plan.stops_when_sure
    stderr = math.sqrt(own / samples.count[row, first] + rivals / samples.count[row, second])
    return min(max(lead / stderr, 0.1), FARTHEST), own / rivals


@internal_kernel
def _share_out(wanted: Ints, contests: _Contests, size: int, smallest: int) -> None:
    shared = np.empty(len(contests.first), np.int64)
    for at in range(len(shared)):
        shared[at] = min(wanted[contests.first[at]], wanted[contests.second[at]])
    for at, added in enumerate(runs_to_add(contests.distance, shared, contests.most, size, smallest)):
        # Cheap claims get their runs too, or a study that runs out of budget could rule out no alternative.
        runs = shared[at] + (max(added, contests.most[at]) if contests.is_cheap[at] else added)
        for system in (contests.first[at], contests.second[at]):
            wanted[system] = max(wanted[system], runs)


@no_alloc_kernel
def _short_of_floor(wanted: Ints, systems: np.ndarray, test: TestParameters) -> int:
    short = 0
    for system in range(len(wanted)):
        short += max(test.floor - wanted[system], 0) * systems[system]["needs_floor"]
    return short


@no_alloc_kernel
def _raise_towards_floor(wanted: Ints, systems: np.ndarray, test: TestParameters) -> None:
    """Double the runs of systems below the floor. A rare event seen on the way may change which systems need it."""
    for system in range(len(wanted)):
        if systems[system]["needs_floor"]:
            wanted[system] = max(wanted[system], min(max(2 * wanted[system], 1), test.floor))


@internal_kernel
def _balance(wanted: Ints, comparisons: Comparisons, samples: Samples, plan: _Plan, at: int) -> None:
    """Give a leader enough runs to balance its noise against its rivals', as OCBA does.

    Runs that only the leader has sharpen the selection and not the guarantee, so they are for a fixed budget.
    """
    weight, nearest, count = np.zeros(len(wanted)), FARTHEST, samples.count[at * comparisons.least.shape[1]]
    for system in range(len(wanted)):
        claim = comparisons.systems[at, system]
        if claim["second"] == system and claim["first"] != LIMIT and _is_contest(comparisons.systems[at], system):
            distance, noise_ratio = _closeness(comparisons, samples, plan, at, system)
            steady = max(distance, 1.0)
            nearest = min(nearest, steady)
            weight[claim["first"]] += noise_ratio * (count[system] / steady**2) ** 2
    for system in range(len(wanted)):
        balanced = nearest**2 * math.sqrt(weight[system] / plan.test.scenarios)
        wanted[system] = max(wanted[system], int(min(balanced, wanted[system] * (1 + PAIR_GROWTH))))


@no_alloc_kernel
def _look_for_rare_runs(wanted: Ints, comparisons: Comparisons, plan: _Plan, at: int) -> None:
    """Give rejected alternatives some more runs, in case they have rare good ones. With few rivals this is cheap.

    The baseline gets as many runs as the leader, up to the floor, because the interval of the gain needs them.
    """
    test, leader, runs = plan.test, comparisons.whole[at]["best"], plan.test.floor
    for system in range(leader * test.scenarios, (leader + 1) * test.scenarios if leader != NOTHING else 0):
        runs = min(runs, wanted[system])
    runs *= leader != NOTHING  # with no leader, all need the floor anyway
    rivals = max(comparisons.alternatives.shape[1] - 1, 1)
    # With many rivals a few more runs each would find little, so the spare runs go to the higher floor instead.
    spare = 2 * test.lone_floor - (test.floor - test.lone_floor) * test.scenarios * (rivals > 2)
    spare = min(spare, (plan.budget - test.floor * test.scenarios) // 4)
    each = min(spare // rivals, test.lone_floor) * (test.needs_floor or not comparisons.whole[at]["varied"])
    for alternative in comparisons.alternatives[at]:
        if alternative["is_chosen"] or alternative["weakest"] < math.inf:  # no run can help one that is out for certain
            system = alternative["worst"]
            wanted[system] = max(wanted[system], min(runs, test.lone_floor) * each // test.lone_floor)
    for system in range(max(plan.baseline, 0) * test.scenarios, (plan.baseline + 1) * test.scenarios):
        wanted[system] = max(wanted[system], runs)
