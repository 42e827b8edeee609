from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import NOTHING, Choices, Flags, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.compiled import kernel
from policies.policy import Effort, Policy
from policies.setting import Draws, Observations, Setting, require

MOST_ALTERNATIVES = 20_000  # the table of all pairs then takes over 6 GB at the start


class ScreeningBelief(SampleBelief):
    """Screens the remaining alternatives whenever they have equally many observations, not counting pending ones."""

    def __init__(self, setting: Setting, first_stage: Observations, alpha: float, delta: float) -> None:
        self.alive: Flags = np.zeros((setting.replications, 0), bool)
        super().__init__(setting, first_stage)
        size, n0 = setting.alternatives, setting.first_stage
        columns = np.array([np.flatnonzero(first_stage.systems[0] == system)[:n0] for system in range(size)])
        h_squared = ((2 * alpha / max(size - 1, 1)) ** (-2 / (n0 - 1)) - 1) * (n0 - 1)
        variances = _difference_variances(np.ascontiguousarray(first_stage.values[:, columns]))
        self._delta = delta
        self._intercept = h_squared * variances / (2 * delta)  # of each pair's triangular continuation region
        self.alive = np.ones(self.mean.shape, bool)
        _screen(self.alive, self.mean, self.count, self._intercept, delta)

    def _absorb(self, systems: Ints, values: Floats) -> None:
        if not self.alive.size:  # the first stage
            super()._absorb(systems, values)
            return
        for column in range(systems.shape[1]):
            super()._absorb(systems[:, column : column + 1].copy(), values[:, column : column + 1].copy())
            _screen(self.alive, self.mean, self.count, self._intercept, self._delta)


@kernel
def _difference_variances(values: Floats) -> Floats:
    rows, size, n0 = values.shape
    variances = np.zeros((rows, size, size))
    for row in range(rows):
        for i in range(size):
            for j in range(i):
                centre = squares = 0.0
                for n in range(n0):
                    centre += (values[row, i, n] - values[row, j, n]) / n0
                for n in range(n0):
                    squares += (values[row, i, n] - values[row, j, n] - centre) ** 2
                variances[row, i, j] = variances[row, j, i] = squares / (n0 - 1)
    return variances


@kernel
def _screen(alive: Flags, mean: Floats, count: Ints, intercept: Floats, delta: float) -> None:
    size = alive.shape[1]
    beaten = np.empty(size, np.bool_)
    for row in range(len(alive)):
        fewest, most = 1 << 62, 0
        for i in range(size):
            if alive[row, i]:
                fewest, most = min(fewest, count[row, i]), max(most, count[row, i])
        if fewest != most:
            continue
        for i in range(size):
            beaten[i] = False
            for j in range(size if alive[row, i] else 0):
                allowance, behind = max(intercept[row, i, j] / most - delta / 2, 0.0), mean[row, j] - mean[row, i]
                beaten[i] |= alive[row, j] and (behind > allowance or (behind == allowance == 0 and j < i))
        for i in range(size):
            alive[row, i] &= not beaten[i]


@dataclass(frozen=True)
class KimNelson(Policy):
    """Sample the alternatives in turn and drop those that fall too far behind, until one is left.

    This is the fully sequential procedure of Kim and Nelson (2001). When all that are left have n observations, i is
    dropped if its sample mean trails that of some j by more than `max(0, h²·S²ᵢⱼ / (2δn) − δ/2)`. `S²ᵢⱼ` is the sample
    variance of their differences in the first stage. With M alternatives and n₀ first-stage observations of each,
    `h² = (n₀ − 1)·((2α / (M − 1))^(−2/(n₀ − 1)) − 1)`. Any prior is ignored.

    If it finishes, it has selected the best with probability at least `1 − alpha`, provided that outputs are normal and
    the best leads by at least `delta`. If the budget ends first, the best remaining mean is selected, with no
    guarantee.

    Args:
        alpha: α, the largest allowed probability of a wrong selection.
        delta: δ, the smallest difference in means that matters. By default it is the problem's.

    Raises:
        ValueError: If `alpha` is outside (0, 0.5) or `delta` is not above 0. From `check`, if the problem has several
            scenarios, or if neither the policy nor the problem has a `delta`.

    Example:
        >>> from policies.plain.kn import KimNelson
        >>> KimNelson(alpha=0.01, delta=0.5)
        KimNelson(alpha=0.01, delta=0.5)

        In a study's config: `policy={use: kn, alpha: 0.01, delta: 0.5}`.
    """

    stops_itself: ClassVar[bool] = True
    alpha: float = 0.05
    delta: float | None = None

    def __post_init__(self) -> None:
        require(0 < self.alpha < 0.5, "alpha must lie strictly between 0 and 0.5")
        require(self.delta is None or self.delta > 0, "delta must be above 0")

    def check(self, setting: Setting) -> None:
        super().check(setting)
        require(
            setting.alternatives <= MOST_ALTERNATIVES,
            f"it keeps a number for every pair, so it holds at most {MOST_ALTERNATIVES:,} alternatives. Use race",
        )
        require(self.delta or setting.delta, "it needs the problem's delta, the smallest difference that matters")

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> ScreeningBelief:
        return ScreeningBelief(setting, first_stage, self.alpha, self.delta or setting.delta)

    def choose(self, belief: ScreeningBelief, rng: Draws) -> Choices:
        behind = np.where(belief.alive, belief.count, np.iinfo(np.int64).max).argmin(axis=-1)
        return np.where(belief.alive.sum(axis=-1) > 1, behind, NOTHING)

    def select(self, belief: ScreeningBelief) -> Ints:
        return np.where(belief.alive, belief.mean, -np.inf).argmax(axis=-1)

    def guarantee(self, belief: ScreeningBelief) -> str | None:
        if belief.alive[0].sum() > 1:
            return None
        return (
            f"Kim and Nelson's procedure finished. It selects the best with probability at least {1 - self.alpha:g} "
            f"if outputs are normal and the best leads by {self.delta or belief.setting.delta:g} or more."
        )

    @property
    def guaranteed_level(self) -> float:
        return 1 - self.alpha

    def guaranteed_delta(self, setting: Setting) -> float:
        return self.delta or setting.delta

    def effort(self, setting: Setting) -> Effort:
        return Effort(1.5e-8 * setting.systems, setting.systems * (10 + 2 * setting.systems))
