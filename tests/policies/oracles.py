"""Slow and plain versions of the mathematics, to hold the fast ones to."""

import itertools

import numpy as np
from scipy import integrate, stats


def f(z):
    return z * stats.norm.cdf(z) + stats.norm.pdf(z)


def best_other(values):
    return np.array([np.delete(values, index).max() for index in range(len(values))])


def kg(mean, variance, noise):
    spread = variance / np.sqrt(variance + noise)
    return spread * f(-np.abs(mean - best_other(mean)) / spread)


def expectation(function, heights, slopes):
    """E[function(Z)] by quadrature between all crossings of the lines, where alone it may have corners."""
    crossings = [
        (heights[i] - heights[j]) / (slopes[j] - slopes[i])
        for i, j in itertools.combinations(range(len(heights)), 2)
        if slopes[i] != slopes[j]
    ]
    edges = np.unique(np.clip([-9, 0, 9, *crossings], -9, 9))
    pieces = (
        integrate.fixed_quad(np.vectorize(lambda z: function(z) * np.exp(-z * z / 2)), *edge, n=30)[0]
        for edge in itertools.pairwise(edges)
    )
    return sum(pieces) / np.sqrt(2 * np.pi)


def correlated_kg(mean, covariance, noise):
    values = []
    for system, own_noise in enumerate(np.broadcast_to(noise, len(mean))):
        slopes = covariance[system] / np.sqrt(covariance[system, system] + own_noise)
        values.append(expectation(lambda z, slopes=slopes: np.max(mean + slopes * z) - mean.max(), mean, slopes))
    return np.array(values)


def posterior(mean, covariance, systems, values, noise):
    """All observations at once, by one linear solve. `noise` has one variance for each."""
    gain = np.linalg.solve(covariance[np.ix_(systems, systems)] + np.diag(noise), covariance[systems]).T
    return mean + gain @ (values - mean[systems]), covariance - gain @ covariance[systems]


def random_covariance(rng, size, rank=None):
    factor = rng.normal(size=(size, rank or size))
    return factor @ factor.T
