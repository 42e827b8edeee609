"""How often the statements that end a search are false, on problems whose means are known."""

import math
import multiprocessing
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from orchestrator import Result, search

JUST = 1.02  # times δ: barely beyond it
ROUNDING = 1e-9

Point = dict[str, Any]


class Case(NamedTuple):
    """A cost with mean `cost(point)`, and perhaps the chance `late(point)` of an event that is limited."""

    ranges: dict[str, Any]
    cost: Callable[[Point], float]
    noise: Callable[[np.random.Generator], float]  # with mean 0
    keys: dict[str, Any]
    late: Callable[[Point], float] | None = None

    def simulate(self, point: Point, rng: np.random.Generator) -> dict[str, float]:
        outputs = {"cost": self.cost(point) + self.noise(rng)}
        return outputs if self.late is None else outputs | {"late": float(rng.random() < self.late(point))}


def normal(rng: np.random.Generator) -> float:
    return rng.normal()


def skewed(rng: np.random.Generator) -> float:
    return rng.exponential() - 1


def lumpy(rng: np.random.Generator) -> float:
    return 3 * (float(rng.random() < 0.1) - 0.1)


def _steps(point: Point) -> float:
    """Every step away from the best costs just more than δ, so a winner with a better neighbour is wrong."""
    return JUST * 0.5 * (abs(point["a"] - 11) + abs(point["b"] - 4))


WHOLE, REALS = {"a": range(40), "b": range(40)}, {"x": (0.0, 1.0), "y": (0.0, 1.0)}
INDEPENDENT = {"common_random_numbers": False}
# A poor solver leaves the most to the confirmation, and so makes it move most.
POOR = {"solver": "random_search"}

CASES = {
    "whole numbers, steps just over δ": Case(
        WHOLE, _steps, normal, {"delta": 0.5, "start": {"a": 12, "b": 4}, **INDEPENDENT}
    ),
    "the same, skewed, after a poor search": Case(WHOLE, _steps, skewed, {"delta": 0.5, **POOR, **INDEPENDENT}),
    "a plateau, as good as the start": Case(
        REALS, lambda _: 0.0, normal, {"delta": 0.5, "start": {"x": 0.1, "y": 0.9}, **INDEPENDENT}
    ),
    "a choice with reals, an event in a tenth of runs": Case(
        {"x": (0.0, 1.0), "kind": ["p", "q", "r", "s"]},
        lambda point: 3 * (point["x"] - 0.3) ** 2 + JUST * 0.4 * (point["kind"] != "r"),
        lumpy,
        {"delta": 0.4, "start": {"x": 0.3, "kind": "p"}, **INDEPENDENT},
    ),
    "a chance constraint, common numbers": Case(
        REALS,
        lambda point: (point["y"] - 0.3) ** 2 - 2 * point["x"],
        normal,
        {"delta": 0.3, "start": {"x": 0.1, "y": 0.5}, "constraints": {"late": {"max": 0.2, "tolerance": 0.08}}},
        late=lambda point: 0.5 * point["x"],
    ),
    "a small space, listed": Case(
        {"a": range(9, 14), "b": range(3, 6)},
        lambda point: min(_steps(point), JUST * 0.5),
        skewed,
        {"delta": 0.5, "start": {"a": 9, "b": 3}, **INDEPENDENT},
    ),
}


def false_statements(case: Case, result: Result) -> dict[str, bool]:
    """Whether each is false. "confirmed" is all that is said with 95% confidence, taken together."""
    points = {each.label: each.parameters for each in result.alternatives}
    cost = {label: case.cost(point) for label, point in points.items()}
    limit = case.keys.get("constraints", {}).get("late", {"max": math.inf, "tolerance": 0.0})
    late = {label: case.late(point) if case.late else 0.0 for label, point in points.items()}
    rivals = [cost[label] for label in points if late[label] <= limit["max"]]
    if result.label is None:
        return {"confirmed": result.conclusive and bool(rivals)}
    behind = cost[result.label] - min(rivals, default=math.inf)
    is_wrong = behind > result.delta + ROUNDING or late[result.label] > limit["max"] + limit["tolerance"]
    gain = result.gain
    overstates = bool(gain and gain.low is not None and gain.low > cost[gain.baseline] - cost[result.label] + ROUNDING)
    understates = result.gap is not None and behind > result.gap + ROUNDING
    own = next(each for each in result.alternatives if each.label == result.label)
    return {
        "confirmed": (result.conclusive and is_wrong) or overstates or understates,
        "interval": not own.low <= cost[result.label] <= own.high,
    }


def counted(name: str, seeds: range, budget: int = 2000, confidence: float | None = 0.95) -> Counter[str]:
    """In how many searches each statement was false, and how many were conclusive or moved."""
    case, counts = CASES[name], Counter()
    keys = {**case.keys, "objective": "cost", "confidence": confidence, "check_leaks": False, "progress": False}
    for seed in seeds:
        result = search(case.simulate, case.ranges, budget, "min", seed, **keys)
        counts.update(key for key, is_false in false_statements(case, result).items() if is_false)
        counts.update(["conclusive"] * result.conclusive + ["moved"] * bool(result.search.moves))
    return counts


def statements(repeats: int = 1000) -> Iterator[str]:
    for name in CASES:
        counted(name, range(1))  # compiles the kernels once for all workers
        with multiprocessing.get_context("fork").Pool() as pool:
            parts = [(name, range(at, min(at + 20, repeats))) for at in range(0, repeats, 20)]
            counts = sum(pool.starmap(counted, parts, chunksize=1), Counter())
        shares = {key: f"{counts[key] / repeats:.1%}" for key in ("conclusive", "moved", "confirmed", "interval")}
        yield (
            f"{name}: concluded {shares['conclusive']}, moved {shares['moved']}; a confirmed statement was false in "
            f"{shares['confirmed']}, and the interval missed the mean in {shares['interval']}"
        )
