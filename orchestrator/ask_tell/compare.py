"""An answer, and its report, from runs that were made elsewhere."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from orchestrator.answer.result import Result
from orchestrator.ask_tell.study import Study
from orchestrator.data.readings import collected
from orchestrator.errors import UserError, unknown
from orchestrator.invocation import Invocation
from orchestrator.report.build import write_report
from orchestrator.results.folder import claimed
from orchestrator.study.files import write_result
from simulators.roles import DEFAULT_GOAL

# The arguments of `Study` that say how to sample, and so mean nothing for runs that are already made.
SAMPLING_KEYS = {"alternatives", "policy", "seed", "budget", "first_stage", "common_random_numbers"}


def compare(
    table: Any,
    alternative: str | Sequence[str] | None = None,
    objective: str | Mapping[str, str] | None = None,
    goal: Literal["min", "max"] = DEFAULT_GOAL,
    *,
    replication: str | None = None,
    replications: int | None = None,
    missing_at_random: bool = False,
    output: str | Path | None = None,
    **question: Any,
) -> Result:
    """Answer a question from a table of runs, as Simio, Arena or AnyLogic export them.

    Args:
        table: A DataFrame, a file, or `{"file": ..., "sheet": ...}` with a data file's options. It has a row for each
            run, or a column for each alternative.
        alternative: The column, or columns, that say which alternative each row is a run of.
        objective: The column to judge by. For a front, each one's goal, as in `{"cost": "min", "wait": "min"}`.
        goal: Whether the lowest or the highest mean is best.
        replication: The column that numbers the runs, if those with one number shared their random numbers.
        replications: Use the first so many runs of every alternative. By default all are used.
        missing_at_random: Whether the table's holes owe nothing to what those runs would have given. Unless that is
            said, a table with holes gets no guarantee.
        output: A folder for `result.json` and the report.
        **question: `derived`, `constraints`, `top`, `precision`, `delta`, `confidence`, `rarest`, `bounds` and
            `baseline`, as for `Study`.

    Returns:
        A `Result`. If it is not conclusive, its `more_runs` says which alternatives need how many more. Its `mcb` is
        the classical one-look answer.

    Raises:
        UserError: If the table cannot be read so, or an argument is not valid.

    Example:
        >>> runs = {"plan": ["a", "a", "b", "b"], "cost": [10.5, 11.0, 14.0, 13.5]}
        >>> compare(runs, alternative="plan", objective="cost").selected
        'a'
    """
    keys = {"alternative": alternative, "objective": objective, "goal": goal, "replication": replication, **question}
    keys |= {"replications": replications, "missing_at_random": missing_at_random}
    return compare_with_keys(table, keys, None if output is None else Path(output).expanduser(), "")


def compare_with_keys(table: Any, keys: dict[str, Any], output: Path | None, command: str) -> Result:
    """As `compare`, with its keywords as a dictionary, and the `command` for the report."""
    known = {*inspect.signature(Study).parameters, *inspect.signature(compare).parameters}
    known -= {*SAMPLING_KEYS, "table", "question"}
    if strays := keys.keys() - known:
        raise unknown("key", min(strays), sorted(known))
    with collected() as readings:
        result = replace(Study.from_table(table, **keys).result(), readings=readings)
    if output is not None:
        if (output / "store").exists():
            raise UserError(f"{output} holds a study or a sweep, whose report this would replace. Give another output.")
        with claimed(output, "study"):
            write_result(output, result, Invocation(output.name, "Runs that were made elsewhere", command))
            write_report(output)
    return result
