"""A study's observations as they travel between its decider, its simulators and its journal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from policies.arrays import Flags, Ints
from simulators.arrays import Outputs


@dataclass(frozen=True, eq=False)
class Calls:
    """With the problem and the seed, a stage, a system and a visit are all that determines an observation."""

    stage: str
    systems: Ints
    visits: Ints

    def __len__(self) -> int:
        return len(self.systems)

    def __getitem__(self, which: slice | Flags | Ints) -> "Calls":
        return Calls(self.stage, self.systems[which], self.visits[which])


@dataclass(frozen=True, eq=False)
class Batch:
    """Finished calls, with an array for each of their outputs."""

    calls: Calls
    outputs: Outputs

    def __len__(self) -> int:
        return len(self.calls)

    def __getitem__(self, which: slice | Flags | Ints) -> "Batch":
        return Batch(self.calls[which], {name: values[which] for name, values in self.outputs.items()})


def joined(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same observations, with neighbours of one stage and the same outputs as one batch."""
    for (stage, names), group in groupby(batches, lambda batch: (batch.calls.stage, tuple(batch.outputs))):
        parts = list(group)
        systems = np.concatenate([part.calls.systems for part in parts])
        visits = np.concatenate([part.calls.visits for part in parts])
        outputs = {name: np.concatenate([part.outputs[name] for part in parts]) for name in names}
        yield Batch(Calls(stage, systems, visits), outputs)
