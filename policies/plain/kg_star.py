import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel
from policies.maths.choice import best_log_gain
from policies.maths.gain import best_of_rest, log_gain, step_spread
from policies.policy import Effort, IndependentPolicy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class KGStar(IndependentPolicy):
    """KG(*): value an alternative by its best average gain, `max over n of KG(n observations) / n` (Powell 2010).

    n runs up to the remaining budget. One observation is then taken, and the question is asked again. It has no
    parameters, and with no budget n has no limit.

    Example:
        >>> KGStar().needs_budget
        False
    """

    plans_ahead: ClassVar[bool] = True
    needs_budget: ClassVar[bool] = False

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        gap, left = belief.mean - best_of_rest(belief.mean), belief.setting.budget - belief.spent
        return best_log_gain(log_average_gains(gap, belief.variance, belief.noise, left), belief.count)

    def effort(self, setting: Setting) -> Effort:
        return Effort(6e-7 * setting.systems, 10 * setting.systems)


@kernel
def _log_average(gap: float, variance: float, noise: float, observations: int) -> float:
    return log_gain(gap, step_spread(variance, noise / observations)) - math.log(observations)


@kernel
def log_average_gains(gap: Floats, variance: Floats, noise: Floats, left: Ints) -> Floats:
    """Each system's best log average gain, by bisection between closed-form bounds (Frazier and Powell 2010)."""
    gains = np.full(gap.shape, -math.inf)
    for row in range(gap.shape[0]):
        for system in range(gap.shape[1]):
            own = gap[row, system], variance[row, system], noise[row, system]
            if own[1] <= 0 or math.isinf(own[0]):
                continue
            r, unit, most = own[0] ** 2 / own[1], own[2] / (4 * own[1]), max(left[row], 1)
            low = int(min(max(unit * (r - 1 + math.sqrt(1 + 6 * r + r * r)), 1), most))
            high = int(min(unit * (r + 1 + math.sqrt(1 + 10 * r + r * r)) + 1, most))
            while low < high:
                middle = (low + high) // 2
                if _log_average(*own, middle + 1) > _log_average(*own, middle):
                    low = middle + 1
                else:
                    high = middle
            gains[row, system] = _log_average(*own, low)
    return gains
