"""Selection rules: what to recommend. Each goes with any policy."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from policies.arrays import Ints
from policies.beliefs.normal import NormalBelief
from policies.setting import Setting, require

DEFAULT_ALPHA = 1.96  # Ryzhov, Defourny and Powell (2012) do not state their α. This value fits their Table 1.


class SelectionRule(Protocol):
    def select(self, belief: NormalBelief) -> Ints:
        """The alternative that each replication recommends."""


@dataclass(frozen=True)
class BestMean:
    """Recommend the best posterior mean, in the worst scenario if there are several.

    The selection is `argmaxᵢ minⱼ μᵢⱼ`, where `μᵢⱼ` is the posterior mean of alternative i under scenario j. Ties go to
    the first alternative. It is the default, unless the policy has a selection of its own.

    With one scenario the rule is folklore. With several it is that of Zhang and Ding (2016).

    Example:
        >>> from policies.selection import BestMean
        >>> BestMean()
        BestMean()

        In a study's config: `policy={use: kg, selection: best_mean}`.
    """

    def select(self, belief: NormalBelief) -> Ints:
        return np.argmax(belief.worst_case(belief.mean), axis=-1)


@dataclass(frozen=True)
class RiskAversion:
    """A penalty of `alpha` standard deviations, or the one that covers all means with probability `1 − epsilon`."""

    alpha: float | None = None
    epsilon: float | None = None

    def __post_init__(self) -> None:
        require(self.alpha is None or self.epsilon is None, "give alpha or epsilon, not both")
        require(self.alpha is None or self.alpha >= 0, "alpha must be at least 0")
        require(self.epsilon is None or 0 < self.epsilon < 1, "epsilon must lie strictly between 0 and 1")

    def penalty(self, setting: Setting) -> float:
        if self.epsilon is not None:
            return _ellipsoid_radius(setting.systems, self.epsilon)
        return DEFAULT_ALPHA if self.alpha is None else self.alpha


@cache
def _ellipsoid_radius(dimensions: int, epsilon: float) -> float:
    from scipy.special import chdtri

    return float(np.sqrt(chdtri(dimensions, epsilon)))


@dataclass(frozen=True)
class RiskAverse(RiskAversion):
    """Recommend the best `mean − α·sd`, in the worst scenario if there are several.

    The mean and sd are the posterior's, so a well known alternative can win over one that looks better but is uncertain
    (Ryzhov, Defourny and Powell 2012, Proposition 1). The policy `rkg` samples for this rule.

    Args:
        alpha: The penalty α, in posterior standard deviations. It is 1.96 if neither this nor `epsilon` is given.
        epsilon: Sets α so that an ellipsoid of that radius holds all M true means with probability `1 − epsilon`: α² is
            that quantile of χ² with M degrees of freedom, where M is the number of systems.

    Raises:
        ValueError: If both `alpha` and `epsilon` are given, if `alpha` is negative, or if `epsilon` is outside (0, 1).

    Example:
        >>> from policies.selection import RiskAverse
        >>> RiskAverse(epsilon=0.05)
        RiskAverse(alpha=None, epsilon=0.05)

        In a study's config: `policy={use: kg, selection: {use: risk_averse, epsilon: 0.05}}`.
    """

    def select(self, belief: NormalBelief) -> Ints:
        return np.argmax(belief.worst_case(belief.mean - self.penalty(belief.setting) * belief.sd), axis=-1)
