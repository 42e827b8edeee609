import copy
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from policies.arrays import Floats, Ints
from policies.beliefs.runs import Runs
from policies.compiled import kernel
from policies.maths.gain import best_of_rest, log_gains, step_spreads
from policies.setting import NormalPrior, Setting

Memo = TypeVar("Memo")


class NormalBelief:
    """Independent normal beliefs about the systems' means, with known noise, and the base of all other beliefs.

    It holds a batch of replications, one in each row. Larger is always better: the outputs of a problem that minimises
    are negated. System `alternative * scenarios + scenario` is an alternative under a scenario. A policy reads the
    arrays and must not change them.

    An observation y updates its system by the usual conjugate rule. With `w = variance / (variance + noise)`, the mean
    moves by `w·(y − mean)` and the variance becomes `w·noise`.

    Args:
        setting: What a policy may know of the problem, such as its size and budget.
        prior: The first means and variances, and the noise. Each is broadcast to (replication, system). Its correlation
            is ignored.

    Attributes:
        setting: The setting, as given.
        mean: The posterior means, as (replication, system).
        variance: The posterior variances of those means, as (replication, system).
        noise: The variance of one observation, as (replication, system).
        count: The number of observations so far, as (replication, system).
        spent: Each replication's total number of observations.
        updates: The number of updates so far.
        latest: The systems of the last update, as (replication, column).

    Example:
        >>> import numpy as np
        >>> from policies import NormalBelief
        >>> from policies.setting import NormalPrior, Setting
        >>> prior = NormalPrior(mean=np.zeros(2), variance=np.ones(2), noise=np.ones(2))
        >>> belief = NormalBelief(Setting(replications=1, alternatives=2, budget=10), prior)
        >>> belief.update(systems=np.array([[1]]), values=np.array([[3.0]]))
        >>> belief.mean.tolist(), belief.variance.tolist()
        ([[0.0, 1.5]], [[1.0, 0.5]])
    """

    is_independent: ClassVar[bool] = True  # whether an observation updates only its own system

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
        self.runs: Runs | None = None  # every observation, for a policy or a rule that sets `needs_runs`
        self._memos: dict[object, Any] = {}

    @property
    def sd(self) -> Floats:
        """The posterior standard deviations of the means, as (replication, system)."""
        return np.sqrt(self.variance)

    def by_scenario(self, values: NDArray[Any]) -> NDArray[Any]:
        """Split the axis of systems into alternatives and scenarios.

        Args:
            values: An array of (replication, system).

        Returns:
            The same values as (replication, alternative, scenario).
        """
        return values.reshape(len(values), self.setting.alternatives, self.setting.scenarios)

    def worst_case(self, values: Floats) -> Floats:
        """Take each alternative's lowest value over the scenarios.

        Args:
            values: An array of (replication, system).

        Returns:
            An array of (replication, alternative). With one scenario it is `values` itself.
        """
        return values if self.setting.scenarios == 1 else self.by_scenario(values).min(axis=-1)

    def log_gains(self) -> Floats:
        """Work out the knowledge gradients: how much one observation is expected to raise the best mean.

        Returns:
            Their logarithms as (replication, system), with minus infinity where nothing can be learnt.
        """
        return log_gains(self.mean - best_of_rest(self.mean), step_spreads(self.variance, self.noise))

    def lead_variances(self, leaders: Ints) -> Floats:
        """Work out how uncertain each system's distance from a leader is.

        Args:
            leaders: One system for each replication.

        Returns:
            The posterior variances of those differences, as (replication, system).
        """
        own = np.take_along_axis(self.variance, leaders[:, None], axis=1)
        variances = np.maximum(self.variance + own - 2 * self._covariance_with(leaders), 0)
        np.put_along_axis(variances, leaders[:, None], 0, axis=1)
        return variances

    def _covariance_with(self, systems: Ints) -> Floats:
        return np.zeros(1)

    def memo(self, key: object, make: Callable[[], Memo]) -> Memo:
        """Keep a policy's work between steps, so that the policy itself needs no state.

        Args:
            key: Any hashable name for the work.
            make: Makes the value. It is called only if nothing is kept under `key`.

        Returns:
            The kept value. An update of the belief does not reset it.
        """
        if key not in self._memos:
            self._memos[key] = make()
        return self._memos[key]

    def recall(self, key: object) -> Any:
        """Look up work that `memo` has kept.

        Args:
            key: The name that was given to `memo`.

        Returns:
            The kept value.

        Raises:
            KeyError: If nothing is kept under `key`.
        """
        return self._memos[key]

    def update(self, systems: Ints, values: Floats) -> None:
        """Take in observations, changing this belief in place.

        Args:
            systems: The systems observed, as (replication, column). Negative entries are padding, and are skipped.
            values: The observations, in the same shape.
        """
        self._absorb(systems, values)
        self._note(systems)

    def supposing(self, pending: Ints) -> "NormalBelief":
        """Suppose that the observations still running have come out at their expected values.

        Args:
            pending: Their systems, as (replication, column). Negative entries are padding, and are skipped.

        Returns:
            A copy with the same means, in which the variances and counts include those observations.
        """
        supposed = self._copy()
        supposed.suppose(pending)
        return supposed

    def suppose(self, pending: Ints) -> None:
        """As `supposing`, but changing this belief in place.

        Args:
            pending: The systems of the observations still running, as (replication, column).
        """
        self._suppose(pending)
        self._note(pending)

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
