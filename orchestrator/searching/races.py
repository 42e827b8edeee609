"""Racing a search's finalists and the winner's neighbours, again and again while a neighbour wins."""

import math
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
    space, shares, limit = plan.space, plan.shares, stages.spent + budget
    seeks_neighbours = shares.has_confidence and any(axis.levels for axis in space.axes)
    kept, centre, others = None, finalists[0], finalists[1:]
    for number in range(1, MOST_RACES + 1):
        neighbours = list(space.neighbours(centre)) if seeks_neighbours else []
        rows = distinct([centre, *([] if plan.start is None else [plan.start]), *others, *neighbours])
        before = stages.spent
        room = max((limit - before) // shares.first_round(2), 2 + shares.has_start)  # for twice the first stage
        share = shares.of_error / (number * (number + 1) if seeks_neighbours else 1)
        latest = _one_race(plan, stages, rows[:room], limit - before, share, number)
        if kept is not None and not latest.result.conclusive:
            break
        winner, listed = latest.rows[latest.result.focus], {row.tobytes() for row in latest.rows.values()}
        has_moved = not np.array_equal(winner, centre)
        is_whole = not seeks_neighbours or all(row.tobytes() in listed for row in space.neighbours(winner))
        kept = latest._replace(moves=number - 1 + has_moved, has_all_neighbours=is_whole)
        can_go_on = limit - stages.spent >= max((stages.spent - before) // 2, shares.first_round())
        if is_whole or not (has_moved and latest.result.conclusive and can_go_on):
            break
        centre, others = winner, [latest.rows[label] for label in _runner_up(latest.result)]
    assert kept is not None
    return kept


def _runner_up(result: Result) -> list[str]:
    """If there is one. It goes on to the next race, which then has a fair rival whatever else is in it."""
    return [each.label for each in result.ranked() if each.label not in (result.focus, *result.dropped)][:1]


def _one_race(
    plan: SolverPlan, stages: FreshStages, rows: list[Floats], budget: int, share: float, number: int
) -> Race:
    """It may err with only this `share` of the error that is allowed, so that all races together keep to that."""
    alternatives, target = plan.ranges.listed(np.array(rows)), plan.shares.target
    problem = stages.problem(alternatives, baseline=plan.start_label)
    result = stages.race(problem, budget, at_share(target, share), number)
    return Race(as_whole(result, target, share), problem, dict(zip(alternatives.labels, rows, strict=True)))


def as_whole(result: Result, confidence: float, share: float) -> Result:
    """The result of a race that was run `at_share`, with the levels that hold for the search as a whole."""

    def whole(level: float) -> float:
        return max(1 - (1 - level) / share, 0.0)

    reached = None if result.confidence is None else max(whole(result.confidence), confidence * result.conclusive)
    history = [(count, whole(level)) for count, level in result.history]
    return replace(without_one_look(result), target=confidence, confidence=reached, history=history)


def with_needed_budget(result: Result, share: float) -> Result:
    """The race gets only this `share` of a larger budget, so the runs that it lacks take that many more."""
    more = result.more_observations
    return replace(result, more_observations=more and math.ceil(more / share))
