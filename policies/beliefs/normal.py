import copy
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from policies.arrays import Floats, Ints
from policies.compiled import kernel
from policies.maths.gain import best_of_rest, log_gains, step_spreads
from policies.setting import NormalPrior, Setting

Memo = TypeVar("Memo")


class NormalBelief:
    """Independent normal beliefs with known noise, and the base of all others.

    `mean`, `variance`, `noise` (the variance of one observation) and `count` are (replication, system).
    `spent` is each replication's number of observations. `latest` holds the systems of the last of its `updates`.
    """

    def __init__(self, setting: Setting, prior: NormalPrior) -> None:
        shape = (setting.replications, setting.systems)
        self.setting = setting
        self.mean, self.variance, self.noise = (
            np.array(np.broadcast_to(values, shape), float, order="C")
            for values in (prior.mean, prior.variance, prior.noise)
        )
        self.count = np.zeros(shape, np.int64)
        self.spent = np.zeros(shape[0], np.int64)
        self.updates, self.latest = 0, self.count[:, :0]
        self._memos: dict[object, Any] = {}

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.variance)

    def by_scenario(self, values: NDArray[Any]) -> NDArray[Any]:
        """(replication, system) as (replication, alternative, scenario)."""
        return values.reshape(len(values), self.setting.alternatives, self.setting.scenarios)

    def worst_case(self, values: Floats) -> Floats:
        """Each alternative's lowest value over the scenarios."""
        return values if self.setting.scenarios == 1 else self.by_scenario(values).min(axis=-1)

    def log_gains(self) -> Floats:
        """The logarithm of each system's knowledge gradient: how much one observation would raise the best mean."""
        return log_gains(self.mean - best_of_rest(self.mean), step_spreads(self.variance, self.noise))

    def memo(self, key: object, make: Callable[[], Memo]) -> Memo:
        """Work that a policy keeps between steps. It lives here so that policies need no state."""
        if key not in self._memos:
            self._memos[key] = make()
        return self._memos[key]

    def recall(self, key: object) -> Any:
        return self._memos[key]

    def update(self, systems: Ints, values: Floats) -> None:
        """Take in observations, given as (replication, column)."""
        self._absorb(systems, values)
        self._note(systems)

    def supposing(self, pending: Ints) -> "NormalBelief":
        """A copy in which observations that are still running have come out as expected: only the variances move."""
        supposed = self._copy()
        supposed._suppose(pending)
        supposed._note(pending)
        return supposed

    def _note(self, systems: Ints) -> None:
        _spend(self.spent, systems)
        self.updates, self.latest = self.updates + 1, systems

    def _copy(self) -> "NormalBelief":
        return copy.deepcopy(self, {id(self.setting): self.setting})

    def _absorb(self, systems: Ints, values: Floats) -> None:
        _absorb(self.mean, self.variance, self.noise, self.count, systems, values)

    def _suppose(self, systems: Ints) -> None:
        self._absorb(systems, np.take_along_axis(self.mean, systems, axis=1))


@kernel
def _spend(spent: Ints, systems: Ints) -> None:
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            spent[row] += systems[row, column] >= 0


@kernel
def _absorb(mean: Floats, variance: Floats, noise: Floats, count: Ints, systems: Ints, values: Floats) -> None:
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system < 0:
                continue
            count[row, system] += 1
            if variance[row, system] > 0:
                weight = variance[row, system] / (variance[row, system] + noise[row, system])
                mean[row, system] += weight * (values[row, column] - mean[row, system])
                variance[row, system] = weight * noise[row, system]
