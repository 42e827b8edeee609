"""The steady-state throughput of a line of three stations, from its Markov chain."""

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.compiled import kernel


def throughputs(designs: Ints) -> Floats:
    """The throughput of each row of (r1, r2, r3, b2, b3). A line and its mirror image get exactly the same value."""
    mirrored = designs[:, [2, 1, 0, 4, 3]]
    # The chain's band is as wide as the last buffer, so the smaller one goes last.
    turn = (designs[:, 4] > designs[:, 3]) | ((designs[:, 4] == designs[:, 3]) & (designs[:, 0] > designs[:, 2]))
    distinct, places = np.unique(np.where(turn[:, None], mirrored, designs), axis=0, return_inverse=True)
    return _solve_each(distinct)[places.ravel()]


@kernel
def _solve_each(designs: Ints) -> Floats:
    found = np.empty(len(designs))
    for at in range(len(designs)):
        r1, r2, r3, b2, b3 = designs[at]
        weights = _stationary(_rates(r1, r2, r3, b2, b3))
        idle = 0.0
        for state in range(0, len(weights), b3 + 2):
            idle += weights[state]
        found[at] = r3 * (1 - idle / weights.sum())
    return found


@kernel
def _rates(r1: int, r2: int, r3: int, b2: int, b3: int) -> Floats:
    """By state, the rate to each state within `b3 + 2` of it.

    State `i·(b3 + 2) + j` has i jobs that are done at station 1 and not at 2, and j that are done at 2 and not at 3.
    One more than a buffer holds means that the station before it is blocked.
    """
    width = b3 + 2
    rates = np.zeros(((b2 + 2) * width - 1, 2 * width + 1))
    for state in range(len(rates)):
        i, j = divmod(state, width)
        if i + (j > b3) <= b2:
            rates[state, 2 * width] = r1
        if i > 0 and j <= b3:
            rates[state, 1] = r2
        if j > 0:
            rates[state, width - 1] = r3
    return rates


@kernel
def _stationary(rates: Floats) -> Floats:
    """Weights in proportion to the steady state, by the elimination of Grassmann, Taksar and Heyman (1985).

    It never subtracts, so it is accurate however uneven the rates are.
    """
    states, width = len(rates), rates.shape[1] // 2
    for last in range(states - 1, 0, -1):
        band = min(width, last)
        down = rates[last, width - band : width]
        leaving = down.sum()
        for back in range(1, band + 1):
            row = rates[last - back]
            share = row[width + back] = row[width + back] / leaving
            if share > 0:
                into = row[width + back - band : width + back]
                for at in range(band):
                    into[at] += share * down[at]
    weights = np.zeros(states)
    weights[0] = 1.0
    for state in range(1, states):
        for back in range(1, min(width, state) + 1):
            weights[state] += weights[state - back] * rates[state - back, width + back]
        if weights[state] > 1e100:
            for earlier in range(state + 1):
                weights[earlier] *= 1e-100
    return weights
