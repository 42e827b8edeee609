"""Our search, at its defaults."""

import orchestrator
from benchmarks.ranges.problem import BUDGET, Point, Problem


def solve(problem: Problem, seed: int) -> Point:
    limit, question = problem.limit, {}
    if limit is not None:
        question = {"objective": "cost", "constraints": {"risk": {"max": limit.most, "tolerance": limit.tolerance}}}
    result = orchestrator.search(
        problem.simulate,
        problem.ranges,
        BUDGET,
        problem.goal,
        seed,
        start=problem.start,
        check_leaks=False,
        progress=False,
        **question,
    )
    # A user who is told that nothing is feasible is left with the start.
    return result.selected or problem.start
