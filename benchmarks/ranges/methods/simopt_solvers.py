"""SimOpt's solvers at their defaults, which include common random numbers, on its own problems."""

from copy import deepcopy
from functools import partial

from benchmarks.ranges.problem import Point, Problem


def obstacle(problem: Problem) -> str | None:
    """Why these solvers are not run on this problem, if they are not."""
    if problem.limit or any(isinstance(given, range | list) for given in problem.ranges.values()):
        return "it takes only reals in a box"
    return "the problem is not one of SimOpt's" if problem.simopt is None else None


def _solve(name: str, problem: Problem, seed: int) -> Point:
    from simopt.directory import solver_directory

    # The public `run_solver` cannot run one repeat alone.
    from simopt.experiment.run_solver import _run_mrep

    history, _ = _run_mrep(solver_directory[name](), deepcopy(problem.simopt), seed)
    return dict(zip(problem.ranges, map(float, history["solution"].iloc[-1]), strict=True))


SOLVERS = {"astro_df": partial(_solve, "ASTRODF"), "nelder_mead": partial(_solve, "NELDMD")}
