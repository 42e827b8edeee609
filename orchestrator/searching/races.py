"""Racing a search's finalists and the winner's neighbours, again and again while a neighbour wins."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.questions.classical import without_one_look
from orchestrator.searching.budget import at_share
from orchestrator.searching.finalists import distinct
from orchestrator.searching.fresh import FreshStages
from orchestrator.searching.plan import SolverPlan
from orchestrator.user.problem import UserProblem
from policies.arrays import Floats

MOST_RACES = 12


class Race(NamedTuple):
    result: Result
    problem: UserProblem
    rows: dict[str, Floats]  # each alternative's values, by label
    moves: int = 0
    has_all_neighbours: bool = True  # whether those of its winner are among its alternatives


def race(plan: SolverPlan, stages: FreshStages, finalists: list[Floats], budget: int) -> Race:
    """The last race that was conclusive, or else the first. `finalists` begin with the winner and any start."""
    space, limit = plan.task.space, stages.spent + budget
    seeks_neighbours = plan.shares.has_confidence and any(axis.levels for axis in space.axes)
    kept, centre, others = None, finalists[0], finalists[1:]
    for number in range(1, MOST_RACES + 1):
        neighbours = list(space.neighbours(centre)) if seeks_neighbours else []
        left = limit - stages.spent
        rows = distinct([centre, *([] if plan.start is None else [plan.start]), *others, *neighbours])
        room = max(left // (2 * plan.shares.first_stage * plan.shares.scenarios), 2 + plan.shares.has_start)
        share = plan.shares.of_error / (number * (number + 1) if seeks_neighbours else 1)
        latest = _one_race(plan, stages, rows[:room], left, share, number)
        if kept is not None and not latest.result.conclusive:
            break
        centre = latest.rows[latest.result.focus]
        listed = {row.tobytes() for row in latest.rows.values()}
        is_whole = not seeks_neighbours or all(row.tobytes() in listed for row in space.neighbours(centre))
        kept = latest._replace(moves=number - 1, has_all_neighbours=is_whole)
        if is_whole or not latest.result.conclusive or limit - stages.spent < (left - (limit - stages.spent)) / 2:
            break
        others = [latest.rows[label] for label in _worth_another_race(latest.result)]
    assert kept is not None
    return kept


def _worth_another_race(result: Result) -> Sequence[str]:
    """The runner-up, so that the next race has a fair rival whatever else is in it."""
    return [each.label for each in result.ranked() if each.label != result.focus and each.label not in result.dropped][
        :1
    ]


def _one_race(
    plan: SolverPlan, stages: FreshStages, rows: list[Floats], budget: int, share: float, number: int
) -> Race:
    """It may err with only this `share` of the error that is allowed, so that all races together keep to that."""
    alternatives, target = plan.ranges.listed(np.array(rows)), plan.asked.confidence
    problem = stages.problem(alternatives, baseline=plan.start_label)
    result = stages.race(problem, budget, at_share(target, share), number)
    return Race(as_whole(result, target, share), problem, dict(zip(alternatives.labels, rows, strict=True)))


def as_whole(result: Result, confidence: float | None, share: float) -> Result:
    """The result of a race that was run `at_share`, with the levels that hold for the search as a whole."""
    result = without_one_look(result)
    if confidence is None:
        return result

    def whole(level: float) -> float:
        return max(1 - (1 - level) / share, 0.0)

    reached = None if result.confidence is None else max(whole(result.confidence), confidence * result.conclusive)
    history = [(count, whole(level)) for count, level in result.history]
    return replace(result, target=confidence, confidence=reached, history=history)
