"""`observations.csv`: every run that a study used, with its alternative, seed and outputs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from orchestrator.results.folder import write_csv
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.study.journal import Journal
from orchestrator.study.ledger import Ledger
from orchestrator.study.plan import StudyPlan
from orchestrator.study.stage import Stage
from orchestrator.user.simulator import retry_visits
from policies.arrays import Ints

ROWS_AT_ONCE = 100_000


def used(stage: Stage, journal: Journal, counts: Ints) -> Iterator[Batch]:
    """The first `counts` observations of each system, by system and visit."""
    ledger = Ledger(stage.systems)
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
    names, labels = next((list(batch.outputs) for batch in journal.batches() if batch.outputs), []), plan.problem.labels

    def rows() -> Iterator[tuple[object, ...]]:
        for stage in plan.stages:
            simulator, scenarios = stage.simulator(), len(counts[stage.name]) // len(labels)
            for batch in used(stage, journal, counts[stage.name]):
                systems, visits = batch.calls.systems, batch.calls.visits
                attempts = visits if batch.retries is None else retry_visits(visits, batch.retries)
                seeds = simulator.seeds_given(systems[None], attempts[None])
                yield from zip(
                    [labels[alternative] for alternative in (systems // scenarios).tolist()],
                    [stage.name] * len(batch),
                    (systems % scenarios + 1).tolist(),
                    (visits + 1).tolist(),
                    [plan.config.seed] * len(batch) if seeds is None else seeds[0].tolist(),
                    *(map(repr, batch.outputs[name].tolist()) for name in names),
                    strict=True,
                )

    own = ["alternative", "stage", "scenario", "replication", "seed"]
    write_csv(path, [*own, *(f"output_{name}" if name in own else name for name in names)], rows())
