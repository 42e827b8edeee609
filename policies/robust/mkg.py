from dataclasses import dataclass

from policies.arrays import Choices
from policies.beliefs.correlated import CorrelatedBelief
from policies.maths.choice import best_log_gain
from policies.robust.base import RobustPolicy
from policies.setting import Draws


@dataclass(frozen=True)
class MaximumKG(RobustPolicy):
    """Sample the system that most reveals its own alternative's worst case (Zhang and Ding 2016, equation 11)."""

    def choose(self, belief: CorrelatedBelief, rng: Draws) -> Choices:
        return best_log_gain(belief.log_gains(sign=-1.0), belief.count)
