from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices
from policies.beliefs.sample import SampleBelief
from policies.maths.gain import best_of_rest
from policies.policy import Policy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class UcbE(Policy):
    """Sample the highest upper confidence bound, `mean + sqrt(a / n)` (Audibert, Bubeck and Munos 2010).

    `mean` is the sample mean of the alternative's n observations. Any prior is ignored, so there is always a first
    stage.

    The paper's error bound is best at `a = (25/36)·(budget − M) / Σ gapᵢ⁻²` for M alternatives, where gapᵢ is the
    distance from a mean to the best other mean.

    Args:
        a: How much to explore, in squared units of the outputs. By default the paper's value is estimated at every
            step, with no gap taken as smaller than the standard error of the alternative's mean.

    Raises:
        ValueError: If `a` is not above 0. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.ucb_e import UcbE
        >>> UcbE(a=2.0)
        UcbE(a=2.0)

        In a study's config: `policy={use: ucb_e, a: 2.0}`.
    """

    plans_ahead: ClassVar[bool] = True
    a: float | None = None

    def __post_init__(self) -> None:
        require(self.a is None or self.a > 0, "a must be above 0")

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        squared_gaps = np.maximum((belief.mean - best_of_rest(belief.mean)) ** 2, belief.variance)
        hardness = (1 / np.clip(squared_gaps, 1e-200, 1e200)).sum(axis=-1, keepdims=True)
        a = self.a or 25 / 36 * (belief.setting.budget - belief.setting.systems) / hardness
        return np.argmax(belief.mean + np.sqrt(a / belief.count), axis=-1)
