"""A study's record: every run that is known, at hand in memory and kept in the journal.

A running study numbers its systems by their places in today's list. The journal numbers them by what they are (see
`user/identity/systems.py`), so a stored run is found again whatever list it was made in. This file translates.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from orchestrator.errors import SimulatorError
from orchestrator.questions.derived import DerivedOutputs
from orchestrator.sampling.batch import Batch, Calls, joined
from orchestrator.study.cache import ObservationCache
from orchestrator.study.journal import Journal
from orchestrator.study.stage import Stage
from policies.arrays import Ints
from simulators.arrays import Outputs


class Record:
    """All known runs. `ids[stage][place]` is a system's id in the journal. By default that is its place."""

    _cache_kind = ObservationCache

    def __init__(self, stages: list[Stage], journal: Journal, ids: Mapping[str, Ints] | None = None) -> None:
        self._stages, self.journal, self._ids = {stage.name: stage for stage in stages}, journal, ids or {}
        self.first_stage = stages[0]
        self._by_id = cache(lambda stage: np.argsort(self._ids[stage]))
        self.caches = {
            stage.name: self._cache_kind(stage.systems, stage.question.problem.output_names, stage.question.needed)
            for stage in stages
        }
        self._unwritten: list[Batch] = []
        self._has_checked = False
        self.stored = 0  # the runs that the journal held at the start
        self.reused = 0  # those of them that the study has asked for
        self.added = 0  # since the start
        self.unlisted: set[int] = set()  # the ids in the first stage's stored runs that today's list lacks
        for batch in journal.batches():
            self.stored += len(batch)
            if len(listed := self._to_places(batch)):
                self.caches[batch.calls.stage].add_stored(listed)
            if len(listed) < len(batch) and batch.calls.stage == stages[0].name:
                self.unlisted.update(np.setdiff1d(batch.calls.systems, self._ids[stages[0].name]).tolist())

    @property
    def used(self) -> int:
        return self.reused + self.added

    def add(self, batch: Batch) -> None:
        """Take in finished calls. They reach the journal with the next `flush`.

        Raises SimulatorError if one lacks a needed output that others gave, which a process's first call may.
        """
        self._unwritten.append(batch)
        self.caches[batch.calls.stage].add(batch)
        self.added += len(batch)
        if name := self.caches[batch.calls.stage].needed_but_absent(batch):
            raise SimulatorError(f"some calls of the simulator gave the output '{name}', and others did not")

    def flush(self) -> None:
        if self._unwritten:
            self.journal.add(map(self._to_ids, joined(self._unwritten)))
            self._unwritten = []

    def batches(self) -> Iterator[Batch]:
        """The journal's runs of today's systems, oldest first."""
        return filter(len, map(self._to_places, self.journal.batches()))

    def note_asked(self, calls: Calls) -> Calls:
        """Return the newly asked `calls` that have yet to be made, and count the others as reused."""
        new = self.unfinished(calls)
        self.reused += len(calls) - len(new)
        return new

    def unfinished(self, calls: Calls) -> Calls:
        """The calls that have neither given outputs nor been given up."""
        lacking = self.caches[calls.stage].lacks(calls)
        if self._stages[calls.stage].question.problem.drops_failures:
            lacking[list(self.faults(calls))] = False
        return calls[lacking]

    def finished_prefix(self, calls: Calls) -> Calls:
        """The calls that have given outputs, up to each system's first that has not."""
        lacking = calls[self.caches[calls.stage].lacks(calls)]
        first_gap = np.full(calls.systems.max(initial=0) + 1, np.iinfo(np.int64).max)
        np.minimum.at(first_gap, lacking.systems, lacking.visits)
        return calls[calls.visits < first_gap[calls.systems]]

    def outputs(self, calls: Calls) -> Outputs:
        """The outputs of finished calls."""
        return self.caches[calls.stage].outputs(calls)

    def retries(self, calls: Calls) -> Ints | None:
        return self.caches[calls.stage].retries(calls)

    def faults(self, calls: Calls) -> dict[int, str]:
        return self.caches[calls.stage].faults(calls)

    def check_outputs(self, stage: str) -> None:
        """Raises UserError if the question needs an output that runs lack, so that no long round ends before that."""
        if not self._has_checked and (names := self.caches[stage].names):
            DerivedOutputs(self._stages[stage].question.problem, names)
            self._has_checked = True

    def _to_ids(self, batch: Batch) -> Batch:
        ids = self._ids.get(batch.calls.stage)
        return batch if ids is None else renumbered(batch, ids[batch.calls.systems])

    def _to_places(self, batch: Batch) -> Batch:
        """The part of a stored batch that is about today's stages and systems, numbered by place."""
        stage, stored = batch.calls.stage, batch.calls.systems
        if stage not in self._ids:
            return batch if stage in self._stages else batch[:0]
        ids, order = self._ids[stage], self._by_id(stage)
        places = order[np.minimum(np.searchsorted(ids, stored, sorter=order), len(ids) - 1)]
        return renumbered(batch, places)[ids[places] == stored]


def renumbered(batch: Batch, systems: Ints) -> Batch:
    """The same runs, under other numbers for their systems."""
    return replace(batch, calls=replace(batch.calls, systems=systems))
