"""The part of an answer that constraints, a top or a front add: who is in, who is out, and who is feasible."""

from dataclasses import replace

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.sampling.goal import SelectionGoal
from policies.arrays import Flags, Ints
from policies.beliefs.runs import Samples
from policies.goal import GoalArrays
from policies.guarantee.comparisons import Comparisons
from policies.guarantee.parameters import TestParameters
from policies.guarantee.verdicts import Verdicts


def nearest(samples: Samples, goal: GoalArrays) -> int:
    """The alternative that is nearest to feasible: its worst violation, in standard deviations, is the smallest."""
    seen, rows = samples.count[0] > 0, slice(goal.objectives, goal.channels)
    means = samples.mean[rows][:, seen]
    spread = np.sqrt(means.var(axis=1) + samples.squares[rows].sum(axis=1) / max(samples.count[0].sum(), 1))
    misses = (goal.limit[rows, None] - means) / np.where(spread > 0, spread, 1)[:, None]
    return int(np.flatnonzero(seen)[misses.max(axis=0).argmin()]) if misses.size else 0


def decided(comparisons: Comparisons, found: Verdicts, test: TestParameters) -> Flags:
    """For each alternative, whether it is surely in the answer or surely out of it."""
    is_chosen, weakest = comparisons.alternatives["is_chosen"][0], comparisons.alternatives["weakest"][0]
    is_passed = (weakest >= test.threshold) & comparisons.whole["has_floor"][0] & ~found.threatened
    # An alternative is surely out for being behind only if those ahead of it are surely feasible.
    return np.asarray(found.infeasible | (is_passed & (is_chosen | found.feasible[is_chosen].all())))


def columns(
    goal: GoalArrays, comparisons: Comparisons, found: Verdicts, is_decided: Flags, is_trusted: bool
) -> dict[str, np.ndarray]:
    """The columns of the table that this goal needs."""
    words = {}
    if goal.channels > goal.objectives:
        words["feasibility"] = _words((found.feasible + 2 * found.infeasible) * is_trusted, "feasible", "infeasible")
    if goal.objectives > 1 or goal.top > 1:
        words["standing"] = _words(is_decided * (2 - comparisons.alternatives["is_chosen"][0]), "in", "out")
    return words


def _words(codes: Ints, first: str, second: str) -> np.ndarray:
    return np.array(["undecided", first, second], object)[codes]


def with_goal(result: Result, goal: SelectionGoal, undecided: list[str]) -> Result:
    """Add the goal to `result`. If nothing is feasible, its selection becomes its `nearest`."""
    result = replace(result, sought=goal, undecided=undecided)
    if goal.is_front:
        result = replace(result, top=[], front=result.chosen)
    return result if result.chosen else replace(result, selected=None, label=None, nearest=result.label)
