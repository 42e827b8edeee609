"""Bayesian ridge regression, with the noise and the strengths of the ridge tuned by the evidence (MacKay 1992)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from policies.arrays import Floats, Ints

ITERATIONS = 4
SLOPE_VARIANCE = 0.25  # near an optimum the evidence would shrink the slopes to nothing, and the search would stall
LEAST_PRIOR = 0.05  # of a coefficient's squared error. A group that is switched off could never show that it matters
LEAST_VARIANCE = 1e-12  # beside targets of about 1. Sums of squares lose anything smaller to rounding
POOLING = 0.03  # no stratum is trusted with less than this part of the variance of its reference


class Moments(NamedTuple):
    """Weighted sums over the rows of each *stratum*, which is a set of rows that are equally noisy."""

    gram: Floats  # (stratum, feature, feature)
    cross: Floats  # (stratum, feature)
    squares: Floats  # of the targets
    weight: Floats
    squared_weight: Floats


class Fit(NamedTuple):
    """The posterior of the coefficients, and the variances that the evidence chose."""

    mean: Floats
    covariance: Floats
    noise: Floats  # by stratum
    prior: Floats  # by group of features


def fit(moments: Moments, groups: Ints, references: Ints, floor: float = 0.0) -> Fit:
    """Fit targets of about 1.

    Args:
        moments: The data.
        groups: Each feature's. A group's coefficients share a prior variance. Group 0 has a flat prior, and group 1,
            the slopes, a wide one.
        references: For each stratum, another whose noise stands in for its own while it has few rows.
        floor: The least variance of any stratum's noise.
    """
    gram, cross, squares, weight, squared_weight = moments
    noise = np.maximum(0.3 * squares / np.maximum(weight, 1e-9), 1e-3)
    prior = np.ones(groups.max() + 1)
    prior[0] = 1e6 * noise.max()
    flat = gram.reshape(len(gram), -1)
    for _ in range(ITERATIONS):
        mean, covariance = posterior(moments, noise, prior[groups])
        determined = np.bincount(groups, np.clip(1 - covariance.diagonal() / prior[groups], 0, 1))
        residual = np.maximum(squares - 2 * cross @ mean + gram @ mean @ mean, 0)
        used = flat @ covariance.ravel() / noise * squared_weight / np.maximum(weight, 1e-9)
        freedom = np.maximum(weight - used, 0.05 * weight) + 1e-9
        pooled = (residual / freedom)[references]
        noise = np.maximum((residual + pooled) / (freedom + 1), POOLING * pooled + LEAST_VARIANCE).clip(floor)
        least = LEAST_PRIOR * noise[references].min() / (1 + weight.sum())
        prior[2:] = (np.bincount(groups, mean**2) / (determined + 1e-9))[2:] + least
        prior[1] = SLOPE_VARIANCE
    return Fit(*posterior(moments, noise, prior[groups]), noise, prior)


def posterior(moments: Moments, noise: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the coefficients, given each stratum's noise and each feature's prior variance."""
    size = len(prior)
    precision = (1 / noise @ moments.gram.reshape(len(noise), -1)).reshape(size, size)
    # The nudge keeps the matrix positive definite where features are collinear and the data are exact.
    np.fill_diagonal(precision, precision.diagonal() * (1 + 1e-11) + 1 / prior)
    root = lapack.dtrtri(lapack.dpotrf(precision, lower=True)[0], lower=True)[0]
    return root.T @ (root @ (1 / noise @ moments.cross)), root.T @ root
