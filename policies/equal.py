from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.max_variance import MaxVariance
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class Equal(Policy):
    """Sample the systems in turn, so that all get the same number of observations.

    The next system is `argmin count`. The order is every alternative under the first scenario, then under the second,
    and so on. It applies to any problem.

    Equal allocation is folklore, and the usual baseline. The form by precision is that of Frazier, Powell and Dayanik
    (2008).

    Args:
        by: What to make equal. "count" is the number of observations. "precision" counts the prior as earlier
            observations, so the system with the largest posterior variance is next.

    Example:
        >>> from policies.equal import Equal
        >>> Equal(by="precision")
        Equal(by='precision')

        In a study's config: `policy={use: equal, by: precision}`.
    """

    serves_any_goal: ClassVar[bool] = True
    serves_routes: ClassVar[bool] = True
    by: Literal["count", "precision"] = "count"

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        if self.by == "precision":
            return MaxVariance().choose(belief, rng)
        alternatives, scenarios = belief.setting.alternatives, belief.setting.scenarios
        count = belief.count.reshape(-1, alternatives, scenarios).swapaxes(1, 2)
        scenario, alternative = np.divmod(np.argmin(count.reshape(len(count), -1), axis=-1), alternatives)
        return alternative * scenarios + scenario
