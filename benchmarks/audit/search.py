"""Screening many cases with few repeats, and running the worst again on fresh seeds.

To audit another version, put its folder first on PYTHONPATH and this `benchmarks` folder in place of its own.
"""

import math
import multiprocessing
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.audit import hindsight, precision, ranges
from benchmarks.audit.cases import Case
from benchmarks.audit.scoring import LEVELS, Truth
from benchmarks.audit.ways import results
from orchestrator import Study

PLAIN_WAYS = ("select_best", "replications", "told in order", "compare")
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
    def use(self) -> float:
        """The most that any statement uses of its allowance. One slip alone says little of a rare level."""
        return max(self.false[statement] / (level * self.repeats + 1) for statement, level in LEVELS.items())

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
        conclusive += any(each.conclusive for each in looks)
        excused += any(statements and is_excused for statements, is_excused in found)
    return Score(case, len(seeds), false, conclusive, excused)


def generated(numbers: range) -> list[Case]:
    """Without those whose way in the version under audit does not have."""
    lacking = () if hasattr(Study, "ask_numbered") else ("told by number", "replications")
    return [case for case in map(Case.numbered, numbers) if case.way not in lacking]


def _worst_of_each_cause(scores: list[Score]) -> list[Score]:
    """So that one glaring fault cannot crowd out the others. `scores` has the worst first."""
    found: dict[str, Score] = {}
    for score in scores:
        way = score.case.way
        found.setdefault(score.case.kind if way in PLAIN_WAYS else way, score)
    return list(found.values())


def audit(cases: int = 1000, repeats: int = 1000, kept: int = 12) -> Iterator[str]:
    """Each round keeps the worst of the round before, and runs them on seeds that none has used."""
    everything = generated(range(cases))
    scored(everything[0], range(1))  # compiles the kernels once for all workers
    with multiprocessing.get_context("fork").Pool() as pool:

        def worst_first(left: list[Case], seeds: range) -> list[Score]:
            scores = pool.starmap(scored, [(case, seeds) for case in left], chunksize=1)
            return sorted(scores, key=lambda score: (-score.use, -score.conclusive))

        screened = worst_first(everything, range(6))
        yield f"{len(screened)} cases, 6 repeats each: {sum(bool(score.false) for score in screened)} had a slip"
        suspects = [*_worst_of_each_cause(screened), *screened[: cases // 10]]
        tried = worst_first(list(dict.fromkeys(score.case for score in suspects)), range(FRESH, FRESH + 50))
        worst = [score.case for score in _worst_of_each_cause(tried)[:kept]]
        for score in worst_first(worst, range(2 * FRESH, 2 * FRESH + repeats)):
            yield f"{'FAILS' if max(map(score.excess, LEVELS)) > 2 else 'holds'} {score}"
    yield from hindsight.rates()
    yield from precision.coverage(repeats)
    yield from ranges.statements(repeats)
