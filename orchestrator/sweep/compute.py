"""Getting every missing chunk of a sweep into the store."""

import dataclasses
from collections import Counter
from collections.abc import Callable

from orchestrator.cluster.pool import Pool
from orchestrator.cluster.worker import Failure
from orchestrator.console import Progress, say
from orchestrator.errors import RunError
from orchestrator.results.store import Store, chunk_name, reference_name
from orchestrator.sweep.cell import Cell
from orchestrator.sweep.jobs import chunk_job, reference_job
from orchestrator.sweep.plan import Plan

ATTEMPTS = 3  # of each chunk, since a failure of the user's simulator may be transient


class Work:
    """What is left of a plan. Cells that differ only in their labels share their chunks."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self._store, self._fail_fast = store, plan.config.fail_fast
        self.cells = {cell.record.fingerprint: cell for cell in plan.cells}
        self.missing: dict[str, list[range]] = {}
        self.stored_chunks = 0
        self.failures: dict[str, str] = {}
        for key, cell in self.cells.items():
            self.missing[key] = []
            for covered, chunk in store.chunks(key, cell.record.replications, cell.record.chunk_size):
                if chunk is None:
                    self.missing[key].append(covered)
                else:
                    self.stored_chunks += 1
        problems = {cell.reference_fingerprint: cell for cell in plan.cells}
        self.references = {key: (cell, cell.experiment.problem.reference_systems()) for key, cell in problems.items()}
        self._missing_references = [
            (key, system)
            for key, (_, systems) in self.references.items()
            for system in systems
            if store.reference(key, system) is None
        ]

    @property
    def chunks(self) -> int:
        return sum(map(len, self.missing.values()))

    @property
    def is_done(self) -> bool:
        return not self.chunks and not self._missing_references

    @property
    def seconds(self) -> float:
        return sum(self.cells[key].seconds * sum(map(len, ranges)) for key, ranges in self.missing.items())

    def run(self, pool: Pool, finished: Callable[[str], None]) -> None:
        """Run all that is missing. `finished` gets each cell's fingerprint once the cell is complete or has failed."""
        if self._missing_references:
            self._run_references(pool, finished)
        left = {key: len(ranges) for key, ranges in self.missing.items() if ranges and key not in self.failures}
        experiments = {
            key: dataclasses.replace(self.cells[key].experiment, reference=self._truth(self.cells[key])) for key in left
        }

        def submit(key: str, covered: range) -> None:
            experiment, name = experiments[key], chunk_name(key, covered)
            longest_call = experiment.problem.longest_call
            pool.submit((key, covered), chunk_job, name, experiment, covered, longest_call=longest_call)

        # The longest first, so that no worker is left with one at the end.
        for key in sorted(left, key=lambda key: -self.cells[key].seconds * max(map(len, self.missing[key]))):
            for covered in self.missing[key]:
                submit(key, covered)
        attempts: Counter[tuple[str, range]] = Counter()
        with Progress(sum(left.values()), self.seconds, "chunks") as progress:
            for (key, covered), outcome in pool.outcomes():
                if not isinstance(outcome, Failure):
                    self._store.put(chunk_name(key, covered), outcome)
                    progress.advance(self.cells[key].seconds * len(covered))
                    left[key] -= 1
                    if not left[key]:
                        finished(key)
                elif key not in self.failures:
                    attempts[key, covered] += 1
                    if attempts[key, covered] < ATTEMPTS and not (self._fail_fast or outcome.losses):
                        submit(key, covered)
                        pool.hurry()
                    else:
                        pool.cancel(key)
                        self._fail(key, outcome.message, finished)

    def _run_references(self, pool: Pool, finished: Callable[[str], None]) -> None:
        count = len(self._missing_references)
        say(f"No formula gives the true means of {count} systems, so reference runs come first.")
        for key, system in self._missing_references:
            experiment, name = self.references[key][0].experiment, reference_name(key, system)
            pool.submit(
                (key, system), reference_job, name, experiment, system, longest_call=experiment.problem.longest_call
            )
        with Progress(count, count, "reference runs") as progress:
            for (key, system), outcome in pool.outcomes():
                progress.advance(1)
                if not isinstance(outcome, Failure):
                    self._store.put(reference_name(key, system), outcome)
                    continue
                pool.cancel(key)
                for own, cell in self.cells.items():
                    if cell.reference_fingerprint == key and self.missing[own] and own not in self.failures:
                        self._fail(own, f"its reference run failed: {outcome.message}", finished)

    def estimates(self, problem: str) -> dict[int, list[list[float]]]:
        """A problem's stored reference runs: by system, each channel's mean and its standard error."""
        found = {system: self._store.reference(problem, system) for system in self.references[problem][1]}
        return {system: estimate for system, estimate in found.items() if estimate}

    def _truth(self, cell: Cell) -> dict[int, list[float]]:
        return {system: [mean for mean, _ in own] for system, own in self.estimates(cell.reference_fingerprint).items()}

    def _fail(self, key: str, message: str, finished: Callable[[str], None]) -> None:
        self.failures[key] = message
        finished(key)
        if self._fail_fast:
            raise RunError(f"{self.cells[key].record.name} failed: {message}")
        say(f"{self.cells[key].record.name} failed, and the other cells go on: {message}")
