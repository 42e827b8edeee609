import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel
from policies.setting import NormalPrior, Observations, Setting


class SampleBelief(NormalBelief):
    """No prior: `mean` and `noise` are the sample's, and `variance` is `noise / count`.

    A system whose observations are all equal may only have been lucky, as rare events are. Its noise is taken as the
    first stage's average noise over its count, so that it is still sampled until it has proved constant.
    """

    def __init__(self, setting: Setting, first_stage: Observations | None = None) -> None:
        super().__init__(setting, NormalPrior(np.zeros(1), np.full(1, np.inf), np.zeros(1)))
        self.squares = np.zeros_like(self.mean)  # summed squared deviations from the mean
        self._typical_noise = np.zeros(setting.replications)
        if first_stage is not None:
            self.update(first_stage.systems, first_stage.values)
            self._typical_noise = self.noise.sum(axis=1) / np.maximum((self.count > 1).sum(axis=1), 1)
            constant = (self.squares == 0) & (self.count > 1)
            self.noise[constant] = (self._typical_noise[:, None] / np.maximum(self.count, 1))[constant]
            self.variance[constant] = self.noise[constant] / self.count[constant]

    def moderated_noise(self) -> Floats:
        """Each sample variance, pulled towards the median system's by two degrees of freedom.

        It is for beliefs that never revise the noise, since a few observations can put a sample variance near zero.
        """
        freedom = self.count - 1
        # The median of a sample variance is below the true variance. The divisor corrects for that.
        typical = np.median(self.noise / (1 - 2 / (9 * freedom)) ** 3, axis=1, keepdims=True)
        return (freedom * self.noise + 2 * typical) / (freedom + 2)

    def _absorb(self, systems: Ints, values: Floats) -> None:
        _absorb(self.mean, self.variance, self.noise, self.count, self.squares, self._typical_noise, systems, values)

    def _suppose(self, systems: Ints) -> None:
        rows, columns = np.nonzero(systems >= 0)
        pending = rows, systems[rows, columns]
        np.add.at(self.count, pending, 1)
        self.variance[pending] = self.noise[pending] / self.count[pending]


@kernel
def _absorb(
    mean: Floats,
    variance: Floats,
    noise: Floats,
    count: Ints,
    squares: Floats,
    typical_noise: Floats,
    systems: Ints,
    values: Floats,
) -> None:
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system < 0:
                continue
            n = count[row, system] = count[row, system] + 1
            surprise = values[row, column] - mean[row, system]
            mean[row, system] += surprise / n
            squares[row, system] += surprise * (values[row, column] - mean[row, system])
            if n > 1:
                spread = squares[row, system]
                noise[row, system] = spread / (n - 1) if spread > 0 else typical_noise[row] / n
                variance[row, system] = noise[row, system] / n
