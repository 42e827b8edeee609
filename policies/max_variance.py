from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class MaxVariance(Policy):
    """Sample the system whose mean is least certain."""

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.variance, axis=-1)
