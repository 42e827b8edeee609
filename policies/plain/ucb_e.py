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
    """Sample the highest `mean + sqrt(a / n)` (Audibert, Bubeck and Munos 2010).

    Their bound is best at `a = (25/36)·(budget − M) / Σ gapᵢ⁻²`. Unless `a` is given, that is estimated at every step,
    with no gap taken as smaller than its standard error.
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
