"""Selection rules: what to recommend. Each goes with any policy."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from policies.arrays import Ints
from policies.beliefs.normal import NormalBelief
from policies.setting import Setting, require

USUAL_ALPHA = 1.96  # Ryzhov, Defourny and Powell give none, and this one fits their Table 1


class SelectionRule(Protocol):
    def select(self, belief: NormalBelief) -> Ints:
        """The alternative that each replication recommends."""


@dataclass(frozen=True)
class BestMean:
    """The best posterior mean, in the worst scenario if there are several."""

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
        return USUAL_ALPHA if self.alpha is None else self.alpha


@cache
def _ellipsoid_radius(dimensions: int, epsilon: float) -> float:
    from scipy.special import chdtri

    return float(np.sqrt(chdtri(dimensions, epsilon)))


@dataclass(frozen=True)
class RiskAverse(RiskAversion):
    """The best `mean − α·sd` (Ryzhov, Defourny and Powell 2012, Proposition 1)."""

    def select(self, belief: NormalBelief) -> Ints:
        return np.argmax(belief.worst_case(belief.mean - self.penalty(belief.setting) * belief.sd), axis=-1)
