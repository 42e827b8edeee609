"""A stationary Gaussian process prior, and its fit by maximum likelihood.

The covariance is `variance · shape(Σ dₐ / scaleₐ) · exp(−Σ dᵢ / scaleᵢ)`. Each d is a squared distance: between
alternatives along one coordinate (dₐ), or between scenarios in one input (dᵢ).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Floats

Shape = Literal["squared_exponential", "matern", "matern32"]
JITTER = 1e-8  # of the prior variance, added to every noise: it bounds the condition number
# Each start is the scales of the alternatives and of the inputs, as multiples of their typical squared distances.
STARTS = ((1.0, 10.0), (0.1, 1.0), (0.05, 100.0), (4.0, 2.0), (0.01, 10.0))


def shape_and_slope(shape: Shape, distance: Floats) -> tuple[Floats, Floats]:
    """A correlation at a scaled squared distance, and minus its derivative."""
    if shape == "squared_exponential":
        return (value := np.exp(-distance)), value
    if shape == "matern32":
        root = np.sqrt(3 * distance)
        return (1 + root) * (decay := np.exp(-root)), 1.5 * decay
    root = np.sqrt(5 * distance)
    return (1 + root + root**2 / 3) * (decay := np.exp(-root)), 5 / 6 * (1 + root) * decay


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

    def alternative_correlation(self, distances: Floats) -> Floats:
        return shape_and_slope(self.shape, np.tensordot(1 / self.alternative_scales, distances, 1))[0]

    def scenario_correlation(self, distances: Floats) -> Floats:
        return np.exp(-np.tensordot(1 / self.input_scales, distances, 1))


class Likelihood:
    """Of noisy `values` at some points, with their distances as (dimension or input, point, point)."""

    def __init__(
        self, shape: Shape, between_alternatives: Floats, between_inputs: Floats, values: Floats, noise: Floats
    ) -> None:
        self._shape, self._split = shape, len(between_alternatives)
        distances = np.concatenate([between_alternatives, between_inputs])
        # In units of the data, so that neither the starts nor the bounds depend on what is measured.
        typical = distances.mean(axis=(1, 2))
        self._typical = np.where(typical > 0, typical, 1)
        self._distances = distances / self._typical[:, None, None]
        self._centre, self._unit = values.mean(), np.sqrt(values.var() + noise.mean()) or 1.0
        self._values, self._noise = (values - self._centre) / self._unit, noise / self._unit**2

    def evaluate(self, logs: Floats) -> tuple[float, Floats, float]:
        """Minus the log likelihood, its gradient and the best mean. `logs` is the variance, then the scales."""
        from scipy.linalg import lapack

        split, variance, rates = self._split, np.exp(logs[0]), np.exp(-logs[1:])
        shape, slope = shape_and_slope(self._shape, np.tensordot(rates[:split], self._distances[:split], 1))
        inputs = variance * np.exp(-np.tensordot(rates[split:], self._distances[split:], 1))
        prior = shape * inputs
        factor, failed = lapack.dpotrf(prior + np.diag(self._noise + JITTER * variance), lower=True, clean=True)
        if failed:
            return 1e10, np.zeros_like(logs), 0.0
        inverse, _ = lapack.dpotri(factor, lower=True)
        inverse += np.tril(inverse, -1).T
        mean = inverse.sum(axis=0) @ self._values / inverse.sum()
        weights = inverse @ (self._values - mean)
        loss = np.log(np.diag(factor)).sum() + weights @ (self._values - mean) / 2
        pull = (inverse - np.outer(weights, weights)) / 2
        by_scale = np.concatenate(
            [
                np.tensordot(self._distances[:split], pull * slope * inputs),
                np.tensordot(self._distances[split:], pull * prior),
            ]
        )
        return loss, np.array([np.sum(pull * prior) + JITTER * variance * np.trace(pull), *(by_scale * rates)]), mean

    def maximise(self, starts: int, near: Hyperparameters | None = None) -> Hyperparameters:
        """The best of the optima found from `starts` fixed starting points, and from `near` if it is given."""
        from scipy.optimize import minimize

        split, scales = self._split, len(self._typical)
        points = [np.log([1.0, *np.repeat(start, [split, scales - split])]) for start in STARTS[:starts]]
        if near is not None:
            known = np.concatenate([near.alternative_scales, near.input_scales]) / self._typical
            points.append(np.log([near.variance / self._unit**2, *known]))
        bounds = [(-7.0, 7.0), *[(-8.0, 12.0)] * scales]
        fits = (
            minimize(lambda logs: self.evaluate(logs)[:2], point, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7)
            for point in points
        )
        logs = min(fits, key=lambda fit: fit.fun).x
        found = np.exp(logs[1:]) * self._typical
        mean = self._centre + self._unit * self.evaluate(logs)[2]
        return Hyperparameters(
            float(mean), float(np.exp(logs[0]) * self._unit**2), self._shape, found[:split], found[split:]
        )
