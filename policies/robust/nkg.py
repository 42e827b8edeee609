import math
from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.correlated import CorrelatedBelief
from policies.compiled import kernel
from policies.maths.choice import best_log_gain
from policies.maths.envelope import HEIGHT, SLOPE, START, upper_envelope
from policies.maths.gain import best_of_rest, log_add, log_f
from policies.policy import Effort
from policies.robust.base import RobustPolicy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class NaiveKG(RobustPolicy):
    """Sample the system that is expected to raise the best worst-case posterior mean most.

    This is NKG (Zhang and Ding 2016). The gain is `E[maxᵢ minⱼ μ'ᵢⱼ] − maxᵢ minⱼ μᵢⱼ`. `μᵢⱼ` is the posterior mean of
    alternative i under scenario j, and `μ'ᵢⱼ` is that mean after the observation.

    The gain can be negative, so the policy can prefer a system that it already knows, and stay there. It is here for
    comparison. To solve a problem, use `expected_worst_kg`.

    Raises:
        ValueError: From `check`, if the problem has only one scenario.

    Example:
        >>> from policies.robust.nkg import NaiveKG
        >>> NaiveKG()
        NaiveKG()

        In a study's config: `policy=nkg`.
    """

    def choose(self, belief: CorrelatedBelief, rng: Draws) -> Choices:
        sign, log_size = signed_log_gains(belief)
        rank = np.where(sign == sign.max(axis=-1, keepdims=True), sign * log_size, -np.inf)
        return best_log_gain(rank, belief.count)

    def effort(self, setting: Setting) -> Effort:
        return Effort(5e-8 * setting.systems * setting.scenarios, super().effort(setting).numbers)


def signed_log_gains(belief: CorrelatedBelief) -> tuple[Floats, Floats]:
    """Each system's expected improvement as `sign * exp(log_size)`."""
    rivals = best_of_rest(belief.worst_case(belief.mean))
    return _signed_log_gains(-belief.by_scenario(belief.mean), belief.covariance, belief.noise, -rivals)


@kernel
def _signed_log_gains(cost: Floats, covariance: Floats, noise: Floats, rival_cost: Floats) -> tuple[Floats, Floats]:
    sign, log_size = np.zeros(noise.shape), np.zeros(noise.shape)
    rows, alternatives, scenarios = cost.shape
    lines = np.empty((3, scenarios))
    for row in range(rows):
        for system in range(alternatives * scenarios):
            alternative, scenario = divmod(system, scenarios)
            column = covariance[row, alternative, scenario]
            if column[scenario] > 0:
                scale = 1 / math.sqrt(column[scenario] + noise[row, system])
                kept = upper_envelope(cost[row, alternative], column, scale, lines)
                gain, loss = _corner_sums(lines, kept, rival_cost[row, alternative])
                if gain != loss:
                    sign[row, system] = 1.0 if gain > loss else -1.0
                    log_size[row, system] = max(gain, loss) + math.log(-math.expm1(-abs(gain - loss)))
    return sign, log_size


@kernel
def _corner_sums(lines: Floats, kept: int, cap: float) -> tuple[float, float]:
    """The new best cost is `min(envelope, cap)`. Corners where the envelope meets the cap lower its expectation, and
    the envelope's own corners below the cap raise it. Returns the logarithm of each sum.
    """
    gain = loss = -math.inf
    for line in range(kept):
        height, slope, start = lines[HEIGHT, line], lines[SLOPE, line], lines[START, line]
        if line > 0 and height + slope * start < cap:
            loss = log_add(loss, math.log(slope - lines[SLOPE, line - 1]) + log_f(abs(start)))
        if slope != 0:
            # Judged by the same heights as the corners, so that no crossing is missed or counted twice.
            starts_below = height + slope * start < cap
            if line + 1 < kept:
                ends_below = lines[HEIGHT, line + 1] + lines[SLOPE, line + 1] * lines[START, line + 1] < cap
            else:
                ends_below = slope < 0
            if starts_below != ends_below:
                gain = log_add(gain, math.log(abs(slope)) + log_f(abs((cap - height) / slope)))
    return gain, loss
