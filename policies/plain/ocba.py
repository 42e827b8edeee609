import math
from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.compiled import kernel
from policies.maths.gain import top_two
from policies.policy import Policy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class Ocba(Policy):
    """Sample towards the shares that approximately maximise the probability of correct selection.

    This is optimal computing budget allocation (Chen et al. 2000). A rival's target is `Nᵢ ∝ λᵢ / gapᵢ²`, where λᵢ is
    its sample variance and gapᵢ is how far its sample mean is behind the leader's. The target of the leader b is
    `N_b = sqrt(λ_b·Σ Nᵢ²/λᵢ)`. Targets add up to the observations spent by the end of the stage, and each observation
    goes to the alternative furthest below its target.

    Any prior is ignored, so there is always a first stage.

    Args:
        step: The number of observations in a stage. Targets are worked out once a stage.

    Raises:
        ValueError: If `step` is below 1. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.ocba import Ocba
        >>> Ocba(step=10)
        Ocba(step=10)

        In a study's config: `policy={use: ocba, step: 10}`.
    """

    step: int = 1

    def __post_init__(self) -> None:
        require(self.step >= 1, "step must be at least 1")

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        return _choose(belief.mean, belief.noise, belief.count, belief.spent, self.step)


@kernel
def _choose(mean: Floats, noise: Floats, count: Ints, spent: Ints, step: int) -> Choices:
    rows, size = mean.shape
    choices, share = np.empty((rows, step), np.int64), np.empty(size)
    for row in range(rows):
        leader, best, second = top_two(mean[row])
        total = balance = 0.0
        for system in range(size):
            # Gaps are relative to the smallest, so a tie with the leader needs no division by zero.
            # The tied alternatives then share the whole stage.
            gap = best - mean[row, system]
            closeness = 0.0 if system == leader else ((best - second) / gap) ** 2 if gap > 0 else 1.0
            share[system] = noise[row, system] * closeness
            total += share[system]
            balance += share[system] * closeness
        share[leader] = math.sqrt(noise[row, leader] * balance)
        total += share[leader]
        if total == 0:
            choices[row, :] = count[row].argmin()
            continue
        scale = (spent[row] + step) / total
        for system in range(size):
            share[system] = share[system] * scale - count[row, system]
        for column in range(step):
            choices[row, column] = starved = top_two(share)[0]
            share[starved] -= 1
    return choices
