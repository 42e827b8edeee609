from dataclasses import dataclass

from policies.arrays import Choices
from policies.beliefs.correlated import CorrelatedBelief
from policies.maths.choice import best_log_gain
from policies.robust.base import RobustPolicy
from policies.setting import Draws


@dataclass(frozen=True)
class MaximumKG(RobustPolicy):
    """Sample the system that reveals most about its own alternative's worst case.

    This is MKG (Zhang and Ding 2016, equation 11). The gain of a system of alternative i is `minⱼ μᵢⱼ − E[minⱼ μ'ᵢⱼ]`.
    `μᵢⱼ` is the posterior mean of alternative i under scenario j, and `μ'ᵢⱼ` is that mean after the observation. The
    gain is never negative and the policy converges, but it spends as readily on poor alternatives as on good ones.

    Raises:
        ValueError: From `check`, if the problem has only one scenario.

    Example:
        >>> from policies.robust.mkg import MaximumKG
        >>> MaximumKG()
        MaximumKG()

        In a study's config: `policy=mkg`.
    """

    def choose(self, belief: CorrelatedBelief, rng: Draws) -> Choices:
        return best_log_gain(belief.log_gains(sign=-1.0), belief.count)
