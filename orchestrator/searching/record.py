"""The record of a search, whose systems become known only as the solver asks for them."""

from collections import defaultdict

import numpy as np

from orchestrator.sampling.batch import Batch
from orchestrator.study.cache import ScatteredCache
from orchestrator.study.journal import Journal
from orchestrator.study.record import Record, renumbered
from orchestrator.study.stage import Stage
from policies.arrays import Ints


class GrowingRecord(Record):
    """A stored run is held back until its system is listed."""

    _cache_kind = ScatteredCache

    def __init__(self, stage: Stage, journal: Journal) -> None:
        self._id_of: dict[int, int] = {}
        self._place_of: dict[int, int] = {}
        super().__init__([stage], journal, {stage.name: np.zeros(0, np.int64)})
        self._stored = [batch for batch in journal.batches() if batch.calls.stage == stage.name]
        self._held = defaultdict[int, list[tuple[int, int]]](list)  # by id: each run's batch, and its row there
        for number, batch in enumerate(self._stored):
            for row, system_id in enumerate(batch.calls.systems.tolist()):
                self._held[system_id].append((number, row))

    def add_systems(self, systems: Ints, ids: Ints) -> None:
        """Say which id in the journal each of these has, and take in its stored runs."""
        self._id_of.update(zip(systems.tolist(), ids.tolist(), strict=True))
        self._place_of.update(zip(ids.tolist(), systems.tolist(), strict=True))
        rows = defaultdict(list)
        for number, row in sorted(run for system_id in ids.tolist() for run in self._held.pop(system_id, ())):
            rows[number].append(row)
        for number, own in rows.items():
            self.caches[self.first_stage.name].add_stored(self._to_places(self._stored[number][np.array(own)]))

    def _to_ids(self, batch: Batch) -> Batch:
        return renumbered(batch, np.array([self._id_of[place] for place in batch.calls.systems.tolist()], np.int64))

    def _to_places(self, batch: Batch) -> Batch:
        places = np.array([self._place_of.get(own, -1) for own in batch.calls.systems.tolist()], np.int64)
        return renumbered(batch, places)[(places >= 0) & (batch.calls.stage == self.first_stage.name)]
