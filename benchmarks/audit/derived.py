"""Questions about derived outputs and parameters, on waits whose true probabilities lie just beyond what is allowed."""

import functools
import multiprocessing
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from orchestrator import select_best

LIMIT, TOLERANCE, DELTA, BEYOND = 0.1, 0.04, 0.04, 0.041
POINTS = 1000
CONSTRAINED = {"constraints": {"late": {"max": LIMIT, "tolerance": TOLERANCE}}}
# The keys, each number of desks' true probability, and the right answers.
QUESTIONS: dict[str, tuple[dict[str, Any], list[float], list[list[int]]]] = {
    "fewest desks": ({"objective": "desks", **CONSTRAINED}, [LIMIT + BEYOND] * 4 + [LIMIT, 0.01], [[4]]),
    "lowest probability": ({"objective": "late", "delta": DELTA}, [0.02 + BEYOND] * 4 + [0.02], [[4]]),
    "within a price": (
        {"objective": "late", "delta": DELTA, "constraints": {"price": {"max": 0.3}}},
        [0.2 + BEYOND] * 3 + [0.2, 0.01],
        [[3]],
    ),
}


@functools.cache
def _waits(late: float) -> np.ndarray:
    """Equally likely lognormal waits, of which the share `late` is over 4."""
    return stats.lognorm.ppf((np.arange(POINTS) + 0.5) / POINTS, 1.5, scale=4 / stats.lognorm.isf(late, 1.5))


def outcome(question: str, seed: int) -> tuple[bool, bool, int]:
    """Whether a study was conclusive and wrong, whether it was conclusive, and its observations."""
    keys, shares, right = QUESTIONS[question]
    waits = list(map(_waits, shares))
    result = select_best(
        lambda desks, rng: {"wait": waits[desks][rng.integers(POINTS)]},
        range(len(shares)),
        20_000,
        seed=seed,
        derived={"late": "wait > 4", "price": "0.1 * desks"},
        confidence=0.95,
        common_random_numbers=False,
        check_leaks=False,
        progress=False,
        **keys,
    )
    return result.conclusive and list(map(int, result.chosen)) not in right, result.conclusive, result.observations


def rates(repeats: int = 500) -> Iterator[str]:
    with multiprocessing.get_context("fork").Pool() as pool:
        for question in QUESTIONS:
            outcomes = pool.starmap(outcome, [(question, seed) for seed in range(repeats)])
            wrong, conclusive, observations = np.mean(outcomes, axis=0)
            yield f"{question}: {wrong:.1%}, {conclusive:.0%}, {observations:,.0f}"
