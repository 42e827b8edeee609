from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Effort, IndependentPolicy
from policies.setting import Draws, Setting, require

REDRAWS = 8


@dataclass(frozen=True)
class Thompson(IndependentPolicy):
    """Sample the alternative that is best in one draw from the belief (Thompson 1933)."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.mean + belief.sd * rng.normal(belief.setting.systems), axis=-1)


@dataclass(frozen=True)
class TopTwoThompson(Thompson):
    """With probability `beta` sample Thompson's choice, and else the first different winner of new draws (Russo 2016).

    Once the belief is sure, that could take for ever. After a few draws the challenger is therefore the alternative
    most likely to beat the first choice.
    """

    beta: float = 0.5

    def __post_init__(self) -> None:
        require(0 < self.beta <= 1, "beta must be above 0 and at most 1")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        first, rows = super().choose(belief, rng), np.arange(len(belief.mean))
        spread = np.sqrt(belief.variance + belief.variance[rows, first, None])
        lead = np.divide(
            belief.mean - belief.mean[rows, first, None], spread, out=np.full(spread.shape, -np.inf), where=spread > 0
        )
        lead[rows, first] = -np.inf
        redrawn = np.argmax(
            belief.mean[:, None] + belief.sd[:, None] * rng.normal(REDRAWS, belief.setting.systems), axis=-1
        )
        challengers = np.column_stack([redrawn, lead.argmax(axis=-1)])
        challenger = challengers[rows, np.argmax(challengers != first[:, None], axis=-1)]
        return np.where(rng.uniform() < self.beta, first, challenger)

    def effort(self, setting: Setting) -> Effort:
        return Effort(1.5e-8 * (REDRAWS + 2) * setting.systems, 40 * setting.systems)
