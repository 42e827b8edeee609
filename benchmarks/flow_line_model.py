"""The flow line as a user would write it. Both this project and PyPRS are given this very file."""

import numpy as np
from numba import njit


@njit
def throughput(r1, r2, r3, b2, b3, seed):
    np.random.seed(seed)
    second, third, first = np.zeros(2051 + b2), np.zeros(2051 + b3), 0.0
    for job in range(1, 2051):
        first = max(first + np.random.exponential(1 / r1), second[job])
        second[job + b2] = max(max(second[job + b2 - 1], first) + np.random.exponential(1 / r2), third[job])
        third[job + b3] = max(third[job + b3 - 1], second[job + b2]) + np.random.exponential(1 / r3)
    return 50 / (third[2050 + b3] - third[2000 + b3])


def simulate(design, rng):
    """For this project: `design` has r1, r2, b2 and the total."""
    r1, r2, b2, total = design["r1"], design["r2"], design["b2"], design["total"]
    return throughput(r1, r2, total - r1 - r2, b2, total - b2, rng.bit_generator.random_raw() >> 32)


def simulation_function(arguments, seeds):
    """For PyPRS."""
    return throughput(*arguments[1:], (seeds[0] * 1_000_003 + seeds[2]) % 2**32)
