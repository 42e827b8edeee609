"""The functions of the Python API."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from orchestrator import limits
from orchestrator.answer.result import Result
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.config.schema import StudyConfig
from orchestrator.console import say
from orchestrator.data.readings import Reading, collected, record_values
from orchestrator.data.sizes import bounded, is_collection
from orchestrator.errors import RunError, SimulatorError, UserError
from orchestrator.invocation import Invocation
from orchestrator.launch import plan_for, prepared
from orchestrator.results.tables import read_curves
from orchestrator.study.run import StudyRun
from orchestrator.sweep.plan import plan_sweep
from orchestrator.sweep.run import run_plan
from orchestrator.upgrade.sweeps import with_earlier_folders
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.problem import UserProblem
from simulators.arrays import PLAIN_OUTPUT
from simulators.inputs import Observed
from simulators.roles import DEFAULT_GOAL


def select_best(
    simulate: Callable[..., Any],
    alternatives: Any,
    budget: int | None = None,
    goal: Literal["min", "max"] = DEFAULT_GOAL,
    seed: int = 0,
    *,
    replications: int | None = None,
    policy: Any = None,
    confidence: float | None = None,
    time_limit: float | None = None,
    in_flight: int | None = None,
    workers: int | None = None,
    output: str | Path | None = None,
    inputs: Mapping[str, Any] | None = None,
    risk_share: float = StudyConfig.risk_share,
    tracking: bool | str | Mapping[str, Any] = False,
    progress: bool = True,
    **problem: Any,
) -> Result:
    """Find the alternative with the best mean of `simulate(alternative, rng)`.

    Args:
        simulate: Runs the model once, drawing from the NumPy generator `rng`, from an integer `seed`, or the global
            generators. It returns a number, or named outputs as a dictionary, a Series, a one-row DataFrame, a
            dataclass or a named tuple. With `scenarios` or `inputs` it takes the scenario too. See docs/models.md.
        alternatives: A list, a grid such as `{"a": [1, 2], "b": [3, 4]}`, named ones, a DataFrame or a table's file.
        budget: The most calls of `simulate`. It may be left out if there are `replications`, a `time_limit` or a
            `precision`.
        goal: Whether the lowest or the highest mean is best.
        seed: Picks all random numbers. The same seed gives the same result.
        replications: Run every alternative so many times, in place of a `budget` and a `policy`. The result then also
            has the classical one-look answer, `mcb`.
        policy: A name, a dictionary such as `{"use": "ocba", "step": 1}`, or an object with `choose`. By default
            `race`.
        confidence: Stop once the selection is within `delta` of the best with this confidence, such as 0.95.
        time_limit: Seconds after which no new call starts.
        in_flight: How many calls may be under way at once. By default one, or a whole round if the policy has
            rounds.
        workers: Run on this many Ray actors. By default all runs in this process.
        output: A folder for the journal, the result and the report. A second call with it resumes.
        inputs: Measured values, or their files, by the input's name. They add a risk set.
        risk_share: With `inputs`, the share of the budget for the risk set.
        tracking: Log to MLflow: True for the usual store, a URI, or `{"uri": ..., "experiment": ...}`.
        progress: Whether a run that takes over a second shows how far it is.
        **problem: The other keys of a study's problem: `objective`, `derived`, `constraints`, `top`, `precision`,
            `delta`, `baseline`, `rarest`, `bounds`, `scenarios` and more: see docs/studies.md.

    Returns:
        A `Result`, whose `selected` is the alternative as it was given.

    Raises:
        UserError: If an argument is not valid, in which case nothing has run, or if one run changes another.
        SimulatorError: If a call failed. Its `observations` and `result` hold what did not.
        KeyboardInterrupt: On Ctrl-C. Its `result` is the result so far.

    Example:
        >>> select_best(lambda x, rng: (x - 3) ** 2 + rng.normal(), range(6), budget=200).selected
        3
    """
    with collected() as readings:
        given = Alternatives.of(alternatives)
    if problem.get("baseline") is not None:
        problem["baseline"] = given.label_of(problem["baseline"])
    values = {
        "problem": {"simulate": simulate, "alternatives": given, "goal": goal, **problem},
        "budget": budget,
        "replications": replications,
        "seed": seed,
        "policy": policy,
        "confidence": confidence,
        "time_limit": time_limit,
        "in_flight": in_flight,
        "risk_share": risk_share,
    }
    return _study(values, inputs, readings, workers, output, tracking, progress)


def search(
    simulate: Callable[..., Any],
    ranges: Mapping[str, Any],
    budget: int | None = None,
    goal: Literal["min", "max"] = DEFAULT_GOAL,
    seed: int = 0,
    *,
    start: Mapping[str, Any] | None = None,
    where: str | Callable[..., Any] | None = None,
    solver: Any = None,
    confidence: float | None = None,
    replications: int | None = None,
    policy: Any = None,
    time_limit: float | None = None,
    in_flight: int | None = None,
    workers: int | None = None,
    output: str | Path | None = None,
    inputs: Mapping[str, Any] | None = None,
    risk_share: float = StudyConfig.risk_share,
    tracking: bool | str | Mapping[str, Any] = False,
    progress: bool = True,
    **problem: Any,
) -> Result:
    """Search ranges for the point with the best mean of `simulate(point, rng)`, and confirm it on fresh numbers.

    Args:
        simulate: As for `select_best`. A point is a dictionary, which may also be spread over its parameters.
        ranges: By parameter: `(0.0, 1.0)` for reals, `range(1, 61)` for whole numbers, a list of choices, a single
            fixed value, or `{"low": 0.01, "high": 10}` with `log`, `integer` or `step`. See docs/search.md.
        budget: The most calls of `simulate`, for the search and the confirmation together.
        goal: Whether the lowest or the highest mean is best.
        seed: Picks all random numbers. The same seed gives the same result.
        start: Today's setup, by parameter. The search begins there, and the winner is compared with it.
        where: Which combinations are allowed: a formula such as "s < S", or a function.
        solver: A name, a dictionary such as `{"use": "random_search", "runs": 5}`, or an object with `rounds`. By
            default `trust_region`.
        confidence: Race the finalists, the start and the winner's neighbours, until the winner is within `delta` of
            the best of those with this confidence. Nothing is claimed about other points.
        replications: As for `select_best`, and only for a space that is small enough to list.
        policy: The policy of that race.
        time_limit: Seconds after which no new call starts.
        in_flight: The fewest calls in a round of the search, and the most that are under way at once.
        workers: Run on this many Ray actors. The result does not depend on it.
        output: A folder for the journal, the result and the report. A second call with it resumes.
        inputs: Measured values, or their files, by the input's name. They add a risk set among the finalists.
        risk_share: With `inputs`, the share of the budget for the risk set.
        tracking: As for `select_best`.
        progress: Whether a run that takes over a second shows how far it is.
        **problem: The other keys of a study's problem: `objective`, `derived`, `constraints`, `delta`, `on_failure`
            and more: see docs/studies.md.

    Returns:
        A `Result`, whose `selected` is a dictionary, and whose `alternatives` are the points that were confirmed.

    Raises:
        UserError: If an argument is not valid, in which case nothing has run, or if one run changes another.
        SimulatorError: If a call failed. Its `observations` and `result` hold what did not.
        KeyboardInterrupt: On Ctrl-C. Its `result` is the result so far.

    Example:
        >>> result = search(lambda point, rng: (point["x"] - 3) ** 2 + rng.normal(), {"x": (0.0, 10.0)}, budget=300)
        >>> round(result.selected["x"], 1)
        3.0
    """
    given = {key: value for key, value in {"start": start, "where": where}.items() if value is not None}
    values = {
        "problem": {"simulate": simulate, "ranges": ranges, "goal": goal, **given, **problem},
        "budget": budget,
        "replications": replications,
        "seed": seed,
        "policy": policy,
        "solver": solver,
        "confidence": confidence,
        "time_limit": time_limit,
        "in_flight": in_flight,
        "risk_share": risk_share,
    }
    return _study(values, inputs, [], workers, output, tracking, progress)


def _study(
    values: dict[str, Any],
    inputs: Mapping[str, Any] | None,
    readings: list[Reading],
    workers: int | None,
    output: str | Path | None,
    tracking: bool | str | Mapping[str, Any],
    progress: bool,
) -> Result:
    """Run the study that `values` describe. `readings` are of the files that were read for them."""
    with collected() as more:
        if inputs is not None:
            if not hasattr(inputs, "items"):
                raise UserError("inputs must give each input's values or file by its name, as a dictionary")
            named = bounded("inputs", inputs.items(), limits.TABLE_COLUMNS)
            values["problem"]["inputs"] = {name: _observed(name, each) for name, each in named}
    folder = None if output is None else Path(output).expanduser()
    values |= {"cluster": {"workers": workers}, "tracking": _tracking(tracking)}
    plan = plan_for(values, Catalogue(), folder, default_in_flight=1)
    plan = replace(plan, readings=readings + more + plan.readings)
    method = plan.stages[0].method
    if workers is not None and workers > method.in_flight and (values["in_flight"] or not method.policy.in_rounds):
        raise UserError(f"workers={workers} would idle with in_flight={method.in_flight}: set in_flight={workers} too")
    name = getattr(values["problem"]["simulate"], "__name__", "study") if folder is None else folder.name
    study = prepared(plan, Invocation(name, "", ""), folder, on_ray=workers is not None, progress=progress)

    def as_given(result: Result) -> Result:
        return result._with_values(study.value_of)

    try:
        return as_given(study.run())
    except SimulatorError as error:
        error.observations, error.result = list(_finished(study)), study.result and as_given(study.result)
        raise
    except KeyboardInterrupt as interrupt:
        interrupt.result = study.result and as_given(study.result)  # type: ignore[attr-defined]
        if study.result is not None:
            say(f"{study.result!r}\nThis is the interrupt's `result`. At a prompt, that is `sys.last_value.result`.")
        raise


def _finished(study: StudyRun) -> Iterator[tuple[Any, Any]]:
    """The first stage's observations so far, each with its alternative."""
    stage, problem = study.plan.stages[0], study.plan.problem
    assert isinstance(problem, UserProblem)
    for batch in study.record.batches():
        if batch.calls.stage == stage.name and batch.outputs:
            for at, system in enumerate(batch.calls.systems.tolist()):
                outputs = {name: float(values[at]) for name, values in batch.outputs.items()}
                is_plain = outputs.keys() == {PLAIN_OUTPUT}
                yield (
                    problem.alternatives.values[system // stage.scenarios],
                    outputs[PLAIN_OUTPUT] if is_plain else outputs,
                )


def _tracking(given: bool | str | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    return {"uri": given} if isinstance(given, str) else {"enabled": given}


def _observed(name: str, values: Any) -> Any:
    if isinstance(values, Mapping):
        return {key: str(value) if isinstance(value, Path) else value for key, value in values.items()}
    if isinstance(values, str | Path):
        return str(values)
    numbers = _numbers(f"inputs['{name}']", values)
    record_values(name, None, "as given", numbers)
    return Observed(numbers)


def _numbers(key: str, values: Any) -> np.ndarray:
    not_flat = UserError(f"{key} must be a flat list of finite numbers")
    if not is_collection(values):
        raise not_flat
    values = bounded(key, values, limits.VALUES, most_cells=limits.VALUES)
    kinds = set() if hasattr(values, "shape") else set(map(type, values))
    if any(issubclass(kind, Iterable) and not issubclass(kind, str) for kind in kinds):  # NumPy would expand them
        raise not_flat
    if np.asarray(values).dtype.kind in "mM":
        raise UserError(f"{key} holds dates or spans of time: give numbers, in the unit that the model uses")
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        raise not_flat from None
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise not_flat
    return numbers


def run_sweep(name: str, *overrides: str | Sequence[str], **keys: Any) -> Any:
    """Run a sweep as the command line would, and return `curves.csv` as a pandas DataFrame.

    Args:
        name: A bundled sweep, or one in `./conf/sweep`.
        *overrides: Written as on the command line, such as "cluster.workers=2".
        **keys: Overrides as keywords, such as `replications=100`.

    Returns:
        A row for each point of each curve: `problem`, `policy`, `metric`, `budget`, `mean`, `stderr`, `n` and more.

    Raises:
        UserError: If the config is not valid. Nothing has run then.
        RuntimeError: If a cell failed. The others are stored.

    Example:
        >>> curves = run_sweep("robust", "cluster.workers=2", replications=100)  # doctest: +SKIP
    """
    listed = [
        each
        for given in (*overrides, keys.pop("overrides", ()))
        for each in ([given] if isinstance(given, str) else given)
    ]
    arguments = [f"+sweep={name}", *listed, *(f"{key}={_written(value)}" for key, value in keys.items())]
    catalogue = Catalogue()
    composed = compose(arguments, catalogue)
    plan, invocation = plan_sweep(composed, catalogue), Invocation.of(arguments, composed, catalogue)
    outcome = run_plan(with_earlier_folders(plan, invocation.output(plan.config)), invocation)
    if outcome.failures:
        raise RunError("\n".join(f"{cell} failed: {error}" for cell, error in outcome.failures.items()))
    return read_curves(outcome.output)


def _written(value: Any) -> str:
    """In Hydra's grammar, which quotes no keys."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return f"[{','.join(map(_written, bounded('values in an override', value, limits.CONFIG_VALUES)))}]"
    if isinstance(value, str | Path):
        return "'" + str(value).replace("'", "\\'") + "'"
    return json.dumps(value.item() if isinstance(value, np.generic) else value)
