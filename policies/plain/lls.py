import math
from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Flags, Floats
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel
from policies.maths.gain import top_two
from policies.policy import Effort, IndependentPolicy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class LinearLossSequential(IndependentPolicy):
    """Share out each stage's observations so as to lower a bound on the expected opportunity cost.

    This is LL(S) of Chick and Inoue (2001), for known variance as in appendix B of Frazier, Powell and Dayanik (2008).
    It makes each alternative's total proportional to `sqrt(λᵢ·γᵢ)`, where λᵢ is the variance of one observation. For a
    rival, `γᵢ = φ(gapᵢ/sᵢ) / sᵢ`, where gapᵢ is how far its mean is behind the leader's and sᵢ² is the posterior
    variance of that gap. The leader's γ is the sum of the others'.

    A total includes the observations that the belief is already worth. Alternatives that are above their share are left
    out of the stage, and the shares of the rest are rounded by largest remainders. Any correlation in the prior is left
    out.

    Args:
        tau: The number of observations in a stage.

    Raises:
        ValueError: If `tau` is below 1. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.lls import LinearLossSequential
        >>> LinearLossSequential(tau=10)
        LinearLossSequential(tau=10)

        In a study's config: `policy={use: lls, tau: 10}`.
    """

    tau: int = 1

    def __post_init__(self) -> None:
        require(self.tau >= 1, "tau must be at least 1")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return _choose(belief.mean, belief.variance, belief.noise, self.tau)

    def effort(self, setting: Setting) -> Effort:
        return Effort(1e-7 * setting.systems, 10 * setting.systems)


@kernel
def _choose(mean: Floats, variance: Floats, noise: Floats, tau: int) -> Choices:
    choices = np.empty((len(mean), tau), np.int64)
    for row in range(len(mean)):
        share = stage_shares(mean[row], variance[row], noise[row], tau)
        for column in range(tau):  # rounds by largest remainders
            choices[row, column] = largest = top_two(share)[0]
            share[largest] -= 1
    return choices


@kernel
def _fill_gammas(mean: Floats, variance: Floats, leader: int, included: Flags, gamma: Floats) -> None:
    """Fill `gamma` with each included rival's γ, divided by the largest so that they cannot all underflow."""
    largest = -math.inf
    for system in range(len(mean)):
        gamma[system] = -math.inf
        if included[system] and system != leader:
            spread = variance[system] + (variance[leader] if included[leader] else 0.0)
            gamma[system] = -(math.log(spread) + (mean[leader] - mean[system]) ** 2 / spread) / 2
            largest = max(largest, gamma[system])
    for system in range(len(mean)):
        gamma[system] = math.exp(gamma[system] - largest) if gamma[system] > -math.inf else 0.0


@kernel
def stage_shares(mean: Floats, variance: Floats, noise: Floats, tau: int) -> Floats:
    """Each alternative's observations before rounding. Any with a negative share is left out, and the rest redone."""
    size, leader = len(mean), top_two(mean)[0]
    included, gamma, share = variance > 0, np.empty(size), np.zeros(size)
    _fill_gammas(mean, variance, leader, included, gamma)
    while True:
        rivals = total = 0.0
        pool = float(tau)
        for system in range(size):
            if included[system]:
                pool += noise[system] / variance[system]
                if system != leader:
                    rivals += gamma[system]
        gamma[leader] = rivals
        for system in range(size):
            share[system] = math.sqrt(noise[system] * gamma[system]) if included[system] else 0.0
            total += share[system]
        if total == 0:  # no noise, or no rival left: the least certain alternative gets the whole stage
            share[top_two(variance * included)[0]] = tau
            return share
        had_leader, dropped = included[leader], False
        for system in range(size):
            if included[system]:
                share[system] = share[system] * pool / total - noise[system] / variance[system]
                if share[system] < 0:
                    included[system], dropped = False, True
        if not dropped:
            return share
        if had_leader and not included[leader]:
            _fill_gammas(mean, variance, leader, included, gamma)
