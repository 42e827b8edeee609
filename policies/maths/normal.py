"""The standard normal distribution, for kernels."""

import math

from policies.compiled import kernel
from policies.maths.gain import LOG_ROOT_2PI


@kernel
def pdf(z: float) -> float:
    return math.exp(-z * z / 2 - LOG_ROOT_2PI)


@kernel
def cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


@kernel
def log_cdf(z: float) -> float:
    if z > -30:
        return math.log(cdf(z))
    x = 1 / (z * z)
    return -z * z / 2 - LOG_ROOT_2PI - math.log(-z) + math.log1p(x * (-1 + x * (3 + x * (-15 + x * 105))))
