"""A study's files: its result, and every run that it used."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.invocation import Invocation
from orchestrator.results.csv_files import cells_of, write_columns
from orchestrator.results.folder import write_json
from orchestrator.sampling.batch import Calls, first_calls
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from orchestrator.user.calling.simulator import retry_visits
from orchestrator.versions import versions
from policies.arrays import Ints

ROWS_AT_ONCE = 100_000
OWN_COLUMNS = ("alternative", "stage", "scenario", "replication", "seed")


class Used(NamedTuple):
    """The runs of one stage that a study used."""

    stage: Stage
    record: Record
    calls: Iterable[Calls]

    @classmethod
    def first(cls, stage: Stage, record: Record, counts: Ints) -> "Used":
        """The first `counts` runs of each system."""
        total = counts.sum()
        blocks = (np.arange(start, min(start + ROWS_AT_ONCE, total)) for start in range(0, total, ROWS_AT_ONCE))
        return cls(stage, record, (first_calls(stage.name, counts, rows) for rows in blocks))


def write_observations(path: Path, used: list[Used]) -> None:
    """An output that is missing is left blank."""
    names = used[0].record.caches[used[0].stage.name].names

    def parts() -> Iterator[list[Any]]:
        for stage, record, blocks in used:
            simulator, scenarios, label_cells = (
                stage.simulator(),
                stage.scenarios,
                cells_of(stage.question.problem.labels),
            )
            for calls in blocks:
                systems, visits, retries = calls.systems, calls.visits, record.retries(calls)
                attempts, outputs = visits if retries is None else retry_visits(visits, retries), record.outputs(calls)
                seeds = simulator.seeds_given(systems[None], attempts[None])
                yield [
                    label_cells.take(systems // scenarios),
                    stage.name,
                    systems % scenarios + 1 if scenarios > 1 else "1",
                    visits + 1,
                    str(stage.streams.seed) if seeds is None else seeds[0],
                    *(outputs.get(name, np.full(len(calls), np.nan)) for name in names),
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
