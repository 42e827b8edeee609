"""The flow line as a user would write it. Both this project and PyPRS are given this very file."""

import numpy as np
from numba import njit


@njit(cache=True)
def throughput(r1, r2, r3, b2, b3, work):
    second, third, first = np.zeros(2051 + b2), np.zeros(2051 + b3), 0.0
    for job in range(1, 2051):
        first = max(first + work[job - 1, 0] / r1, second[job])
        second[job + b2] = max(max(second[job + b2 - 1], first) + work[job - 1, 1] / r2, third[job])
        third[job + b3] = max(third[job + b3 - 1], second[job + b2]) + work[job - 1, 2] / r3
    return 50 / (third[2050 + b3] - third[2000 + b3])


def simulate(r1, r2, b2, total, rng):
    return throughput(r1, r2, total - r1 - r2, b2, total - b2, rng.standard_exponential((2050, 3)))


def simulation_function(arguments, seeds):
    """As PyPRS calls it."""
    _, r1, r2, _, b2, b3 = arguments
    return simulate(r1, r2, b2, b2 + b3, np.random.default_rng(seeds))
