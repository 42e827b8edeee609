"""MKG with a weight for each alternative: how much its worst case says about the best worst case."""

from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.draws import WorstCaseDraws
from policies.compiled import vector_kernel
from policies.maths.choice import best_log_gain
from policies.policy import Effort
from policies.robust.base import RobustPolicy
from policies.setting import Draws, Observations, Setting, require

# The paper needs positive weights. Alternatives whose fitted weight is zero are then ranked by their gains alone.
SMALLEST_WEIGHT = 1e-12


@dataclass(frozen=True)
class WeightedKG(RobustPolicy):
    """Sample the largest `mkg` gain, weighted once by how much each alternative matters to the best worst case.

    This is MWKG (Zhang and Ding 2016). The score of a system of alternative i is `wᵢ·(minⱼ μᵢⱼ − E[minⱼ μ'ᵢⱼ])`. `μᵢⱼ`
    is the posterior mean of alternative i under scenario j, and `μ'ᵢⱼ` is that mean after the observation. The weights
    `wᵢ ≥ 0` are the least-squares fit of `maxᵢ minⱼ θᵢⱼ ≈ c + Σ wᵢ·minⱼ θᵢⱼ` to draws θ from the belief, which is the
    paper's equation 13 with its sign corrected.

    The weights are fitted only to the first belief, so it suits problems where that already separates the alternatives.

    Args:
        draws: The number of draws from the belief to which the weights are fitted.

    Raises:
        ValueError: If `draws` is below 2. From `check`, if the problem has only one scenario.

    Example:
        >>> from policies.robust.weighted_kg import WeightedKG
        >>> WeightedKG(draws=500)
        WeightedKG(draws=500)

        In a study's config: `policy={use: mwkg, draws: 500}`.
    """

    draws: int = 1000

    def __post_init__(self) -> None:
        require(self.draws >= 2, "draws must be at least 2")

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> CorrelatedBelief:
        belief = super().believe(setting, first_stage, rng)
        draws = WorstCaseDraws(rng.normal(setting.alternatives, setting.scenarios, self.draws))
        self._remember(belief, draws)
        return belief

    def _remember(self, belief: CorrelatedBelief, draws: WorstCaseDraws) -> None:
        belief.memo("weights", lambda: fit_weights(draws.refresh(belief)))

    def _weights(self, belief: CorrelatedBelief) -> Floats:
        return belief.recall("weights")

    def choose(self, belief: CorrelatedBelief, rng: Draws) -> Choices:
        log_weight = np.log(np.maximum(self._weights(belief), SMALLEST_WEIGHT))
        gains = belief.by_scenario(belief.log_gains(sign=-1.0)) + log_weight[..., None]
        return best_log_gain(gains.reshape(belief.mean.shape), belief.count)

    def effort(self, setting: Setting) -> Effort:
        seconds, numbers = super().effort(setting)
        return Effort(seconds, numbers + setting.systems * self.draws)


@dataclass(frozen=True)
class AdaptiveWeightedKG(WeightedKG):
    """Sample the largest `mkg` gain, weighted by how much each alternative now matters to the best worst case.

    This is MAWKG (Zhang and Ding 2016). The score of a system of alternative i is `wᵢ·(minⱼ μᵢⱼ − E[minⱼ μ'ᵢⱼ])`. `μᵢⱼ`
    is the posterior mean of alternative i under scenario j, and `μ'ᵢⱼ` is that mean after the observation. The weights
    `wᵢ ≥ 0` are the least-squares fit of `maxᵢ minⱼ θᵢⱼ ≈ c + Σ wᵢ·minⱼ θᵢⱼ` to draws θ from the belief. Unlike in
    `mwkg`, they are fitted again before every observation.

    Args:
        draws: The number of draws from the belief to which the weights are fitted. Every fit makes them from the same
            standard normals.

    Raises:
        ValueError: If `draws` is below 2. From `check`, if the problem has only one scenario.

    Example:
        >>> from policies.robust.weighted_kg import AdaptiveWeightedKG
        >>> AdaptiveWeightedKG(draws=500)
        AdaptiveWeightedKG(draws=500)

        In a study's config: `policy={use: mawkg, draws: 500}`.
    """

    def _remember(self, belief: CorrelatedBelief, draws: WorstCaseDraws) -> None:
        belief.memo("draws", lambda: draws)

    def _weights(self, belief: CorrelatedBelief) -> Floats:
        return fit_weights(belief.recall("draws").refresh(belief))

    def effort(self, setting: Setting) -> Effort:
        seconds, numbers = super().effort(setting)
        return Effort(seconds + 5e-10 * self.draws * (setting.alternatives**2 + setting.scenarios**2), numbers)


@vector_kernel
def fit_weights(worst: Floats) -> Floats:
    """Least squares of `maxᵢ worstᵢ` on `c + Σ wᵢ·worstᵢ` with w ≥ 0. `worst` is (replication, alternative, draw).

    This is the paper's equation 13 with its sign corrected.
    """
    rows, size, draws = worst.shape
    weights = np.zeros((rows, size))
    centred, best = np.empty((size, draws)), np.empty(draws)
    gram, residual = np.empty((size, size)), np.empty(size)
    for row in range(rows):
        for i in range(size):
            line, total = worst[row, i], 0.0
            for draw in range(draws):
                total += line[draw]
                best[draw] = line[draw] if i == 0 or line[draw] > best[draw] else best[draw]
            for draw in range(draws):
                centred[i, draw] = line[draw] - total / draws
        for i in range(size):
            residual[i] = _dot(centred[i], best, best[0])
            for j in range(i + 1):
                gram[i, j] = gram[j, i] = _dot(centred[i], centred[j], 0.0)
        # Alternatives are independent, so the matrix is nearly diagonal and coordinate descent ends in a few passes.
        for _ in range(1000):
            largest_move = 0.0
            for i in range(size):
                move = max(residual[i] / gram[i, i], -weights[row, i]) if gram[i, i] > 0 else 0.0
                weights[row, i] += move
                largest_move = max(largest_move, abs(move))
                for j in range(size):
                    residual[j] -= move * gram[i, j]
            if largest_move < 1e-10:
                break
    return weights


@vector_kernel
def _dot(centred: Floats, other: Floats, origin: float) -> float:
    total = 0.0
    for draw in range(len(centred)):
        total += centred[draw] * (other[draw] - origin)
    return total
