"""A stationary Gaussian process prior over (alternative, scenario).

The covariance is `variance · k(dₐ) · exp(−Σ dᵢ / scaleᵢ)`, with `k(dₐ) = shape(Σ dₐ / scaleₐ)`. Each d is a squared
distance: between alternatives along one coordinate (dₐ), or between scenarios in one input (dᵢ). Two shares widen this:

- `additive` of k is the mean of `shape(dₐ / scaleₐ)` instead: the prior of a sum of one effect for each coordinate.
- `trend` of the variance is `k(dₐ / stretch)` alone: an effect of the alternative that is the same in every scenario.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Floats

Shape = Literal["squared_exponential", "matern", "matern32"]
JITTER = 1e-8  # of the prior variance, added to every noise: it bounds the condition number


def shape_and_slope(shape: Shape, distance: Floats) -> tuple[Floats, Floats]:
    """A correlation at a scaled squared distance, and minus its derivative."""
    if shape == "squared_exponential":
        return (value := np.exp(-distance)), value
    if shape == "matern32":
        root = np.sqrt(3 * distance)
        return (1 + root) * (decay := np.exp(-root)), 1.5 * decay
    root = np.sqrt(5 * distance)
    return (1 + root + root**2 / 3) * (decay := np.exp(-root)), 5 / 6 * (1 + root) * decay


def correlation_and_slopes(shape: Shape, scaled: Floats, additive: float) -> tuple[Floats, Floats]:
    """k at (coordinate, alternative, alternative) scaled distances.

    Also its derivatives in the logarithm of each scale, and last in that of the additive odds.
    """
    (joint, slope), (apart, slopes) = shape_and_slope(shape, scaled.sum(axis=0)), shape_and_slope(shape, scaled)
    excess = additive * (apart.mean(axis=0) - joint)
    by_scale = scaled * ((1 - additive) * slope + additive * slopes / len(scaled))
    return joint + excess, np.concatenate([by_scale, [(1 - additive) * excess]])


def coordinate_distances(coordinates: Floats | None, alternatives: int) -> Floats:
    """(dimension, alternative, alternative). Without coordinates, all alternatives are equally far apart."""
    if coordinates is None:
        return 1 - np.eye(alternatives)[None]
    return (coordinates.T[:, :, None] - coordinates.T[:, None, :]) ** 2


@dataclass(frozen=True)
class Hyperparameters:
    mean: float
    variance: float
    shape: Shape
    alternative_scales: Floats
    input_scales: Floats
    additive: float = 0.0
    trend: float = 0.0
    stretch: float = 1.0

    def alternative_covariance(self, distances: Floats) -> Floats:
        """The factor that goes with `scenario_correlation`."""
        return self.variance * (1 - self.trend) * self._correlation(distances)

    def trend_covariance(self, distances: Floats) -> Floats:
        return self.variance * self.trend * self._correlation(distances / self.stretch)

    def scenario_correlation(self, distances: Floats) -> Floats:
        return np.exp(-np.tensordot(1 / self.input_scales, distances, 1))

    def _correlation(self, distances: Floats) -> Floats:
        return correlation_and_slopes(self.shape, distances / self.alternative_scales[:, None, None], self.additive)[0]
