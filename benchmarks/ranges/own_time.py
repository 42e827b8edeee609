"""The processor time that a search spends on each run, around a model that takes next to none."""

import time
from collections.abc import Iterator

import numpy as np

import orchestrator


def _bowl(point: dict[str, float], rng: np.random.Generator) -> float:
    # The noise moves the bottom, so that common random numbers never let the search finish early.
    bottom = 0.3 + 0.1 * rng.normal()
    return sum((value - bottom) ** 2 for value in point.values())


def _milliseconds_a_run(dimensions: int, budget: int) -> float:
    ranges, calls = {f"x{at}": (0.0, 1.0) for at in range(dimensions)}, []

    def simulate(point: dict[str, float], rng: np.random.Generator) -> float:
        calls.append(None)
        return _bowl(point, rng)

    began = time.process_time()
    orchestrator.search(simulate, ranges, budget, "min", 0, check_leaks=False, progress=False)
    return 1000 * (time.process_time() - began) / len(calls)


def per_run() -> Iterator[str]:
    _milliseconds_a_run(2, 1000)  # imports and compiles
    for dimensions in (2, 20):
        for budget in (1000, 10_000, 100_000):
            yield f"{dimensions} dimensions, {budget:,} runs: {_milliseconds_a_run(dimensions, budget):.3f} ms a run"
