from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class MaxVariance(Policy):
    """Sample the system whose mean is least certain: `argmax variance`, with the posterior variance.

    It estimates all means equally well, whether or not they could be the best, and applies to any problem. The rule is
    folklore. Zhang and Ding (2016) use it as a baseline.

    Example:
        >>> from policies.max_variance import MaxVariance
        >>> MaxVariance()
        MaxVariance()

        In a study's config: `policy=max_variance`.
    """

    serves_any_goal: ClassVar[bool] = True
    serves_routes: ClassVar[bool] = True

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.variance, axis=-1)
