"""Our search, at its defaults."""

import numpy as np

import orchestrator
from benchmarks.ranges.problem import BUDGET, Point, Problem


def solve(problem: Problem, seed: int) -> Point:
    if not hasattr(orchestrator, "search"):
        return _solver_alone(problem, seed)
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
    return result.selected


def _solver_alone(problem: Problem, seed: int) -> Point:
    """Without the confirmation, whose share of the budget is left unspent."""
    from orchestrator.user.alternatives.ranges import Ranges
    from policies.search.search import Search
    from policies.search.solver import Task
    from policies.search.trust_region import TrustRegion

    ranges = Ranges.of(problem.ranges)
    task = Task(ranges.space(ranges.start_values(problem.start)), (problem.limit.tolerance,) if problem.limit else ())
    search = Search(TrustRegion(), task, np.random.default_rng(seed))
    while search.pending and search.spent + len(search.pending.places) <= 0.93 * BUDGET:
        runs = zip(ranges.alternatives(search.pending.values), search.pending.replications.tolist(), strict=True)
        outcomes = [problem.loss_and_excess(point, [(seed << 32) + number]) for point, number in runs]
        search.tell(-np.array(outcomes)[:, : 1 + len(task.tolerances)])
    return ranges.alternatives(task.space.to_values(search.best[None]))[0]
