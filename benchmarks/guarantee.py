"""How often the guarantee is wrong, and how many observations it takes, as sweeps with its stopping rule."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.driving import plan, run_cell
from benchmarks.hard_cases import CASES
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.parts import single_method
from orchestrator.sweep.chunk import Experiment, run_chunk
from simulators.problem import Problem
from simulators.queue import Queue

METRICS = ("wrong", "conclusive", "observations")


def measured(problem: Problem, policy: Any, budget: int, repeats: int, chunk: int = 500) -> dict[str, Any]:
    """Each metric for each repeat. `policy` is a name, which gets the stopping rule, or a whole entry."""
    entry = {"use": policy, "stopping": "guarantee"} if isinstance(policy, str) else policy
    method = single_method("policy", entry, Catalogue()).value
    experiment = Experiment(problem, method, (budget,), metrics=METRICS, kept_budgets=(budget,))
    parts = [run_chunk(experiment, range(at, min(at + chunk, repeats))).kept[:, 0] for at in range(0, repeats, chunk)]
    return dict(zip(METRICS, np.concatenate(parts, axis=-1), strict=True))


def as_cell(found: dict[str, Any]) -> str:
    return f"{found['wrong'].mean():.1%}, {found['conclusive'].mean():.0%}, {found['observations'].mean():,.0f}"


def errors(repeats: int = 1000) -> Iterator[str]:
    yield "| Case | `race` | `kg` | `ocba` |  (conclusive and wrong, conclusive, observations)"
    for name, make in CASES.items():
        case = make()
        policies = ("race", "kg", "ocba") if case.scenarios == 1 else ("race", "expected_worst_kg", "robust_ocba")
        yield f"| {name} | {' | '.join(as_cell(measured(case, each, case.budget, repeats)) for each in policies)} |"
    queue = Queue(customers=1000, delta=0.1, common_random_numbers=True)
    cells = (as_cell(measured(queue, each, 6000, repeats)) for each in ("race", "kg", "ocba"))
    yield f"| the queue, 1,000 customers, δ = 0.1, common numbers | {' | '.join(cells)} |"


def against_kn(repeats: int = 4000) -> Iterator[str]:
    for name in list(CASES)[1:4]:
        case = CASES[name]()
        ours = measured(case, "race", 20_000, repeats)["observations"]
        theirs = measured(dataclasses.replace(case, first_stage=10), {"use": "kn"}, 20_000, repeats)["observations"]
        yield f"{name}: race {ours.mean():.0f}, kn {theirs.mean():.0f}, {ours.mean() / theirs.mean():.2f} of it"


def _mean(values: Any) -> str:
    return f"{values.mean():.4f} ± {values.std() / np.sqrt(len(values)):.4f}"


def fixed_budget(repeats: int = 1000) -> Iterator[str]:
    size = f"replications={repeats}", "points=1"
    plain = "problems=[gaussian,slippage,monotone,queue,ambulance]"
    cells = plan("+sweep=leaderboard", plain, "policies=[race,ocba]", *size).cells
    for race, ocba in zip(cells[::2], cells[1::2], strict=True):
        ours, theirs = run_cell(race)["noc"][-1], run_cell(ocba)["noc"][-1]
        yield f"{race.record.problem}: NOC race {_mean(ours)}, ocba {_mean(theirs)}, difference {_mean(ours - theirs)}"
    policies = "policies=[race,ocba,kg,sequential_halving,correlated_kg]"
    for cell in plan("+sweep=demo", "problems=[queue,queue_common]", policies, "replications=300", "points=1").cells:
        yield f"{cell.record.name}: opportunity cost {_mean(run_cell(cell)['oc'][-1])}"


def robust(repeats: int = 500) -> Iterator[str]:
    problems = ("robust_queue", "robust_ambulance")
    axes = (f"problems.{name}.common_random_numbers=[false,true]" for name in problems)
    grid = f"problems=[{','.join(problems)}]", *axes, "policies=[race,expected_worst_kg]"
    for cell in plan("+sweep=leaderboard", *grid, f"replications={repeats}", "points=1").cells:
        yield f"{cell.record.name}: NOC {_mean(run_cell(cell)['noc'][-1])}"
