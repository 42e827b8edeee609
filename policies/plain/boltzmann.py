from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class Boltzmann(Policy):
    """Sample with probability proportional to `exp(mean / T)`.

    T is multiplied by `cooling` at each observation, and reaches `temperature` at the end of the budget.
    """

    temperature: float = 0.55
    cooling: float = 1.0

    def __post_init__(self) -> None:
        require(self.temperature > 0, "temperature must be above 0")
        require(0 < self.cooling <= 1, "cooling must be above 0 and at most 1")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        coldness = self.cooling ** (belief.setting.budget - belief.spent[:, None]) / self.temperature
        total = np.exp(coldness * (belief.mean - belief.mean.max(axis=-1, keepdims=True))).cumsum(axis=-1)
        return np.argmax(total > rng.uniform(1) * total[:, -1:], axis=-1)
