"""Means that are linear in some features (Negoescu, Frazier and Powell 2011), with no matrix over alternatives."""

import copy
import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel
from policies.maths.choice import contenders
from policies.maths.envelope import log_gain_of_lines
from policies.setting import NormalPrior, Setting

BLOCK = 128  # rows of the covariance that are held at once


class LinearBelief(NormalBelief):
    """The weights' covariance is `root @ root.T`. Updating the root keeps it semi-definite, and draws cheap."""

    is_independent = False

    def __init__(self, setting: Setting, prior: NormalPrior, scale: Floats | float = 1.0) -> None:
        """`scale` is the standard deviation of the weights, as (replication, 1)."""
        super().__init__(setting, prior)
        self.features, self._known = prior.features, 1e-20 * self.variance  # a smaller variance is rounding
        self.root = np.broadcast_to(scale, (setting.replications, 1))[..., None] * np.eye(self.features.shape[1])

    def log_gains(self) -> Floats:
        """Log knowledge gradients, computed for the `contenders` only. The rest are minus infinity."""
        gains = np.full(self.mean.shape, -math.inf)
        for row, own in enumerate(gains):
            among = contenders(self.mean[row], self.variance[row])
            own[among] = self.log_gains_among(row, among)
        return gains

    def log_gains_among(self, row: int, among: Ints) -> Floats:
        """The knowledge gradients that these alternatives would have if there were no others."""
        loadings, mean, noise = self.features[among] @ self.root[row], self.mean[row, among], self.noise[row, among]
        blocks = range(0, len(among), BLOCK)
        return np.concatenate([_log_gains(mean, loadings[at : at + BLOCK] @ loadings.T, noise, at) for at in blocks])

    def draws(self, row: int, normals: Floats) -> Floats:
        """All means as (alternative, draw), from standard normals as (feature, draw)."""
        return self.mean[row, :, None] + self.features @ (self.root[row] @ normals)

    def _covariance_with(self, systems: Ints) -> Floats:
        return np.array(
            [self.features @ (root @ self._loading(root, x)) for root, x in zip(self.root, systems, strict=True)]
        )

    def _loading(self, root: Floats, system: int) -> Floats:
        return (self.features[system : system + 1] @ root)[0]

    def _absorb(self, systems: Ints, values: Floats) -> None:
        for row, column in np.argwhere(systems >= 0):
            self._observe(row, systems[row, column], values[row, column])

    def _observe(self, row: int, system: int, value: float) -> None:
        """Potter's square-root form of recursive least squares."""
        self.count[row, system] += 1
        root, noise = self.root[row], self.noise[row, system]
        loading = self._loading(root, system)
        if loading @ loading <= self._known[row, system]:
            return
        total, direction = loading @ loading + noise, root @ loading
        shift = self.features @ direction
        self.mean[row] += shift * ((value - self.mean[row, system]) / total)
        self.variance[row] = np.maximum(self.variance[row] - shift**2 / total, 0)
        root -= np.outer(direction, loading / (total + math.sqrt(noise * total)))

    def _copy(self) -> "LinearBelief":
        return copy.deepcopy(self, {id(shared): shared for shared in (self.setting, self.features, self._known)})


@kernel
def _log_gains(mean: Floats, covariance: Floats, noise: Floats, first: int) -> Floats:
    """The log knowledge gradients of the alternatives from `first` on, given their rows of the `covariance`."""
    gains, lines = np.full(len(covariance), -math.inf), np.empty((3, len(mean)))
    for at in range(len(covariance)):
        variance = covariance[at, first + at]
        if variance > 0:
            gains[at] = log_gain_of_lines(mean, covariance[at], 1 / math.sqrt(variance + noise[first + at]), lines)
    return gains
