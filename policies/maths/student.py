"""The expected gain under Student's t: `f(z) = (ν + z²)/(ν − 1)·t(z) + z·T(z)`, in logarithms."""

import math

from policies.compiled import kernel
from policies.maths.gain import LOG_ROOT_2PI


@kernel
def _beta_fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method."""
    upper, lower = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    value = lower
    for m in range(1, 2000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            upper, lower = 1 + term / upper, 1 / (1 + term * lower)
            value *= upper * lower
        if abs(upper * lower - 1) < 1e-15:
            break
    return value


@kernel
def log_f_student(distance: float, freedom: float) -> float:
    """log f(−distance), for distance ≥ 0 and freedom > 1."""
    if distance > 1e150:
        return -math.inf
    square = distance * distance
    log_density = (
        math.lgamma((freedom + 1) / 2)
        - math.lgamma(freedom / 2)
        - math.log(freedom * math.pi) / 2
        - (freedom + 1) / 2 * math.log1p(square / freedom)
    )
    # The tail T(−distance) over the density, so that nothing underflows.
    if square > 3:
        tail = distance / freedom * _beta_fraction(freedom / 2, 0.5, freedom / (freedom + square))
    else:
        tail = math.exp(-log_density) / 2 - distance * _beta_fraction(0.5, freedom / 2, square / (freedom + square))
    return log_density + math.log((freedom + square) / (freedom - 1) - distance * tail)


@kernel
def log_f_student_ceiling(distance: float, freedom: float) -> float:
    """An upper bound, from Mills' inequality `T(−z)/t(z) ≥ z(ν + z²)/(ν(1 + z²))` and `t(0) < φ(0)`."""
    square = min(distance * distance, 1e300)
    return (3 - freedom) / 2 * math.log1p(square / freedom) - math.log((1 - 1 / freedom) * (1 + square)) - LOG_ROOT_2PI
