from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class OnlineKG(Policy):
    """Sample the highest `mean + horizon·KG`, for when every observation is also a reward (Powell 2010).

    The posterior mean is the reward expected now. KG is the knowledge gradient: the expected rise in the best mean,
    from which all later rewards gain. It uses any correlation in the prior. The horizon is the number of observations
    left after this one or, with a discount γ < 1, `γ / (1 − γ)`.

    Args:
        discount: The discount γ of rewards, with 1 for none. By default it is the problem's.

    Raises:
        ValueError: If `discount` is outside (0, 1]. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.online_kg import OnlineKG
        >>> OnlineKG(discount=0.9)
        OnlineKG(discount=0.9)

        In a study's config: `policy={use: online_kg, discount: 0.9}`.
    """

    plans_ahead: ClassVar[bool] = True
    discount: float | None = None

    def __post_init__(self) -> None:
        require(self.discount is None or 0 < self.discount <= 1, "discount must be above 0 and at most 1")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        discount = self.discount or belief.setting.discount
        horizon = discount / (1 - discount) if discount < 1 else belief.setting.budget - belief.spent[:, None] - 1
        return np.argmax(belief.mean + horizon * np.exp(belief.log_gains()), axis=-1)
