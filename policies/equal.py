from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class Equal(Policy):
    """Sample the systems in turn: every alternative under the first scenario, then under the second, and so on."""

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        alternatives, scenarios = belief.setting.alternatives, belief.setting.scenarios
        count = belief.count.reshape(-1, alternatives, scenarios).swapaxes(1, 2)
        scenario, alternative = np.divmod(np.argmin(count.reshape(len(count), -1), axis=-1), alternatives)
        return alternative * scenarios + scenario
