import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.compiled import kernel
from policies.maths.envelope import refresh_block_gains
from policies.setting import NormalPrior, Setting


class CorrelatedBelief(NormalBelief):
    """Independent blocks of jointly normal systems: `covariance` is (replication, block, system, system).

    A block is one alternative's scenarios in a robust problem, and all the alternatives in a plain one.
    `changes` counts each block's updates, so that a policy can tell which of its cached values are stale.
    """

    is_independent = False

    def __init__(self, setting: Setting, prior: NormalPrior) -> None:
        super().__init__(setting, prior)
        size = setting.scenarios if setting.scenarios > 1 else setting.alternatives
        correlation = np.eye(size) if prior.correlation is None else prior.correlation
        sd = self.sd.reshape(setting.replications, -1, size)
        self.covariance = sd[..., :, None] * sd[..., None, :] * correlation
        np.einsum("...ii->...i", self.covariance)[...] = self.variance.reshape(sd.shape)
        self.changes = np.zeros(sd.shape[:2], np.int64)

    @classmethod
    def after(cls, sample: SampleBelief, mean: Floats, covariance: Floats) -> "CorrelatedBelief":
        """The posterior given a first stage. The prior's `covariance` is (replication, system, system) for a block."""
        setting, noise = sample.setting, sample.moderated_noise()
        belief = cls(setting, NormalPrior(mean, np.ones(1), noise / sample.count))
        belief.covariance[...] = covariance[:, None]
        belief._absorb(np.tile(np.arange(setting.systems), (setting.replications, 1)), sample.mean)
        belief.noise, belief.count, belief.spent = noise, sample.count.copy(), sample.spent.copy()
        return belief

    def log_gains(self, sign: float = 1.0) -> Floats:
        """Each system's log knowledge gradient for the largest `sign * mean` of its own block."""
        gains, seen = self.memo(("gains", sign), lambda: (np.empty_like(self.mean), np.full_like(self.changes, -1)))
        refresh_block_gains(gains, seen, self.changes, self.mean, self.covariance, self.noise, sign)
        return gains

    def _covariance_with(self, systems: Ints) -> Floats:
        """Each system's covariance with one of `systems`. It assumes a plain problem, which has a single block."""
        return self.covariance[np.arange(len(systems)), 0, systems]

    def _absorb(self, systems: Ints, values: Floats) -> None:
        _absorb(self.mean, self.variance, self.covariance, self.noise, self.count, self.changes, systems, values)


@kernel
def _absorb(
    mean: Floats,
    variance: Floats,
    covariance: Floats,
    noise: Floats,
    count: Ints,
    changes: Ints,
    systems: Ints,
    values: Floats,
) -> None:
    size = covariance.shape[-1]
    shift = np.empty(size)
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system < 0:
                continue
            block, place = divmod(system, size)
            count[row, system] += 1
            changes[row, block] += 1
            matrix = covariance[row, block]
            own = max(matrix[place, place], 0.0)
            total = own + noise[row, system]
            scale = 1 / np.sqrt(total) if own > 0 else 0.0
            surprise = (values[row, column] - mean[row, system]) * scale
            for i in range(size):
                shift[i] = matrix[place, i] * scale
            for i in range(size):
                mean[row, block * size + i] += shift[i] * surprise
                before = matrix[i, i]
                for j in range(size):
                    matrix[i, j] -= shift[i] * shift[j]
                if matrix[i, i] < 1e-14 * before:  # all that is left is rounding
                    matrix[i, i] = 0.0
            if own > 0:
                # The sampled system's own row has a form without cancellation, exact at zero noise.
                for i in range(size):
                    matrix[place, i] = matrix[i, place] = shift[i] / scale * noise[row, system] / total
            for i in range(size):
                variance[row, block * size + i] = matrix[i, i]
