"""The thresholds that a conclusion must meet, as numbers for kernels."""

import math
from typing import NamedTuple

import numpy as np

from policies.compiled import inlined
from policies.goal import GoalArrays
from policies.setting import Hindsight, Setting


class TestParameters(NamedTuple):
    """The parameters of the sequential tests, which are the same for every replication of a batch.

    The *floor* is the minimum sample size: enough runs to see an event of probability `rarest`. Bounds replace it.
    """

    scenarios: int
    paired: bool
    in_order: bool  # whether the order of a system's runs is known to be independent of their values
    tests: float  # the number of claims among which the error is shared
    threshold: float  # the log evidence that each must reach
    places: float  # the number of series of runs in which an unseen rare event could make the answer wrong
    lone_places: float  # how many of those belong to one rival
    rarest: float
    floor: int
    needs_floor: bool
    floor_for_all: bool  # whether those that are left out need the floor too
    lone_floor: int  # the floor if only one rival's series counted

    @classmethod
    def of(cls, setting: Setting) -> "TestParameters":
        """The parameters of the test for the question that `setting` asks."""
        goal, error = goal_of(setting), 1 - setting.confidence
        tests = goal.tests(setting.alternatives) * setting.scenarios
        places, lone_places = goal.hiding_places(setting.alternatives, setting.scenarios)
        if (hindsight := setting.hindsight) is not None:
            tests = max(tests, _claims_in_hindsight(hindsight, goal))
            places = max(places, hindsight.systems * max(hindsight.outputs, goal.channels))
        has_claims = setting.alternatives > 1 or goal.channels > goal.objectives
        return cls(
            scenarios=setting.scenarios,
            paired=setting.paired,
            in_order=setting.in_order,
            tests=float(tests),
            threshold=math.log(tests / error),
            places=float(places),
            lone_places=float(lone_places),
            rarest=float(setting.rarest),
            floor=_runs_to_see(setting.rarest, error / places),
            needs_floor=bool(has_claims and np.isnan(goal.low).any()),
            floor_for_all=setting.floor_for_all,
            lone_floor=_runs_to_see(setting.rarest, error / lone_places),
        )


def goal_of(setting: Setting) -> GoalArrays:
    """The setting's goal. By default it is the top 1 with no constraints, for which only the bounds' width matters."""
    if setting.goal is not None:
        return setting.goal
    low, high = (math.nan, math.nan) if setting.output_range is None else (0.0, setting.output_range)
    return GoalArrays(1, 1, *(np.array([value], float) for value in (1, setting.delta, math.nan, low, high)))


def _claims_in_hindsight(hindsight: Hindsight, goal: GoalArrays) -> int:
    """Count the claims that hindsight could pick: any pair and, with a new question, any output and direction."""
    systems, pairs = hindsight.systems, math.comb(hindsight.systems, 2)
    if hindsight.outputs:
        return 2 * hindsight.outputs * (pairs + systems)
    return goal.objectives * pairs + (goal.channels - goal.objectives) * systems


def _runs_to_see(share: float, error: float) -> int:
    """The fewest runs in which an event of probability `share` stays unseen with a chance of at most `error`."""
    return math.ceil(math.log(error) / math.log1p(-share))


@inlined
def log_unseen(runs: float, test: TestParameters) -> float:
    """The log evidence that an event not seen in `runs` runs is rarer than `rarest`. It passes at the floor."""
    return math.log(test.tests / test.places) - runs * math.log1p(-test.rarest)
