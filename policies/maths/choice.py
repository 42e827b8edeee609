"""Turning scores into choices."""

import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import kernel


@kernel
def least_sampled(count: Ints) -> int:
    least = 0
    for system in range(len(count)):
        if count[system] < count[least]:
            least = system
    return least


@kernel
def best_log_gain(gains: Floats, count: Ints) -> Ints:
    """The system with the highest gain, the first of equals. Where nothing can be gained, the least sampled one."""
    choices = np.empty(len(gains), np.int64)
    for row in range(len(gains)):
        choice, best = -1, -math.inf
        for system in range(gains.shape[1]):
            if gains[row, system] > best:
                choice, best = system, gains[row, system]
        choices[row] = choice if choice >= 0 else least_sampled(count[row])
    return choices
