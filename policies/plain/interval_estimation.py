from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws


@dataclass(frozen=True)
class IntervalEstimation(Policy):
    """Sample the alternative with the highest upper bound, `mean + z·sd` (Kaelbling 1993).

    The mean and sd are the posterior's. It does well when `z` is tuned to the problem, but can stay on a poor
    alternative when `z` is too small.

    Args:
        z: The number of standard deviations added to the mean. A larger one explores more.

    Raises:
        ValueError: From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.interval_estimation import IntervalEstimation
        >>> IntervalEstimation(z=2.0)
        IntervalEstimation(z=2.0)

        In a study's config: `policy={use: interval_estimation, z: 2.0}`.
    """

    z: float = 3.1

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.mean + self.z * belief.sd, axis=-1)
