import math
from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel
from policies.maths.choice import best_log_gain
from policies.maths.gain import log_add, log_gain, top_two
from policies.policy import Effort, IndependentPolicy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class OcbaLinearLoss(IndependentPolicy):
    """Sample the alternatives that most lower a bound on the expected opportunity cost.

    This is OCBA for linear loss (He, Chick and Chen 2007). The bound is `Σ sᵢ·f(−gapᵢ/sᵢ)` over the leader's rivals,
    with `f(z) = z·Φ(z) + φ(z)`. gapᵢ is how far a rival's mean is behind the leader's, and sᵢ² is the sum of their
    posterior variances. Each alternative is scored by how far the bound would fall if it alone got `tau` more
    observations and no mean moved. Any correlation in the prior is left out.

    Args:
        m: The number of alternatives sampled in a stage.
        tau: The number of observations that each of them gets.

    Raises:
        ValueError: If `m` or `tau` is below 1. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.ocba_ll import OcbaLinearLoss
        >>> OcbaLinearLoss(m=2, tau=5)
        OcbaLinearLoss(m=2, tau=5)

        In a study's config: `policy={use: ocba_ll, m: 2, tau: 5}`.
    """

    m: int = 1
    tau: int = 1

    def __post_init__(self) -> None:
        require(self.m >= 1 and self.tau >= 1, "m and tau must be at least 1")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        reductions = log_reductions(belief.mean, belief.variance, belief.noise / self.tau)
        if self.m == 1:
            chosen = best_log_gain(reductions, belief.count)[:, None]
        else:
            chosen = np.argsort(-reductions, axis=-1, kind="stable")[:, : self.m]
        return np.tile(chosen, self.tau)

    def effort(self, setting: Setting) -> Effort:
        return Effort(2.5e-7 * setting.systems, 10 * setting.systems)


@kernel
def _after(variance: float, noise: float) -> float:
    return variance * noise / (variance + noise) if variance > 0 else 0.0


@kernel
def _log_drop(log_before: float, gap: float, variance_after: float) -> float:
    log_after = log_gain(gap, math.sqrt(variance_after))
    return log_before + math.log(-math.expm1(log_after - log_before)) if log_after < log_before else -math.inf


@kernel
def log_reductions(mean: Floats, variance: Floats, noise: Floats) -> Floats:
    reductions = np.full(mean.shape, -math.inf)
    for row in range(len(mean)):
        leader, best, _ = top_two(mean[row])
        leader_now, leader_after = variance[row, leader], _after(variance[row, leader], noise[row, leader])
        for system in range(mean.shape[1]):
            if system != leader:
                gap, own = best - mean[row, system], variance[row, system]
                before = log_gain(gap, math.sqrt(own + leader_now))
                reductions[row, system] = _log_drop(before, gap, _after(own, noise[row, system]) + leader_now)
                if before > reductions[row, leader] - 40:
                    drop = _log_drop(before, gap, own + leader_after)
                    reductions[row, leader] = log_add(reductions[row, leader], drop)
    return reductions
