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
    """The knowledge gradient of `max(mean − α·sd)` (Ryzhov, Defourny and Powell 2012, equations 14 and 15)."""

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
