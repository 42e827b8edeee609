"""Evidence that some differences have a positive mean.

Each function gives the logarithm of an e-value. If the true mean is not positive, the chance that it ever reaches 1/α
is at most α, however long the differences go on (Ville's inequality).
"""

import math

from policies.arrays import Floats
from policies.compiled import inlined, kernel
from policies.maths.gain import log_add

# The prior on θ = mean / sd. Most of its mass is on θ² times a normal, which peaks at 0.4 and wastes none near 0: that
# suits the rivals that cost the most runs. Of the plain normals, the wide ones let a hopeless rival go after a handful
# of runs, and the narrow one serves the very close. Each is (precision, weight).
HUMP = (12.0, 0.8)
NORMALS = ((0.02, 0.04), (0.7, 0.05), (150.0, 0.11))
BOLDEST_BET, BETS = 0.9, 10  # each further bet is half the one before


@inlined
def _exponent(count: float, noise: float, share: float) -> float:
    """A normal prior that holds `share` of the posterior's precision has the martingale `√share · exp` of this."""
    return count * math.log1p((1 - share) / (noise + share)) / 2


@kernel
def log_student(count: float, mean: float, squares: float) -> float:
    """The mixture t-test martingale, for normal differences of unknown variance (Lai 1976; Wang and Ramdas 2024).

    `squares` is the sum of their squared deviations from `mean`. A larger value only lowers the evidence.
    """
    if count < 2 or mean <= 0:
        return -math.inf
    noise = squares / mean / mean / count
    # The widest prior has the largest exponent. The mixture is summed as a multiple of that, so nothing overflows.
    share = NORMALS[0][0] / (count + NORMALS[0][0])
    largest, mixture = _exponent(count, noise, share), NORMALS[0][1] * math.sqrt(share)
    for precision, weight in NORMALS[1:]:
        share = precision / (count + precision)
        mixture += weight * math.sqrt(share) * math.exp(_exponent(count, noise, share) - largest)
    share = HUMP[0] / (count + HUMP[0])
    weight = HUMP[1] * share * (1 + count * (1 - share) / (noise + share))
    mixture += weight * math.sqrt(share) * math.exp(_exponent(count, noise, share) - largest)
    # The two-sided mixture M is the mean of the two one-sided ones, and the wrong side's is at most 1.
    one_sided = 2 * mixture - math.exp(-largest)
    return largest + math.log(one_sided) if one_sided > 0 else -math.inf


@kernel
def log_betting(first: Floats, second: Floats, slack: float, output_range: float) -> float:
    """The betting martingale for `first − second + slack`. It only needs `second` to lead by at most `output_range`.

    It is the mean wealth of gamblers who each stake a fixed share of what they have (Waudby-Smith and Ramdas 2024).
    Either side may be a single value, which then stands for every run.
    """
    if slack >= output_range:  # no run can lose, so the claim follows from the bounds alone
        return math.inf
    first_step, second_step = int(len(first) > 1), int(len(second) > 1)
    wealth, bet = -math.inf, BOLDEST_BET / (output_range - slack)
    for _ in range(BETS):
        logarithm, product = 0.0, 1.0
        for run in range(max(len(first), len(second))):
            product *= 1 + bet * (first[run * first_step] - second[run * second_step] + slack)
            if not 1e-100 < product < 1e100:
                logarithm, product = logarithm + math.log(product), 1.0
        wealth = log_add(wealth, logarithm + math.log(product))
        bet /= 2
    return wealth - math.log(BETS)
