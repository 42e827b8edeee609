"""How often the answers to constraints, a top and a front are wrong, and what they cost beside equal allocation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.guarantee import as_cell, measured
from benchmarks.hard_cases import clinic_means, clinic_outputs
from simulators import Problem, Simulator, Streams
from simulators.constraints import Constraint
from simulators.several_outputs import SeveralOutputs

BOTH: dict[str, Any] = {"objective": {"cost": "min", "wait": "min"}}


@dataclass(frozen=True, kw_only=True)
class Drawn(Problem):
    """`draw` gives the outputs of some systems from their rng, and `means` has the true ones."""

    means: Any
    draw: Any

    @property
    def labels(self) -> list[str]:
        return [str(number) for number in range(len(next(iter(self.means.values()))))]

    def simulator(self, streams: Streams) -> Simulator:
        return _Drawing(self, streams)


@dataclass
class _Drawing(Simulator):
    problem: Drawn
    streams: Streams

    def sample_outputs(self, systems: Any, visits: Any) -> Any:
        return self.problem.draw(systems, self.streams.rng(systems, visits))

    def truths(self) -> Any:
        return self.problem.means

    def sample(self, systems: Any, visits: Any) -> Any:
        return self.sample_outputs(systems, visits)["cost"]

    def truth(self) -> Any:
        return self.problem.means["cost"]


def _limited(waits: list[float], wait: Callable[[Any, Any], Any], limit: float, tolerance: float) -> Drawn:
    """Costs rise and are exact, so all hangs on the waits. The cheap ones are just beyond the tolerance."""
    means = {"cost": np.arange(len(waits), dtype=float), "wait": np.array(waits)}
    return Drawn(
        means=means,
        draw=lambda x, rng: {"cost": means["cost"][x], "wait": wait(means["wait"][x], rng)},
        objective="cost",
        constraints={"wait": Constraint(max=limit, tolerance=tolerance)},
    )


def _clinic(**keys: Any) -> Drawn:
    return Drawn(means=clinic_means(), draw=clinic_outputs, common_random_numbers=True, **keys)


def _skewed(means: dict[str, list[float]], **keys: Any) -> Drawn:
    arrays = {name: np.array(each, float) for name, each in means.items()}
    return Drawn(
        means=arrays,
        draw=lambda x, rng: {name: own[x] * np.exp(rng.normal() - 0.5) for name, own in arrays.items()},
        **keys,
    )


CASES: dict[str, Callable[[], Problem]] = {
    "constraint: 5 cheaper are just beyond the tolerance, 4 just beyond δ, the best on the limit": lambda: (
        SeveralOutputs(
            means={"cost": [-1] * 5 + [0.51] * 4 + [0], "wait": [0.51] * 5 + [-1] * 4 + [0]},
            constraints={"wait": Constraint(max=0, tolerance=0.5)},
            delta=0.5,
        )
    ),
    "constraint: only one of 10 is feasible, on the limit": lambda: SeveralOutputs(
        means={"cost": [0] * 10, "wait": [0.51] * 9 + [0]}, constraints={"wait": Constraint(max=0, tolerance=0.5)}
    ),
    "constraint: lognormal waits, σ = 1": lambda: _limited(
        [1.41] * 4 + [1.0], lambda mean, rng: mean * np.exp(rng.normal() - 0.5), 1, 0.4
    ),
    "constraint: late in 10.1% or 5% of runs": lambda: _limited(
        [0.101] * 4 + [0.05], lambda mean, rng: 1.0 * (rng.uniform() < mean), 0.05, 0.05
    ),
    "constraint: a long wait in 15% or 7.5% of runs": lambda: _limited(
        [0.151] * 4 + [0.075], lambda mean, rng: (rng.uniform() < mean) * -np.log1p(-rng.uniform()), 0.075, 0.075
    ),
    "constraint: the clinic's wages, with a wait of at most 10 ± 1": lambda: _clinic(
        objective="wages", constraints={"wait": Constraint(max=10, tolerance=1)}
    ),
    "top 3 of 10, which lead by 0.51, δ = 0.5": lambda: SeveralOutputs(
        means={"cost": [0.51] * 7 + [0] * 3}, top=3, delta=0.5
    ),
    "top 2 of 6, lognormal": lambda: _skewed({"cost": [1.51] * 4 + [1] * 2}, top=2, delta=0.5),
    "top 3 of the clinic by cost, δ = 20": lambda: _clinic(objective="cost", top=3, delta=20),
    "front: 3, each with two others 0.51 behind in both, δ = 0.5": lambda: SeveralOutputs(
        means={
            "cost": np.add.outer([0, 0.51, 0.51], [0, 1, 2]).ravel(),
            "wait": np.add.outer([0, 0.51, 0.51], [2, 1, 0]).ravel(),
        },
        delta=0.5,
        **BOTH,
    ),
    "front: three objectives, each one's best 0.51 ahead": lambda: SeveralOutputs(
        means=dict(zip("abc", 0.51 - 0.51 * np.eye(3, 6), strict=True)),
        objective=dict.fromkeys("abc", "min"),
        delta=0.5,
    ),
    "front: lognormal": lambda: _skewed({"cost": [1, 1.51, 1.51, 2], "wait": [1.51, 1, 1.51, 2]}, delta=0.5, **BOTH),
    "front: the clinic's wages and wait, δ = 1": lambda: _clinic(objective={"wages": "min", "wait": "min"}, delta=1),
}


def errors(repeats: int = 1000) -> Iterator[str]:
    for name, make in CASES.items():
        yield f"| {name} | {as_cell(measured(make(), 'race', 20_000, repeats))} |"


def against_equal(repeats: int = 1000) -> Iterator[str]:
    """On the bundled problems of 50 alternatives."""
    limit = {"wait": Constraint(max=9.5, tolerance=0.5)}
    for name, keys in (("constrained", {"constraints": limit}), ("top_five", {"top": 5}), ("front", BOTH)):
        ours, equal = (
            measured(SeveralOutputs(delta=0.4, **keys), each, 60_000, repeats, 250) for each in ("race", "equal")
        )
        yield f"| `{name}` | {as_cell(ours)} | {as_cell(equal)} | {ours['observations'].mean() / equal['observations'].mean():.2f} |"
