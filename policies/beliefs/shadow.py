"""Allowing for pending observations without copying the whole belief for every decision."""

import numpy as np

from policies.arrays import Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.compiled import kernel


class Shadow:
    """One lasting copy of a belief, in which only the systems that have changed are brought up to date."""

    def __init__(self, belief: NormalBelief) -> None:
        self._belief, self._copy = belief, belief.supposing(belief.latest[:, :0])
        self._stale: list[Ints] = []

    @staticmethod
    def suits(belief: NormalBelief) -> bool:
        """Whether an observation changes its own system alone."""
        return type(belief) in (NormalBelief, SampleBelief)

    def note(self, systems: Ints) -> None:
        """Record that the belief has been updated with observations of these systems."""
        self._stale.append(systems)

    def supposing(self, pending: Ints) -> NormalBelief:
        """As the belief's own `supposing`, but valid only until the next call. It counts as one update."""
        belief, copy, changed = self._belief, self._copy, np.hstack([*self._stale, pending])
        for name in ("mean", "variance", "noise", "count"):
            _restore(getattr(copy, name), getattr(belief, name), changed)
        copy.spent[:] = belief.spent
        copy.suppose(pending)
        copy.latest, self._stale = changed, [pending]
        return copy


@kernel
def _restore(values: np.ndarray, original: np.ndarray, systems: Ints) -> None:
    for row in range(systems.shape[0]):
        for system in systems[row]:
            if system >= 0:
                values[row, system] = original[row, system]
