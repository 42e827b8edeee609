from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.max_variance import MaxVariance
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class Equal(Policy):
    """Sample the systems in turn: every alternative under the first scenario, then under the second, and so on.

    By "precision", the prior counts as earlier observations, so the least precise system is next (Frazier, Powell and
    Dayanik 2008).
    """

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
