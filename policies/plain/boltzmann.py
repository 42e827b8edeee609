from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class Boltzmann(Policy):
    """Sample with probability proportional to `exp(mean / T)`, as Frazier, Powell and Dayanik (2008) compare it.

    Args:
        temperature: T at the end of the budget, in the units of the outputs.
        cooling: The factor on T at each observation. Below 1, the policy needs a budget.

    Raises:
        ValueError: If `temperature` is not above 0, or `cooling` is not above 0 and at most 1.

    Example:
        >>> Boltzmann(cooling=0.99).plans_ahead
        True
    """

    temperature: float = 0.55
    cooling: float = 1.0

    def __post_init__(self) -> None:
        require(self.temperature > 0, "temperature must be above 0")
        require(0 < self.cooling <= 1, "cooling must be above 0 and at most 1")

    @property
    def plans_ahead(self) -> bool:
        return self.cooling < 1

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        coldness = self.cooling ** (belief.setting.budget - belief.spent[:, None]) / self.temperature
        total = np.exp(coldness * (belief.mean - belief.mean.max(axis=-1, keepdims=True))).cumsum(axis=-1)
        return np.argmax(total > rng.uniform(1) * total[:, -1:], axis=-1)
