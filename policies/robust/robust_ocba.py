from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.robust.base import RobustPolicy
from policies.setting import Draws


@dataclass(frozen=True)
class RobustOcba(Policy):
    """Sample towards the asymptotically optimal allocation for the best worst case (Gao, Xiao, Zhou and Chen 2017).

    The leader is the alternative with the best worst-case mean. Each of its scenarios is paired with each rival's worst
    scenario, and the pair with the smallest `gap² / (sum of the two posterior variances)` is taken. The leader's system
    of that pair is sampled if `Σ n²/λ` is smaller over the leader's scenarios than over the rivals' worst ones, and
    otherwise the rival's. λ is the variance of one observation, and `n = λ / posterior variance` is the number of
    observations that the belief is worth.

    It suits long runs, but does not return to a rival's scenario that looks harmless. With no prior it uses each
    system's own sample mean and variance, and does not link the scenarios.

    Raises:
        ValueError: From `check`, if the problem has only one scenario.

    Example:
        >>> from policies.robust.robust_ocba import RobustOcba
        >>> RobustOcba()
        RobustOcba()

        In a study's config: `policy=robust_ocba`.
    """

    check = RobustPolicy.check

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        mean, variance = belief.by_scenario(belief.mean), belief.by_scenario(belief.variance)
        rows, (_, alternatives, scenarios) = np.arange(len(mean)), mean.shape
        worst = mean.argmin(axis=-1)
        critical = rows[:, None], np.arange(alternatives), worst
        leader = mean[critical].argmax(axis=-1)

        spread = variance[rows, leader, None] + variance[critical][..., None]
        gap = mean[rows, leader, None] - mean[critical][..., None]
        separation = np.divide(gap**2, spread, out=np.full(gap.shape, np.inf), where=spread > 0)
        separation[rows, leader] = np.inf
        rival, scenario = np.divmod(separation.reshape(len(mean), -1).argmin(axis=-1), scenarios)

        # n²/noise, with n the number of observations that the belief is worth
        weight = belief.by_scenario(
            np.divide(belief.noise, belief.variance**2, out=np.zeros_like(belief.noise), where=belief.variance > 0)
        )
        rivals_weight = weight[critical].sum(axis=-1) - weight[critical][rows, leader]
        leaders_turn = (weight[rows, leader].sum(axis=-1) < rivals_weight) & (variance[rows, leader, scenario] > 0)
        leaders_turn |= variance[critical][rows, rival] == 0
        return np.where(leaders_turn, leader * scenarios + scenario, rival * scenarios + worst[rows, rival])
