"""The functions of the Python API."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from orchestrator.cluster.pool import open_pool
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.errors import RunError, SimulatorError, UserError
from orchestrator.invocation import Invocation
from orchestrator.report.build import write_report
from orchestrator.results.folder import claimed
from orchestrator.results.tables import read_curves
from orchestrator.study.conduct import conduct, conduct_here
from orchestrator.study.journal import Journal
from orchestrator.study.plan import plan_study
from orchestrator.study.result import Result
from orchestrator.study.run import open_journal, save_result
from orchestrator.sweep.plan import plan_sweep
from orchestrator.sweep.run import run_plan
from orchestrator.user.alternatives import Alternatives
from simulators.inputs import Observed


def select_best(
    simulate: Callable[..., float],
    alternatives: Any,
    budget: int | None = None,
    goal: Literal["min", "max"] = "min",
    seed: int = 0,
    *,
    policy: Any = None,
    confidence: float | None = None,
    time_limit: float | None = None,
    in_flight: int = 1,
    workers: int | None = None,
    output: str | Path | None = None,
    inputs: Mapping[str, Any] | None = None,
    **problem: Any,
) -> Result:
    """Find the alternative with the best mean of `simulate(alternative, rng)`.

    It stops at `budget` observations, after `time_limit` seconds, or at the `confidence` asked for. It runs in this
    process, or with `workers` on that many Ray actors, which `in_flight` calls keep busy. With `output`, observations
    are journaled there and a second call resumes. `inputs` maps names to measured values or files, and adds a risk set.
    Further keywords are those of a study's problem, such as `first_stage`, `delta`, `scenarios` and `timeout`.
    """
    given = Alternatives.of(alternatives)
    if inputs is not None:
        problem["inputs"] = {name: _observed(name, values) for name, values in inputs.items()}
    if workers is not None and workers > in_flight:
        raise UserError(f"workers={workers} would idle with in_flight={in_flight}: set in_flight={workers} too")
    values = {
        "problem": {"simulate": simulate, "alternatives": given, "goal": goal, **problem},
        **{"budget": budget, "seed": seed, "policy": policy, "confidence": confidence, "time_limit": time_limit},
        **{"in_flight": in_flight, "cluster": {"workers": workers}},
    }
    plan = plan_study(values, Catalogue())
    with contextlib.nullcontext() if output is None else claimed(Path(output), "study"):
        journal = Journal(None) if output is None else open_journal(plan, Path(output))
        try:
            if workers is None:
                result = conduct_here(plan, journal)
            else:
                with open_pool(plan.config.cluster, plan.code) as pool:
                    result = conduct(plan, journal, pool)
        except SimulatorError as error:
            count = 1 if inputs else plan.problem.scenario_count
            finished = (item for item in journal.values.items() if item[0].stage == "select")
            error.observations = [(given.values[call.system // count], value) for call, value in finished]
            raise
        if output is not None:
            save_result(result, Path(output), Invocation(Path(output).name, "", ""))
            write_report(Path(output))
    return replace(result, selected=given.values[given.labels.index(result.label)])


def _observed(name: str, values: Any) -> Any:
    if isinstance(values, str | Path | Mapping):
        return str(values) if isinstance(values, Path) else values
    numbers = np.asarray(values, float)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise UserError(f"inputs['{name}'] must be a flat list of finite numbers")
    return Observed(numbers)


def run_sweep(name: str, *overrides: str | Sequence[str], **keys: Any) -> Any:
    """Run a sweep as the command line would, and return `curves.csv` as a pandas DataFrame.

    Overrides are written as there, or as keywords: `run_sweep("robust", "cluster.workers=2", replications=100)`.
    """
    listed = [
        each
        for given in (*overrides, keys.pop("overrides", ()))
        for each in ([given] if isinstance(given, str) else given)
    ]
    arguments = [f"+sweep={name}", *listed, *(f"{key}={_written(value)}" for key, value in keys.items())]
    catalogue = Catalogue()
    composed = compose(arguments, catalogue)
    outcome = run_plan(plan_sweep(composed, catalogue), Invocation.of(arguments, composed, catalogue))
    if outcome.failures:
        raise RunError("\n".join(f"{cell} failed: {error}" for cell, error in outcome.failures.items()))
    return read_curves(outcome.output)


def _written(value: Any) -> str:
    """In Hydra's grammar, which quotes no keys."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return f"[{','.join(map(_written, value))}]"
    if isinstance(value, str | Path):
        return "'" + str(value).replace("'", "\\'") + "'"
    return json.dumps(value.item() if isinstance(value, np.generic) else value)
