"""How often an interval misses its mean when `precision` stops the study, and how many runs that takes."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from orchestrator import select_best

Z = 1.959964  # the normal point for 95%
WIDEST_SHARE = 0.39  # a study narrows any larger share of the mean, so its runs would not compare
# The runs that a known variance would need, and whether the half width is asked as a share of the mean.
SIZES = ((200, False), (1000, False), (500, True))


class Model(NamedTuple):
    draw: Callable[[np.random.Generator], float]
    mean: float
    variance: float


def lognormal(sigma: float) -> Model:
    growth = math.exp(sigma**2)
    return Model(lambda rng: rng.lognormal(0, sigma), math.sqrt(growth), (growth - 1) * growth)


def coin(chance: float) -> Model:
    return Model(lambda rng: float(rng.random() < chance), chance, chance * (1 - chance))


def spikes(chance: float, size: float = 50) -> Model:
    mean, variance = chance * size, 1 + size**2 * chance * (1 - chance)
    return Model(lambda rng: rng.normal() + size * (rng.random() < chance), mean, variance)


CASES: dict[str, tuple[Model, dict[str, Any]]] = {
    "normal": (Model(lambda rng: rng.normal(5), 5, 1), {}),
    "exponential": (Model(lambda rng: rng.exponential(), 1, 1), {}),
    "lognormal, σ = 1": (lognormal(1), {}),
    "a spike of 50 sd in 5% of runs": (spikes(0.05), {}),
    "1 in 50% of runs, else 0": (coin(0.5), {}),
    "1 in 5% of runs, else 0": (coin(0.05), {}),
    "1 in 1% of runs, with bounds": (coin(0.01), {"bounds": [0, 1]}),
    "lognormal, σ = 1.5": (lognormal(1.5), {}),
    "the same with rarest = 0.005": (lognormal(1.5), {"rarest": 0.005}),
    "a spike in 1% of runs": (spikes(0.01), {}),
    "the same with rarest = 0.01": (spikes(0.01), {"rarest": 0.01}),
}


def half_width(model: Model, runs: int) -> float:
    """What so many runs would give if the variance were known."""
    return Z * math.sqrt(model.variance / runs)


def estimated(case: str, runs: int, is_relative: bool, seeds: range) -> tuple[int, float]:
    """How many intervals missed the mean, and the mean number of runs as a multiple of `runs`."""
    model, keys = CASES[case]
    width = half_width(model, runs)
    keys = {**keys, "precision": f"{100 * width / model.mean}%" if is_relative else width, "progress": False}
    results = [select_best(lambda _, rng: model.draw(rng), ["only"], seed=seed, **keys) for seed in seeds]
    found = [result.alternatives[0] for result in results]
    missed = sum(each.low is None or not each.low <= model.mean <= each.high for each in found)
    return missed, float(np.mean([each.observations for each in found])) / runs


def coverage(repeats: int = 1000) -> Iterator[str]:
    for case, (model, _) in CASES.items():
        for place, (runs, is_relative) in enumerate(SIZES):
            if not is_relative or half_width(model, runs) <= WIDEST_SHARE * model.mean:
                missed, cost = estimated(case, runs, is_relative, range(place * repeats, (place + 1) * repeats))
                size = f"{runs} runs{', relative' * is_relative}"
                yield f"{case}, {size}: missed {missed / repeats:.1%}, with {cost:.2f} times the runs"
