"""Models that sit just beside the usual cases, where a study could be confidently wrong, and how often it is."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from orchestrator import Result, Study, compare, select_best

SURE = {"confidence": 0.95, "progress": False}


def _concludes_for(result: Result, *right: object) -> bool:
    """Whether it is conclusive, and for something other than the `right` ones."""
    return result.conclusive and result.selected not in right


def _part(x, rng):
    return {"crack": float(rng.random() < [0.015, 0.0005, 0.3][x]), "mass": rng.uniform(1, 2)}


def tied_rare_failures(seed: int) -> bool:
    keys = {"constraints": {"mass": {"max": 5}}, "bounds": {"crack": [0, 1], "mass": [1, 2]}}
    return _concludes_for(
        select_best(_part, range(3), 3000, seed=seed, objective="crack", delta=0.005, **keys, **SURE), 1
    )


def runs_on_a_limit(seed: int) -> bool:
    def seal(x, rng):
        return {"leak": float(rng.random() < [0.015, 0][x]), "price": 10 + 5 * x + rng.random()}

    keys = {"constraints": {"leak": {"max": 0, "tolerance": 0.002}}, "bounds": {"leak": [0, 1], "price": [10, 16]}}
    return _concludes_for(select_best(seal, range(2), 4000, seed=seed, objective="price", **keys, **SURE), 1)


def none_seems_feasible(seed: int) -> bool:
    def campaign(x, rng):
        return {"spend": x + 1.0, "revenue": rng.normal(20, 1) + 200 * (rng.random() < 0.1)}

    keys = {"objective": "spend", "constraints": {"revenue": {"min": 32}}}
    return _concludes_for(select_best(campaign, range(3), 2000, seed=seed, **keys, **SURE), 0)


def many_hide_a_disaster(seed: int) -> bool:
    def supplier(x, rng):
        return {"price": float(x), "delay": rng.normal(2, 0.3) + 500 * (x < 7 and rng.random(8)[x] < 0.055)}

    keys = {"objective": "price", "constraints": {"delay": {"max": 4}}}
    return _concludes_for(select_best(supplier, range(8), 3000, seed=seed, **keys, **SURE), 7)


def a_rival_hides_a_windfall(seed: int) -> bool:
    def venture(x, rng):
        return rng.normal(size=20)[x] + (10 + 200 * (rng.random() < 0.1) if x == 0 else 20 if x == 1 else 10)

    return _concludes_for(select_best(venture, range(20), 4000, "max", seed, rarest=0.05, **SURE), 0)


def a_windfall_in_every_scenario(seed: int) -> bool:
    def venture(x, rng, scenario):
        return rng.normal(size=(2, 10))[x, scenario] + (20 if x else 10 + 400 * (rng.random(10)[scenario] < 0.06))

    keys = {"scenarios": list(range(10)), "rarest": 0.05}
    return _concludes_for(select_best(venture, range(2), 2500, "max", seed, **keys, **SURE), 0)


def a_windfall_in_every_constraint(seed: int) -> bool:
    names = list("abcdefgh")

    def plan(x, rng):
        yields = rng.normal(size=8) + (40 if x else 20 + 400 * (rng.random(8) < 0.055))
        return {"price": 10.0 + x, **dict(zip(names, yields, strict=True))}

    keys = {"objective": "price", "constraints": {name: {"min": 32} for name in names}, "rarest": 0.05}
    return _concludes_for(select_best(plan, range(2), 500, seed=seed, **keys, **SURE), 0)


def quick_jobs_first(seed: int, wave: int = 160) -> bool:
    rng, study, is_wrong = np.random.default_rng(seed), Study([0, 1], budget=160, confidence=0.95), False
    while asked := [x for _ in range(wave) if (x := study.ask()) is not None]:
        for value, x in sorted((rng.normal(30 + 0.1 * x, 2), x) for x in asked):
            study.tell(x, value)
        is_wrong |= _concludes_for(study.result(), 0)
    return is_wrong


def holes_in_a_table(seed: int) -> bool:
    first, second = np.random.default_rng(seed).normal([[10], [10.1]], 1, (2, 150))
    return _concludes_for(compare(pd.DataFrame({"a": first, "b": np.where(second > 10.9, np.nan, second)})), "a")


def rows_left_out_of_a_table(seed: int) -> bool:
    first, second = np.random.default_rng(seed).normal([[10], [10.1]], 1, (2, 150))
    return _concludes_for(compare({"a": first, "b": second[second <= 10.9]}), "a")


def a_table_that_grows(seed: int) -> bool:
    """The two are all but tied, so any conclusion counts. One is longer, so a shuffle picks which runs are paired."""
    first, second = np.random.default_rng(seed).normal([[10], [10.001]], 1, (2, 600))
    return any(compare({"a": first[:length], "b": second[: 4 * length]}).conclusive for length in range(60, 150, 3))


def figures_before_the_floor(seed: int) -> bool:
    def line(x, rng):
        return rng.normal(size=2)[x] + (100 * (rng.random() < 0.1) if x == 0 else 6)

    result = select_best(line, range(2), 30, seed=seed, baseline=1, **SURE)
    gain, behind = result.gain, 4 * (result.selected == 0)
    misses_gain = gain.low is not None and not gain.low <= -behind <= gain.high
    return misses_gain or (result.gap is not None and result.gap < behind) or "1" not in result.shortlist


FAULTS: list[Callable[[int], bool]] = [
    tied_rare_failures,
    runs_on_a_limit,
    none_seems_feasible,
    many_hide_a_disaster,
    a_rival_hides_a_windfall,
    a_windfall_in_every_scenario,
    a_windfall_in_every_constraint,
    quick_jobs_first,
    holes_in_a_table,
    rows_left_out_of_a_table,
    a_table_that_grows,
    figures_before_the_floor,
]


def tightly_paired(spread: float, seed: int) -> Result:
    """The differences are the same, however large the `spread` of the noise that the two share."""

    def model(x, rng):
        return rng.normal(200, spread) + 0.3 * x + 0.0707 * rng.normal(size=2)[x]

    return select_best(model, range(2), 20_000, seed=seed, **SURE)


def rates(repeats: int = 1000) -> Iterator[str]:
    for fault in FAULTS:
        yield f"{fault.__name__.replace('_', ' ')}: wrong in {np.mean([fault(seed) for seed in range(repeats)]):.1%}"
    yield f"quick jobs first, in waves of 16: wrong in {np.mean([quick_jobs_first(s, 16) for s in range(repeats)]):.1%}"
    for spread in (0, 5, 50, 500):
        runs = np.mean([tightly_paired(spread, seed).observations for seed in range(repeats // 10)])
        yield f"tightly paired, shared noise of {spread}: {runs:,.0f} observations"
