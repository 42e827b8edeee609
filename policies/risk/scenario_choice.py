"""Under which scenario to sample each alternative, alone and paired with the candidate (Song 2019, section 5.2)."""

import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import inlined, kernel
from policies.maths.gain import top_two
from policies.maths.normal import cdf, pdf

SMALLEST_SHARE_LEFT = 1e-12  # of a variance, after an observation: less is rounding error


@inlined
def explained_variances(
    variance: float, candidate_variance: float, cross: float, error: float, candidate_error: float
) -> tuple[float, float]:
    """How far the variance of a system's lead over the candidate falls by sampling it (21), or both of them (26)."""
    total, candidate_total = variance + error, candidate_variance + candidate_error
    own, candidates = variance - cross, cross - candidate_variance
    share = cross / candidate_total
    rest = max(total - share * cross, error)
    return own * own / total, candidates * candidates / candidate_total + (own - share * candidates) ** 2 / rest


@kernel
def expected_change(z: float, explained_share: float) -> float:
    """Equation 30: the mean size of the linearised change in `Φ(z)`, which is a folded normal."""
    growth = 1 / math.sqrt(max(1 - explained_share, SMALLEST_SHARE_LEFT))
    drift = cdf(-abs(z)) - cdf(-abs(z) * growth)
    spread = pdf(z * growth) * math.sqrt(explained_share) * growth
    return drift * math.erf(drift / spread / math.sqrt(2)) + 2 * spread * pdf(drift / spread) if spread > 0 else drift


@kernel
def most_changeable(
    z: Floats, lead_variance: Floats, variance: Floats, cross: Floats, error: Floats, candidate: int
) -> Ints:
    """The scenario with the largest expected change in `Φ(z)`, as (alternative, alone or paired).

    Where every change underflows to zero, it is the scenario with the smallest |z|.
    """
    alternatives, scenarios = z.shape
    chosen = np.zeros((alternatives, 2), np.int64)
    shares, ceilings, density = np.empty((2, scenarios)), np.empty((2, scenarios)), np.empty(scenarios)
    for x in range(alternatives):
        nearest = 0
        for b in range(scenarios):
            nearest = b if abs(z[x, b]) < abs(z[x, nearest]) else nearest
            density[b] = pdf(z[x, b])
        # The calls to exp stay in the loop above, so that this loop and the next can use vector instructions.
        for b in range(scenarios):
            alone, both = explained_variances(
                variance[x, b], variance[candidate, b], cross[x, b], error[x, b], error[candidate, b]
            )
            shares[0, b], shares[1, b] = alone / lead_variance[x, b], both / lead_variance[x, b]
        for paired in range(2):
            for b in range(scenarios):
                share = shares[paired, b]
                growth = 1 / math.sqrt(max(1 - share, SMALLEST_SHARE_LEFT))
                ceilings[paired, b] = density[b] * (abs(z[x, b]) * (growth - 1) + 0.8 * math.sqrt(share) * growth)
            chosen[x, paired], best, likeliest = nearest, 0.0, top_two(ceilings[paired])[0]
            for turn in range(-1, scenarios):
                b = likeliest if turn < 0 else turn
                change = expected_change(z[x, b], shares[paired, b]) if ceilings[paired, b] > best else 0.0
                if change > best:
                    chosen[x, paired], best = b, change
    return chosen
