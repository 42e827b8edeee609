from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.policy import Effort
from policies.risk.base import RiskSetPolicy, share_ahead
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class NaiveMonteCarlo(RiskSetPolicy):
    """Infer a risk set by sampling all systems equally, and taking their sample means for the truth.

    This is the baseline of Song (2019). The risk set holds the alternatives that beat the candidate by more than δ with
    probability over α. That probability is estimated as the share of scenarios in which
    `sample mean − candidate's sample mean > δ`.

    The first stage is one observation of every system. Each later step samples every alternative under the next
    scenario.

    Raises:
        ValueError: From `check`, if the problem has no input data.

    Example:
        >>> from policies.risk.naive_mc import NaiveMonteCarlo
        >>> NaiveMonteCarlo()
        NaiveMonteCarlo()

        In a study's config: `risk_policy=naive_mc`.
    """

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
