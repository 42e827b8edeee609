"""Knowledge-gradient values for use outside a sweep."""

import numpy as np
from numpy.typing import ArrayLike

from policies.arrays import Floats
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.setting import NormalPrior, Setting, require


def kg_values(mean: ArrayLike, cov: ArrayLike, noise: ArrayLike, log: bool = False) -> Floats:
    """How much one observation of each alternative is expected to raise the largest posterior mean.

    `cov` is a covariance matrix, which may be singular, or a vector of variances. `noise` is the variance of an
    observation: one number, or one for each alternative. With `log`, returns logarithms, which stay accurate where the
    values underflow, and are minus infinity where nothing can be learnt.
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
