"""Problems on which a careless rule is confidently wrong, as batched simulators. The tests use them too."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numba import njit

from simulators import Problem, Simulator, Streams

Draw = Callable[[Any, Any], Any]  # of the systems and their rng, giving the observations


@dataclass(frozen=True, kw_only=True)
class Case(Problem):
    """Each system has its entry of `means`, and is observed through `draw`."""

    means: Any
    draw: Draw
    scenarios: int = 1
    budget: int = field(default=6000)

    @property
    def labels(self) -> list[str]:
        return [str(number) for number in range(len(self.means) // self.scenarios)]

    @property
    def scenario_count(self) -> int:
        return self.scenarios

    def simulator(self, streams: Streams) -> Simulator:
        return _Drawn(self, streams)


@dataclass
class _Drawn(Simulator):
    case: Case
    streams: Streams

    def sample(self, systems: Any, visits: Any) -> Any:
        return self.case.draw(systems, self.streams.rng(systems, visits))

    def truth(self) -> Any:
        return np.array(self.case.means, float)


def normal(means: Any, sd: Any = 1.0, **keys: Any) -> Case:
    """With independent noise, since a shared one would cancel entirely."""
    means, sd = np.array(means, float), np.broadcast_to(sd, len(means))
    return Case(means=means, draw=lambda x, rng: means[x] + sd[x] * rng.normal(), **{"goal": "max", **keys})


def coins(chances: Any, size: float = 1.0, **keys: Any) -> Case:
    chances = np.array(chances)
    return Case(means=size * chances, draw=lambda x, rng: size * (rng.uniform() < chances[x]), **keys)


def shocked(base: Any, sd: Any, shock: float, chances: Any, **keys: Any) -> Case:
    """Normal noise, and now and then a shock."""
    base, sd, chances = np.array(base, float), np.broadcast_to(sd, len(base)), np.array(chances)

    def draw(x: Any, rng: Any) -> Any:
        return base[x] + sd[x] * rng.normal() + shock * (rng.uniform() < chances[x])

    return Case(means=base + shock * chances, draw=draw, **keys)


def lognormal(**keys: Any) -> Case:
    factors = np.array([1, 1, 1, 1.5])
    return Case(means=factors * np.exp(1.125), draw=lambda x, rng: factors[x] * np.exp(1.5 * rng.normal()), **keys)


def steady_against_skewed(sigma: float, **keys: Any) -> Case:
    """Four lognormal costs are just over δ worse than a steady one, and mostly look better."""
    means, sd = np.array([1.41] * 4 + [1]), np.array([sigma] * 4 + [0.05])
    return Case(
        means=means, draw=lambda x, rng: means[x] * np.exp(sd[x] * rng.normal() - sd[x] ** 2 / 2), delta=0.4, **keys
    )


def mostly_zero(chances: Any, **keys: Any) -> Case:
    """An exponential loss in some runs, and none in the rest."""
    chances = np.array(chances)
    return Case(means=chances, draw=lambda x, rng: (rng.uniform() < chances[x]) * -np.log1p(-rng.uniform()), **keys)


STAFFINGS = np.array([(nurses, doctors) for nurses in (1, 2, 3, 4) for doctors in (2, 3, 4)])
MOST_PATIENTS = 150  # a day has 97 on average


@njit(cache=True)
def clinic_day(nurses: int, doctors: int, gaps: Any, triage: Any, consultations: Any) -> tuple[float, int]:
    """The minutes that all patients waited in `examples/clinic`, and their number. It is a hundred times as quick."""
    free, seen = np.zeros(nurses), np.empty(len(gaps))
    now, waited, patients = 0.0, 0.0, 0
    while now < 480 and patients < len(gaps):
        nurse = free.argmin()
        start = max(now, free[nurse])
        free[nurse] = seen[patients] = start + triage[patients]
        waited, now, patients = waited + start - now, now + gaps[patients], patients + 1
    free = np.zeros(doctors)
    for patient in np.argsort(seen[:patients]):
        doctor = free.argmin()
        start = max(seen[patient], free[doctor])
        free[doctor], waited = start + consultations[patient], waited + start - seen[patient]
    return waited, patients


@njit(cache=True)
def _clinic_days(staffings: Any, uniforms: Any) -> tuple[Any, Any]:
    waited, patients = np.empty(len(staffings)), np.empty(len(staffings))
    for run, (nurses, doctors) in enumerate(staffings):
        gaps, triage, first, second, third = 1 - uniforms[run]
        times = -5 * np.log(gaps), -7 * np.log(triage), -4 * np.log(first * second * third)
        waited[run], patients[run] = clinic_day(nurses, doctors, *times)
    return waited, patients


def clinic_outputs(systems: Any, rng: Any) -> dict[str, Any]:
    wanted = systems >= 0
    waited, patients = np.zeros(systems.shape), np.ones(systems.shape)
    uniforms = rng.uniform(5, MOST_PATIENTS)[wanted]
    waited[wanted], patients[wanted] = _clinic_days(STAFFINGS[systems[wanted]], uniforms)
    wages = 8.0 * STAFFINGS[systems] @ [30, 90]
    return {"cost": wages + 0.4 * waited, "wages": wages, "wait": waited / patients}


@cache
def clinic_means(days: int = 40_000) -> dict[str, Any]:
    """From the same days for every staffing. Close rivals' differences have a standard error of about 1."""
    streams, systems = Streams(0, "the clinic's truth", range(1), common=True), np.arange(len(STAFFINGS))[None]
    systems, parts = np.repeat(systems, 1000, axis=1), []
    for start in range(0, days, 1000):
        visits = np.tile(np.arange(start, start + 1000), (1, len(STAFFINGS)))
        parts.append(clinic_outputs(systems, streams.rng(systems, visits)))
    return {name: np.mean([part[name].reshape(-1, 1000) for part in parts], axis=(0, 2)) for name in parts[0]}


def clinic(**keys: Any) -> Case:
    return Case(means=clinic_means()["cost"], draw=lambda x, rng: clinic_outputs(x, rng)["cost"], **keys)


COMMON: dict[str, Any] = {"common_random_numbers": True}
# Made when asked for, since the clinic's truth takes seconds.
CASES: dict[str, Callable[[], Case]] = {
    "normal, k = 2, gap 0.2": lambda: normal([0, 0.2]),
    "normal, k = 5, one leads by 0.3, δ = 0.29": lambda: normal([0] * 4 + [0.3], delta=0.29),
    "normal, k = 10, one leads by 0.26, δ = 0.25": lambda: normal([0] * 9 + [0.26], delta=0.25),
    "normal, k = 10, steps of 0.25, δ = 0.24": lambda: normal(np.arange(10) / 4, delta=0.24),
    "normal, k = 100, one leads by 0.51, δ = 0.5": lambda: normal([0] * 99 + [0.51], delta=0.5, budget=12_000),
    "normal, sd from 0.3 to 3, the best noisiest": lambda: normal([0] * 4 + [0.51], [0.3, 0.5, 1, 2, 3], delta=0.5),
    "robust, 4 × 3, one leads by 0.41, δ = 0.4": lambda: normal([0] * 9 + [0.41] * 3, scenarios=3, delta=0.4),
    "coins 0.05, 0.05, 0.10": lambda: coins([0.05, 0.05, 0.1], goal="max"),
    "the same, common numbers": lambda: coins([0.05, 0.05, 0.1], goal="max", **COMMON),
    "coins 0.10, 0.06, 0.02, minimised, δ = 0.02": lambda: coins([0.1, 0.06, 0.02], delta=0.02),
    "the same, paying 0 or 250": lambda: coins([0.1, 0.06, 0.02], 250, delta=5),
    "a loss in 10%, 6% or 2% of runs, δ = 0.02": lambda: mostly_zero([0.1, 0.06, 0.02], delta=0.02),
    "lognormal σ = 1.5, k = 4, one 1.5 times the rest": lambda: lognormal(goal="max", budget=12_000),
    "four lognormal, σ = 1, just over δ behind a steady one": lambda: steady_against_skewed(1),
    "the same at σ = 1.5, common numbers": lambda: steady_against_skewed(1.5, **COMMON),
    "the same with rarest = 0.01": lambda: steady_against_skewed(1.5, rarest=0.01, **COMMON),
    "a penalty of 1,000 in 10%, 0.2% or no runs": lambda: shocked([30, 40, 50], 1, 1000, [0.1, 0.002, 0]),
    "shared noise; one gains 1 but loses 36 one run in 12": lambda: shocked(
        [1, 0], 20, -36, [1 / 12, 0], goal="max", **COMMON
    ),
    "a loss of 100 in 3% of runs, rarest = 0.01": lambda: shocked(
        [1, 0], 0.3, -100, [0.03, 0], goal="max", rarest=0.01
    ),
    "the best owes its lead to a prize in 10% of runs": lambda: shocked([0, 3], 1, 100, [0.1, 0], goal="max"),
    "the clinic, δ = 20": lambda: clinic(delta=20, budget=4000),
    "the clinic, δ = 20, common numbers": lambda: clinic(delta=20, budget=2000, **COMMON),
}
