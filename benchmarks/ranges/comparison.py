"""Every method on every problem."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import sem

from benchmarks.ranges import from_simopt
from benchmarks.ranges.cache import cached
from benchmarks.ranges.exact import depots, kits, masts, pumps, ridge, valley
from benchmarks.ranges.methods import cma, ours, simopt_solvers, tpe
from benchmarks.ranges.problem import Point, Problem
from benchmarks.ranges.scoring import feasibility, gaps_left, verdict

EXACT = {each.PROBLEM.name: each.PROBLEM for each in (kits, ridge, pumps, valley, masts, depots)}
GROUPS = {"exact": list(EXACT), "simopt": list(from_simopt.TUNING), "held_out": list(from_simopt.HELD_OUT)}
PROBLEMS = [name for group in GROUPS.values() for name in group]
TUNED_ON = ("exact", "simopt")
METHODS = {
    "ours": ours.solve,
    "tpe": tpe.solve,
    "cma": cma.solve,
    "cma_double": partial(cma.solve, widening=2),
    **simopt_solvers.SOLVERS,
}
REPEATS, CACHE = 20, Path("outputs/ranges")


def against_peers(
    problems: Sequence[str] = TUNED_ON,
    methods: Sequence[str] = tuple(METHODS),
    repeats: int = REPEATS,
    cache: Path = CACHE,
) -> Iterator[str]:
    for name in (name for each in problems for name in GROUPS.get(each, [each])):
        problem = EXACT.get(name) or from_simopt.load(name)
        yield f"{name}: percent of the start's gap that is left, over {repeats} repeats"
        yield from (f"  {line}" for line in _compare(problem, methods, repeats, cache / name))


def _compare(problem: Problem, methods: Sequence[str], repeats: int, folder: Path) -> Iterator[str]:
    answers = {}
    for method in methods:
        if method in simopt_solvers.SOLVERS and (why := simopt_solvers.obstacle(problem)):
            yield f"{method:12} not run: {why}"
        else:
            answers[method] = [_answer(problem, method, repeat, folder) for repeat in range(repeats)]
    gaps = gaps_left(problem, answers, folder / "scores")
    for method, own in gaps.items():
        note = f"; {feasibility(problem, answers[method])}" if problem.limit else ""
        yield f"{method:12} {own.mean():6.2f} ± {sem(own):.2f} (median {np.median(own):.2f}, worst {own.max():.2f}){note}"
    if "ours" in gaps and len(gaps) > 1:
        yield verdict(gaps.pop("ours"), gaps)


def _answer(problem: Problem, method: str, repeat: int, folder: Path) -> Point:
    if method == "ours":
        return ours.solve(problem, repeat)
    return cached(folder / method / f"{repeat}.json", METHODS[method], problem, repeat)
