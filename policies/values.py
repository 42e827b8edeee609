"""Knowledge-gradient values for use outside a sweep."""

import numpy as np
from numpy.typing import ArrayLike

from policies.arrays import Floats
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.setting import NormalPrior, Setting, require


def kg_values(mean: ArrayLike, cov: ArrayLike, noise: ArrayLike, log: bool = False) -> Floats:
    """How much one observation of each alternative is expected to raise the largest posterior mean.

    For alternative x this knowledge gradient is `E[maxᵢ(meanᵢ + σ̃ᵢ·Z)] − maxᵢ meanᵢ`, with
    `σ̃ᵢ = covᵢₓ / sqrt(noiseₓ + covₓₓ)` and a standard normal Z (Frazier, Powell and Dayanik 2009). For independent
    beliefs it is `σ̃ₓ·f(−Δ/σ̃ₓ)`, where Δ is the distance to the best other mean and `f(z) = z·Φ(z) + φ(z)` (Frazier,
    Powell and Dayanik 2008). To minimise, negate `mean`.

    Args:
        mean: The posterior mean of each of M alternatives.
        cov: The M × M posterior covariance, which may be singular, or a vector of M variances.
        noise: The variance of one observation: one number, or one for each alternative.
        log: Whether to return logarithms. They stay accurate where the values underflow, and are minus infinity where
            nothing can be learnt.

    Returns:
        A vector of M values, in the units of `mean`, or their logarithms.

    Raises:
        ValueError: If `mean` is not a vector or is empty, the shapes do not agree, a number is not finite, a variance
            is negative, or `cov` is not symmetric and positive semi-definite.

    Example:
        >>> from policies import kg_values
        >>> kg_values(mean=[0, 0], cov=[1, 4], noise=1).round(3).tolist()
        [0.282, 0.714]
        >>> kg_values(mean=[0, 100], cov=[1, 1], noise=1, log=True).round().tolist()
        [-10011.0, -10011.0]
    """
    means, covariance, noises = (np.asarray(each, float) for each in (mean, cov, noise))
    size = means.size
    require(means.ndim == 1 and size, f"mean must be a vector, not of shape {means.shape}")
    require(covariance.shape in ((size,), (size, size)), f"cov has shape {covariance.shape} for {size} alternatives")
    require(noises.shape in ((), (size,)), f"noise has shape {noises.shape} for {size} alternatives")
    for name, values in (("mean", means), ("cov", covariance), ("noise", noises)):
        require(np.isfinite(values).all(), f"{name} must be finite")
    variance = covariance if covariance.ndim == 1 else np.diag(covariance)
    rounding = 1e-9 * np.abs(covariance).max()
    require(variance.min() >= -rounding and noises.min() >= 0, "variances must be at least 0")

    setting, prior = Setting(1, size, budget=1), NormalPrior(means, np.maximum(variance, 0), noises)
    if covariance.ndim == 1:
        gains = NormalBelief(setting, prior).log_gains()[0]
    else:
        require(np.abs(covariance - covariance.T).max() <= rounding, "cov must be symmetric")
        require(np.linalg.eigvalsh(covariance)[0] >= -rounding * size, "cov must be positive semi-definite")
        belief = CorrelatedBelief(setting, prior)
        belief.covariance[0, 0] = covariance
        gains = belief.log_gains()[0]
    return gains if log else np.exp(gains)
