from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.policy import Effort
from policies.risk.base import RiskSetPolicy, share_ahead
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class NaiveMonteCarlo(RiskSetPolicy):
    """Sample all systems equally, a scenario at a time, and take their sample means for the truth (Song 2019)."""

    def first_stage(self, setting: Setting) -> Ints:
        return np.arange(setting.systems)

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        setting = belief.setting
        scenario = belief.spent // setting.alternatives % setting.scenarios
        return np.arange(setting.alternatives) * setting.scenarios + scenario[:, None]

    def probabilities(self, belief: SampleBelief, delta: float) -> Floats:
        assert belief.setting.question is not None
        return share_ahead(belief.by_scenario(belief.mean), belief.setting.question.candidates, delta)

    def effort(self, setting: Setting) -> Effort:
        return Effort(1e-7, 10 * setting.systems)
