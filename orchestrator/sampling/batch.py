"""A study's observations as they travel between its driver, its simulators and its journal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from policies.arrays import Flags, Ints
from simulators.arrays import Outputs


@dataclass(frozen=True, eq=False)
class Calls:
    """Simulator calls to make. A visit is a system's replication number, which picks the call's random numbers."""

    stage: str
    systems: Ints
    visits: Ints

    def __len__(self) -> int:
        return len(self.systems)

    def __getitem__(self, which: slice | Flags | Ints) -> "Calls":
        return Calls(self.stage, self.systems[which], self.visits[which])

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as raw bytes, which are half the size of small arrays and several times quicker."""
        return _calls_from, (self.stage, np.array([self.systems, self.visits], np.uint32).tobytes())


def first_calls(stage: str, counts: Ints, rows: Ints) -> Calls:
    """Take these `rows` of a list of the first `counts[x]` calls of each system x, sorted by system and visit."""
    ends = np.cumsum(counts)
    systems = np.searchsorted(ends, rows, side="right")
    return Calls(stage, systems, rows - (ends - counts)[systems])


def _calls_from(stage: str, content: bytes) -> Calls:
    return Calls(stage, *np.frombuffer(content, np.uint32).astype(np.int64).reshape(2, -1))


@dataclass(frozen=True, eq=False)
class Batch:
    """Finished calls, with an array for each of their outputs. Calls that were given up have a `fault` and none."""

    calls: Calls
    outputs: Outputs
    retries: Ints | None = None  # how often each had failed before, if any had
    fault: str | None = None
    durations: tuple[str, ...] = ()  # the outputs that the model gave as durations, which are counted in seconds

    def __len__(self) -> int:
        return len(self.calls)

    @property
    def attempts_failed(self) -> Ints:
        """As `retries`, with zeros in place of None."""
        return np.zeros(len(self), np.int64) if self.retries is None else self.retries

    def __getitem__(self, which: slice | Flags | Ints) -> "Batch":
        outputs = {name: values[which] for name, values in self.outputs.items()}
        retries = None if self.retries is None else self.retries[which]
        return Batch(self.calls[which], outputs, retries, self.fault, self.durations)


def joined(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Merge consecutive batches that have the same stage, outputs and kind of failure."""

    def kind(batch: Batch) -> tuple[str, tuple[str, ...], bool, str | None, tuple[str, ...]]:
        return batch.calls.stage, tuple(batch.outputs), batch.retries is None, batch.fault, batch.durations

    for (stage, names, _, fault, durations), group in groupby(batches, kind):
        parts = list(group)
        if len(parts) == 1:
            yield parts[0]
            continue
        systems = np.concatenate([part.calls.systems for part in parts])
        visits = np.concatenate([part.calls.visits for part in parts])
        outputs = {name: np.concatenate([part.outputs[name] for part in parts]) for name in names}
        retries = [part.retries for part in parts if part.retries is not None]
        calls = Calls(stage, systems, visits)
        yield Batch(calls, outputs, np.concatenate(retries) if retries else None, fault, durations)
