from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.policy import Effort
from policies.risk.base import RiskSetPolicy
from policies.risk.belief import ProcessBelief
from policies.risk.srsi import Srsi
from policies.setting import Draws, Observations, Setting

SHARE = 0.2  # the final share of the budget, which goes to the worst-case search
WIDTH = 2.0  # of the confidence bounds, in standard deviations


@dataclass(frozen=True)
class WithWorstCase(RiskSetPolicy):
    """SRSI, and then a search of the same belief for the best worst case, which SRSI has no reason to look at.

    That search takes the alternative whose worst case could be best, in the scenario that could be its worst
    (StableOpt, Bogunovic et al. 2018).
    """

    plans_ahead: ClassVar[bool] = True
    srsi: Srsi

    @property
    def name(self) -> str:
        return self.srsi.name

    def effort(self, setting: Setting) -> Effort:
        return self.srsi.effort(setting)

    def first_stage(self, setting: Setting) -> Ints:
        return self.srsi.first_stage(setting)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> ProcessBelief:
        return self.srsi.believe(setting, first_stage, rng)

    def probabilities(self, belief: ProcessBelief, delta: float) -> Floats:
        return self.srsi.probabilities(belief, delta)

    def choose(self, belief: ProcessBelief, rng: Draws) -> Choices:
        if belief.spent.min() < (1 - SHARE) * belief.setting.budget:
            return self.srsi.choose(belief, rng)
        alternative = belief.worst_case(belief.mean + WIDTH * belief.sd).argmax(axis=-1)
        lower = belief.by_scenario(belief.mean - WIDTH * belief.sd)
        scenario = lower[np.arange(len(alternative)), alternative].argmin(axis=-1)
        return np.tile((alternative * belief.setting.scenarios + scenario)[:, None], self.srsi.repeats)
