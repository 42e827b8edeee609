"""A study's files: its result, and every run that it used."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.invocation import Invocation
from orchestrator.results.columns import cells_of, write_columns
from orchestrator.results.folder import write_json
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.study.journal import Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.study.stage import Stage
from orchestrator.user.calling.simulator import retry_visits
from orchestrator.versions import versions
from policies.arrays import Ints

ROWS_AT_ONCE = 100_000


def used(stage: Stage, journal: Journal, counts: Ints) -> Iterator[Batch]:
    """The first `counts` observations of each system, by system and visit."""
    ledger = stage.ledger()
    for batch in journal.batches():
        if batch.calls.stage == stage.name:
            ledger.add(batch)
    ends = np.cumsum(counts)
    for start in range(0, int(ends[-1]), ROWS_AT_ONCE):
        rows = np.arange(start, min(start + ROWS_AT_ONCE, ends[-1]))
        systems = np.searchsorted(ends, rows, side="right")
        calls = Calls(stage.name, systems, rows - (ends - counts)[systems])
        yield Batch(calls, ledger.outputs(calls), ledger.retries(calls))


def write_observations(path: Path, plan: StudyPlan, journal: Journal, counts: dict[str, Ints]) -> None:
    stored = (tuple(batch.outputs) for batch in journal.batches() if batch.outputs)
    names, labels = plan.problem.output_names or next(stored, ()), plan.problem.labels
    label_cells = cells_of(labels)

    def parts() -> Iterator[list[Any]]:
        for stage in plan.stages:
            simulator, scenarios = stage.simulator(), len(counts[stage.name]) // len(labels)
            for batch in used(stage, journal, counts[stage.name]):
                systems, visits = batch.calls.systems, batch.calls.visits
                attempts = visits if batch.retries is None else retry_visits(visits, batch.retries)
                seeds = simulator.seeds_given(systems[None], attempts[None])
                yield [
                    label_cells.take(systems // scenarios),
                    stage.name,
                    systems % scenarios + 1 if scenarios > 1 else "1",
                    visits + 1,
                    str(plan.config.seed) if seeds is None else seeds[0],
                    *(batch.outputs[name] for name in names),
                ]

    own = ["alternative", "stage", "scenario", "replication", "seed"]
    write_columns(path, [*own, *(f"output_{name}" if name in own else name for name in names)], parts())


def write_result(output: Path, result: Result, invocation: Invocation) -> None:
    """`result.json` and, if that has only the best alternatives, a table of all."""
    write_json(output / "result.json", {**result.to_json(), **vars(invocation), "versions": versions()})
    path, table = output / "all_estimates.csv", result.alternatives
    if isinstance(table, EstimateColumns):
        write_columns(path, ["label", *table.flat()], [[cells_of(table.labels), *table.flat().values()]])
    else:
        path.unlink(missing_ok=True)
