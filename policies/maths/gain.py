"""The expected gain `s·f(−|gap|/s)` of a normal step with spread s, where `f(z) = z·Φ(z) + φ(z)`.

All in logarithms, since f underflows near z = −38 and a policy would then see nothing but ties.
"""

import math

import numpy as np

from policies.arrays import Floats
from policies.compiled import inlined, kernel

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@kernel
def log_f(distance: float) -> float:
    """log f(−distance), for distance ≥ 0."""
    if distance < 25:
        density = math.exp(-distance * distance / 2 - LOG_ROOT_2PI)
        return math.log(density - distance * math.erfc(distance / math.sqrt(2)) / 2)
    x = 1 / (distance * distance)
    series = x * (-3 + x * (15 + x * (-105 + x * (945 - x * 10395))))
    return -distance * distance / 2 - LOG_ROOT_2PI - 2 * math.log(distance) + math.log1p(series)


@kernel
def log_f_ceiling(distance: float) -> float:
    """An upper bound on `log_f` that needs no special function, and is within 0.03 of it up to distance 5."""
    return -distance * distance / 2 - LOG_ROOT_2PI - 1.2533 * distance / (1 + 0.18 * distance)


@inlined
def log_f_slack(distance: float) -> float:
    """The most by which `log_f_ceiling` is too high."""
    return distance * (0.005 + 0.0014 * distance)


@kernel
def log_gain(gap: float, spread: float) -> float:
    return math.log(spread) + log_f(abs(gap) / spread) if spread > 0 else -math.inf


@kernel
def log_gains(gap: Floats, spread: Floats) -> Floats:
    """`log_gain` over (replication, system)."""
    gains = np.empty(gap.shape)
    for row in range(gap.shape[0]):
        for system in range(gap.shape[1]):
            gains[row, system] = log_gain(gap[row, system], spread[row, system])
    return gains


@kernel
def log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@kernel
def step_spread(variance: float, noise: float) -> float:
    """σ̃: the standard deviation of the change that one observation makes to a posterior mean."""
    return variance / math.sqrt(variance + noise) if variance > 0 else 0.0


def step_spreads(variance: Floats, noise: Floats) -> Floats:
    return np.divide(variance, np.sqrt(variance + noise), out=np.zeros(np.shape(variance)), where=variance > 0)


@inlined
def top_two(values: Floats) -> tuple[int, float, float]:
    """The leader's index, its value and the best of the rest. No branches: close values would be mispredicted."""
    leader, best, second = 0, -math.inf, -math.inf
    for index in range(len(values)):
        value = values[index]
        leader += (index - leader) * (value > best)
        # Each of these is one instruction. `max` and `min` take several, to allow for NaN.
        lower = value if value < best else best
        best = value if value > best else best
        second = lower if lower > second else second
    return leader, best, second


@kernel
def best_of_rest(values: Floats) -> Floats:
    """For each (replication, alternative), the largest value among the other alternatives."""
    rivals = np.empty(values.shape)
    for row in range(len(values)):
        leader, best, second = top_two(values[row])
        rivals[row, :] = best
        rivals[row, leader] = second
    return rivals
