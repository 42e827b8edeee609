"""Turning scores into choices."""

import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import kernel

# Symmetric systems often have equal gains. Rounding, which differs between processors, must not choose among them.
TIE = 1e-11
MOST_EXACT, SHORTLIST = 2000, 1000


@kernel
def best_log_gain(gains: Floats, count: Ints) -> Ints:
    """The system with the highest gain, the first of equals. Where nothing can be gained, the least sampled one."""
    choices = np.empty(len(gains), np.int64)
    for row in range(len(gains)):
        choice, to_beat = -1, -math.inf
        for system in range(gains.shape[1]):
            gain = gains[row, system]
            if gain > to_beat:
                choice, to_beat = system, gain + TIE * (1 + abs(gain))
        choices[row] = choice if choice >= 0 else count[row].argmin()
    return choices


def contenders(mean: Floats, variance: Floats) -> Ints:
    """The systems to compare in one replication: all, or a shortlist if many, as correlated gains cost O(M²)."""
    if len(mean) <= MOST_EXACT:
        return np.arange(len(mean))
    hopeful = np.argsort(-mean - 2 * np.sqrt(variance), kind="stable")[:SHORTLIST]
    return np.union1d(hopeful, [mean.argmax()])
