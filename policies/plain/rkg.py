from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.normal import NormalBelief
from policies.maths.choice import best_log_gain
from policies.maths.gain import best_of_rest, log_gains, step_spreads
from policies.policy import IndependentPolicy
from policies.selection import RiskAversion
from policies.setting import Draws


@dataclass(frozen=True)
class RobustKG(RiskAversion, IndependentPolicy):
    """Sample the alternative where one observation is expected to raise `max(mean − α·sd)` most.

    This is the knowledge gradient of a risk-averse selection (Ryzhov, Defourny and Powell 2012, equations 14 and 15).
    The gain is `σ̃·f(−|after − rival| / σ̃) + max(after − max(now, rival), 0)`, with `f(z) = z·Φ(z) + φ(z)`. `now` is
    the alternative's `mean − α·sd`, `after` is the same with the sd that one more observation would leave, and `rival`
    is the best `now` of the others. σ̃ is the standard deviation of the change that the observation makes to the mean.

    It is for plain problems, despite its name. Any correlation in the prior is left out. It still recommends the best
    mean, unless it is given the `risk_averse` selection rule, which takes its own α.

    Args:
        alpha: The penalty α, in posterior standard deviations. It is 1.96 if neither this nor `epsilon` is given.
        epsilon: Sets α so that an ellipsoid of that radius holds all M true means with probability `1 − epsilon`: α² is
            that quantile of χ² with M degrees of freedom, where M is the number of systems.

    Raises:
        ValueError: If both `alpha` and `epsilon` are given, if `alpha` is negative, or if `epsilon` is outside (0, 1).
            From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.rkg import RobustKG
        >>> RobustKG(alpha=1.5)
        RobustKG(alpha=1.5, epsilon=None)

        In a study's config: `policy={use: rkg, alpha: 1.5}`.
    """

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return best_log_gain(self.log_gains(belief), belief.count)

    def log_gains(self, belief: NormalBelief) -> Floats:
        alpha, sd = self.penalty(belief.setting), belief.sd
        spread = step_spreads(belief.variance, belief.noise)
        now = belief.mean - alpha * sd
        rival = best_of_rest(now)
        after = belief.mean - alpha * np.sqrt(np.maximum(belief.variance - spread**2, 0))
        certain_gain = np.maximum(after - np.maximum(rival, now), 0)
        with np.errstate(divide="ignore"):
            return np.logaddexp(log_gains(after - rival, spread), np.log(certain_gain))
