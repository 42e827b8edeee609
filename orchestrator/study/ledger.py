"""The observations that a study has at hand, by their call."""

import numpy as np

from orchestrator.sampling.batch import Batch, Calls
from policies.arrays import Flags
from policies.maths.ragged import Ragged
from simulators.arrays import Outputs


class Ledger:
    """One stage's. It takes 8 to 16 bytes for each output of an observation."""

    def __init__(self, systems: int) -> None:
        self._systems = systems
        self._outputs: dict[str, Ragged] = {}

    def add(self, batch: Batch) -> None:
        for name, values in batch.outputs.items():
            if name not in self._outputs:
                self._outputs[name] = Ragged(self._systems)
            self._outputs[name].put(batch.calls.systems, batch.calls.visits, values)

    def outputs(self, calls: Calls) -> Outputs:
        """NaN where a call has not given that output."""
        return {name: stored.get(calls.systems, calls.visits) for name, stored in self._outputs.items()}

    def lacks(self, calls: Calls) -> Flags:
        """Which of the calls have given nothing."""
        lacking = np.ones(len(calls), bool)
        for values in self.outputs(calls).values():
            lacking &= np.isnan(values)
        return lacking
