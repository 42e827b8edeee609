"""A study's files: its result, and every run that it used."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.invocation import Invocation
from orchestrator.results.csv_files import cells_of, write_columns
from orchestrator.results.folder import write_json
from orchestrator.sampling.batch import first_calls
from orchestrator.study.plan import StudyPlan
from orchestrator.study.record import Record
from orchestrator.user.calling.simulator import retry_visits
from orchestrator.versions import versions
from policies.arrays import Ints

ROWS_AT_ONCE = 100_000
OWN_COLUMNS = ("alternative", "stage", "scenario", "replication", "seed")


def write_observations(path: Path, plan: StudyPlan, record: Record, counts: dict[str, Ints]) -> None:
    """The first `counts` runs of each stage and system. An output that is missing is left blank."""
    names, labels = record.caches[plan.stages[0].name].names, plan.problem.labels
    label_cells = cells_of(labels)

    def parts() -> Iterator[list[Any]]:
        for stage in plan.stages:
            simulator, scenarios, total = stage.simulator(), stage.scenarios, counts[stage.name].sum()
            for start in range(0, total, ROWS_AT_ONCE):
                calls = first_calls(stage.name, counts[stage.name], np.arange(start, min(start + ROWS_AT_ONCE, total)))
                systems, visits, retries = calls.systems, calls.visits, record.retries(calls)
                attempts, outputs = visits if retries is None else retry_visits(visits, retries), record.outputs(calls)
                seeds = simulator.seeds_given(systems[None], attempts[None])
                yield [
                    label_cells.take(systems // scenarios),
                    stage.name,
                    systems % scenarios + 1 if scenarios > 1 else "1",
                    visits + 1,
                    str(plan.config.seed) if seeds is None else seeds[0],
                    *(outputs[name] for name in names),
                ]

    write_columns(path, [*OWN_COLUMNS, *(_column_for(name, names) for name in names)], parts())


def _column_for(output: str, outputs: Collection[str]) -> str:
    """The output's name, with a prefix if one of our own columns has it."""
    column = output
    while column in OWN_COLUMNS or (column != output and column in outputs):
        column = f"output_{column}"
    return column


def write_result(output: Path, result: Result, invocation: Invocation) -> None:
    """`result.json` and, if that has only the best alternatives, a table of all."""
    write_json(output / "result.json", {**result.to_json(), **vars(invocation), "versions": versions()})
    path, table = output / "all_estimates.csv", result.alternatives
    if isinstance(table, EstimateColumns):
        write_columns(path, ["label", *table.flat()], [[cells_of(table.labels), *table.flat().values()]])
    else:
        path.unlink(missing_ok=True)
