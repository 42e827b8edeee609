from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws


@dataclass(frozen=True)
class IntervalEstimation(Policy):
    """Sample the alternative with the highest upper bound, `mean + z·sd` (Kaelbling 1993)."""

    z: float = 3.1

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.mean + self.z * belief.sd, axis=-1)
