"""Screening many cases with few repeats, and running the worst again on fresh seeds.

To audit another version, put its folder first on PYTHONPATH and this `benchmarks` folder in place of its own.
"""

import math
import multiprocessing
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.audit.cases import Case
from benchmarks.audit.scoring import LEVELS, Truth
from benchmarks.audit.ways import results
from orchestrator import Study

FRESH = 1_000_000  # where the seeds of a second try begin


class Score(NamedTuple):
    """How often each statement was false at any look of a study."""

    case: Case
    repeats: int
    false: Counter[str]
    conclusive: int
    excused: int

    def excess(self, statement: str) -> float:
        """In standard errors above its level."""
        level = LEVELS[statement]
        return (self.false[statement] / self.repeats - level) / math.sqrt(level * (1 - level) / self.repeats)

    @property
    def worst(self) -> str:
        """The statement that uses most of its allowance. One slip alone says little of a rare level."""
        return max(LEVELS, key=self.use)

    def use(self, statement: str) -> float:
        return self.false[statement] / (LEVELS[statement] * self.repeats + 1)

    def __str__(self) -> str:
        rates = [f"{name} {count / self.repeats:.1%}" for name, count in self.false.most_common()] or ["none"]
        excused = f"; excused {self.excused / self.repeats:.0%}" if self.excused else ""
        return f"{self.case}; concluded {self.conclusive / self.repeats:.0%}{excused}; false: {', '.join(rates)}"


def scored(case: Case, seeds: range) -> Score:
    truth, false, conclusive, excused = Truth(case), Counter(), 0, 0
    for seed in seeds:
        looks = results(case, seed)
        found = [(truth.false_statements(each), truth.is_excused(each)) for each in looks]
        false.update({statement for statements, is_excused in found if not is_excused for statement in statements})
        conclusive += looks[-1].conclusive
        excused += any(statements and is_excused for statements, is_excused in found)
    return Score(case, len(seeds), false, conclusive, excused)


def generated(numbers: range) -> list[Case]:
    """Without those whose way in the version under audit does not have."""
    lacking = () if hasattr(Study, "ask_numbered") else ("told by number", "replications")
    return [case for case in map(Case.numbered, numbers) if case.way not in lacking]


def audit(cases: int = 1500, first: int = 0, repeats: int = 1000, kept: int = 12) -> Iterator[str]:
    """Each round keeps the worst of the round before, and runs them on seeds that none has used."""
    left, start = generated(range(first, first + cases)), 0
    scored(left[0], range(1))  # compiles the kernels once for all workers
    with multiprocessing.get_context("fork").Pool() as pool:
        for size, keep in ((10, max(len(left) // 10, kept)), (60, kept), (repeats, kept)):
            scores = pool.starmap(scored, [(case, range(start, start + size)) for case in left], chunksize=1)
            scores.sort(key=lambda score: -score.use(score.worst))
            yield f"{len(left)} cases, {size} repeats each: {sum(bool(score.false) for score in scores)} had a slip"
            left, start = [score.case for score in scores[:keep]], start + FRESH
    for score in scores:
        yield f"{'FAILS' if max(map(score.excess, LEVELS)) > 2 else 'holds'} {score}"
