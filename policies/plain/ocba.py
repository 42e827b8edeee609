import math
from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.compiled import kernel
from policies.maths.choice import least_sampled
from policies.maths.gain import top_two
from policies.policy import Policy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class Ocba(Policy):
    """Optimal computing budget allocation (Chen et al. 2000).

    Target shares are `Nᵢ ∝ (σᵢ / gapᵢ)²` and, for the leader, `N = σ·sqrt(Σ Nᵢ²/σᵢ²)`. Each of the `step` observations
    of a stage goes to the alternative furthest below its target.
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
            # Gaps in units of the smallest, so that an exact tie gives all the budget to the tied.
            gap = best - mean[row, system]
            closeness = 0.0 if system == leader else ((best - second) / gap) ** 2 if gap > 0 else 1.0
            share[system] = noise[row, system] * closeness
            total += share[system]
            balance += share[system] * closeness
        share[leader] = math.sqrt(noise[row, leader] * balance)
        total += share[leader]
        if total == 0:
            choices[row, :] = least_sampled(count[row])
            continue
        scale = (spent[row] + step) / total
        for system in range(size):
            share[system] = share[system] * scale - count[row, system]
        for column in range(step):
            choices[row, column] = starved = top_two(share)[0]
            share[starved] -= 1
    return choices
