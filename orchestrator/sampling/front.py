"""The size of a Pareto front. Every look at the evidence compares each of its members with every alternative."""

import numpy as np

from orchestrator import limits
from orchestrator.errors import UserError
from orchestrator.sampling.goal import SelectionGoal
from policies.arrays import Floats, Ints
from simulators.problem import Problem
from simulators.streams import Streams


def largest_front(alternatives: int) -> int:
    """The most members that a front of so many alternatives may have."""
    return min(limits.FRONT_COMPARISONS // alternatives, alternatives)


def front_of(means: Floats, objectives: int, floors: Floats) -> list[Ints]:
    """For each point of the front, the alternatives that are at it. Raises UserError if there are too many points.

    `means` is (channel, alternative), and larger is better. The channels after the objectives must reach `floors`.
    """
    size, found = means.shape[1], list[Ints]()
    left = np.flatnonzero((means[objectives:] >= floors[:, None]).all(axis=0))
    left = left[np.lexsort(-means[:objectives, left])]  # so nothing that is left dominates the first
    rest = means[:objectives].take(left, axis=1)
    while len(left):
        if len(found) == largest_front(size):
            raise UserError(
                f"the front has over {len(found):,} of the {size:,} alternatives, and its size times their number is "
                f"over the limit of {limits.FRONT_COMPARISONS:,}. Give fewer alternatives, or make an objective a "
                "constraint."
            )
        found.append(left[(rest == rest[:, :1]).all(axis=0)])
        is_undominated = (rest > rest[:, :1]).any(axis=0)
        left, rest = left[is_undominated], rest.compress(is_undominated, axis=1)
    return found


def true_front_size(problem: Problem) -> int | None:
    """The points on the problem's front, or None if only runs can tell. Raises UserError as `front_of` does."""
    goal = SelectionGoal.of(problem)
    try:
        truths = problem.simulator(Streams(0, "", range(1))).truths()
    except NotImplementedError:  # the runs are made by hand
        return None
    if problem.scenario_count > 1 or any(each.output not in truths for each in goal.channels):
        return None
    means = np.array([each.sign * np.atleast_2d(truths[str(each.output)])[0] for each in goal.channels])
    arrays = goal.arrays(problem)
    assert arrays is not None
    return None if np.isnan(means).any() else len(front_of(means, arrays.objectives, arrays.limit[arrays.objectives :]))
