from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class Gittins(Policy):
    """Sample the highest Gittins index, by the approximation of Chick and Gans (2009).

    The index is `mean + σ_ε·sqrt(−log γ)·b(ζ)` with `ζ = −variance / (noise·log γ)`. The discount γ is the problem's by
    default or, where rewards are not discounted, `1 − 1/budget`.
    """

    plans_ahead: ClassVar[bool] = True
    discount: float | None = None

    def __post_init__(self) -> None:
        require(self.discount is None or 0 < self.discount < 1, "discount must lie strictly between 0 and 1")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        setting = belief.setting
        discount = self.discount or (setting.discount if setting.discount < 1 else 1 - 1 / max(setting.budget, 2))
        return np.argmax(belief.mean + bonus(belief.variance, belief.noise, discount), axis=-1)


def bonus(variance: Floats, noise: Floats, discount: float) -> Floats:
    """Written as `sd·b(ζ)/sqrt(ζ)`, which stays finite without noise."""
    with np.errstate(divide="ignore", invalid="ignore"):  # only in branches that are not taken
        zeta = np.nan_to_num(variance / (noise * -np.log(discount)))
        log = np.log(zeta)
        middle = np.exp(-0.02645 * log**2 + (0.89106 - 0.5) * log - 0.4873)
        large = np.sqrt(2 * log - np.log(log) - np.log(16 * np.pi))
    return np.sqrt(variance) * np.where(zeta <= 1 / 7, np.sqrt(zeta / 2), np.where(zeta <= 100, middle, large))
