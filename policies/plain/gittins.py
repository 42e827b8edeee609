from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class Gittins(Policy):
    """Sample the highest approximate Gittins index, for when every observation is also a reward.

    The index is `mean + sqrt(−λ·log γ)·b(ζ)` with `ζ = −σ² / (λ·log γ)`, for a posterior variance σ², a variance λ of
    one observation and a discount γ. It assumes an endless horizon. b is the approximation of Chick and Gans (2009):

    - `ζ / sqrt(2)` up to ζ = 1/7;
    - `exp(−0.02645·(log ζ)² + 0.89106·log ζ − 0.4873)` up to ζ = 100;
    - `sqrt(ζ)·sqrt(2·log ζ − log log ζ − log 16π)` beyond.

    Args:
        discount: The discount γ. By default it is the problem's or, if that is 1, `1 − 1/budget`.

    Raises:
        ValueError: If `discount` is outside (0, 1). From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.gittins import Gittins
        >>> Gittins(discount=0.9)
        Gittins(discount=0.9)

        In a study's config: `policy={use: gittins, discount: 0.9}`.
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
    """The Gittins index less the mean. It is worked out as `sd·b(ζ)/sqrt(ζ)`, to avoid multiplying by a zero noise."""
    with np.errstate(divide="ignore", invalid="ignore"):  # only in branches that are not taken
        zeta = np.nan_to_num(variance / (noise * -np.log(discount)))
        log = np.log(zeta)
        middle = np.exp(-0.02645 * log**2 + (0.89106 - 0.5) * log - 0.4873)
        large = np.sqrt(2 * log - np.log(log) - np.log(16 * np.pi))
    return np.sqrt(variance) * np.where(zeta <= 1 / 7, np.sqrt(zeta / 2), np.where(zeta <= 100, middle, large))
