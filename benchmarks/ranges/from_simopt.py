"""SimOpt's problems, held to a box, as plain functions of a point and a seed."""

import os
from typing import Any, NamedTuple

import numpy as np

from benchmarks.ranges.problem import BUDGET, Point, Problem

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same numbers as the Python generator's, and far sooner


class Setting(NamedTuple):
    low: float
    high: float
    scoring_runs: int


TUNING = {
    "CNTNEWS-1": Setting(0.0, 1.0, 20_000),
    "PARAMESTI-1": Setting(0.1, 10.0, 20_000),
    "SSCONT-1": Setting(0.0, 2000.0, 6000),
    "IRONORECONT-1": Setting(0.0, 200.0, 2000),
    "SAN-1": Setting(0.01, 10.0, 4000),
}
HELD_OUT = {
    "DUALSOURCING-1": Setting(0, 150, 1000),
    "MM1-1": Setting(1.0, 10.0, 1000),
    "AMBULANCE-1": Setting(0.0, 20.0, 1000),
}


def load(name: str) -> Problem:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution, VariableType

    low, high, scoring_runs = (TUNING | HELD_OUT)[name]
    theirs = _boxed(name, low, high)
    is_whole = theirs.variable_type is VariableType.DISCRETE
    ranges = {f"x{at + 1}": range(low, high + 1) if is_whole else (low, high) for at in range(theirs.dim)}

    def simulate(point: Point, seed: int) -> float:
        states = np.random.default_rng(seed).integers(1, 2**31, (theirs.model.n_rngs, 6)).tolist()
        solution = Solution(tuple(point[each] for each in ranges), theirs)
        solution.attach_rngs([MRG32k3a(tuple(state)) for state in states], copy=False)
        theirs.simulate(solution, 1)
        return float(solution.objectives[0, 0])

    start = dict(zip(ranges, map(int if is_whole else float, theirs.factors["initial_solution"]), strict=True))
    goal = "max" if theirs.minmax[0] > 0 else "min"
    return Problem(name, ranges, start, simulate, goal, simopt=theirs, scoring_runs=scoring_runs)


def fresh_means(problem: Problem, point: Point) -> list[float]:
    """The mean of each half of the scoring runs. They are common to all points, and no method has seen them."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    solution = Solution(tuple(point[name] for name in problem.ranges), problem.simopt)
    # SimOpt keeps stream 0 for scoring.
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, at, 0]) for at in range(problem.simopt.model.n_rngs)])
    problem.simopt.simulate(solution, problem.scoring_runs)
    return solution.objectives.reshape(2, -1).mean(axis=1).tolist()


def _boxed(name: str, low: float, high: float) -> Any:
    from simopt.directory import problem_directory

    class Boxed(problem_directory[name]):
        lower_bounds = property(lambda self: (low,) * self.dim)
        upper_bounds = property(lambda self: (high,) * self.dim)

    return Boxed(fixed_factors={"budget": BUDGET})
