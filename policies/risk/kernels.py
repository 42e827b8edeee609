"""Squared distances between input distributions. With each, `exp(−d / scale)` is a positive definite kernel."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from policies.arrays import Floats
from policies.setting import InputDraws

InputKernel = Literal["hellinger", "total_variation", "jensen_shannon", "summaries"]


def squared_distances(first: Floats, second: Floats) -> Floats:
    """Between the rows of two (scenario, feature) arrays."""
    from scipy.spatial.distance import cdist

    return cdist(first, second, "sqeuclidean")


def divergence(kind: InputKernel, first: Floats, second: Floats) -> Floats:
    """Between the rows of two arrays of weights."""
    from scipy.spatial.distance import cdist
    from scipy.special import entr

    if kind == "hellinger":
        return squared_distances(np.sqrt(first), np.sqrt(second)) / 2  # 1 − Σ sqrt(p·q), without the cancellation
    if kind == "total_variation":
        return cdist(first, second, "cityblock") / 2
    mixed = np.array([entr((weights + second) / 2).sum(axis=1) for weights in first])
    return np.maximum(mixed - np.add.outer(entr(first).sum(axis=1), entr(second).sum(axis=1)) / 2, 0)


def input_distances(kind: InputKernel, first: Sequence[InputDraws], second: Sequence[InputDraws]) -> Floats:
    """(distance, scenario of first, scenario of second). A parametric input has one distance for each parameter."""
    distances = []
    for left, right in zip(first, second, strict=True):
        if kind == "summaries" or left.weights is None or right.weights is None:
            distances += [
                np.subtract.outer(*pair) ** 2 for pair in zip(left.parameters.T, right.parameters.T, strict=True)
            ]
        else:
            distances.append(divergence(kind, left.weights, right.weights))
    return np.array(distances)
