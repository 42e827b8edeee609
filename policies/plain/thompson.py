from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Effort, IndependentPolicy
from policies.setting import Draws, Setting, require

REDRAWS = 8


@dataclass(frozen=True)
class Thompson(IndependentPolicy):
    """Sample the alternative that is best in one draw from the belief (Thompson 1933).

    The choice is `argmax(mean + sd·Z)`, with an independent standard normal Z for each alternative. So each is sampled
    with its posterior probability of being the best. Any correlation in the prior is left out.

    Raises:
        ValueError: From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.thompson import Thompson
        >>> Thompson()
        Thompson()

        In a study's config: `policy=thompson`.
    """

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.mean + belief.sd * rng.normal(belief.setting.systems), axis=-1)


@dataclass(frozen=True)
class TopTwoThompson(Thompson):
    """Sample Thompson's choice with probability `beta`, and otherwise a challenger to it (Russo 2016).

    Thompson's choice is `argmax(mean + sd·Z)`, with an independent standard normal Z for each alternative. The
    challenger is the first different winner of new such draws. Any correlation in the prior is left out.

    Once the belief is nearly sure, a different winner can take very many draws. So this project stops after 8, and
    takes the alternative that is most likely to beat the first choice.

    Args:
        beta: The probability of sampling the first choice. At 1 this is Thompson sampling.

    Raises:
        ValueError: If `beta` is outside (0, 1]. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.thompson import TopTwoThompson
        >>> TopTwoThompson(beta=0.7)
        TopTwoThompson(beta=0.7)

        In a study's config: `policy={use: top_two_thompson, beta: 0.7}`.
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
