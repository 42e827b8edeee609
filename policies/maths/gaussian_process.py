"""A stationary Gaussian process prior, and its fit by maximum likelihood.

The covariance is `variance · shape(Σ dₐ / scaleₐ) · exp(−Σ dᵢ / scaleᵢ)`. Each d is a squared distance: between
alternatives along one coordinate (dₐ), or between scenarios in one input (dᵢ). An `additive` share of the middle factor
may be the mean of `shape(dₐ / scaleₐ)` over the coordinates instead: the prior of a sum of one effect for each.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Floats, Ints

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
    additive: float = 0.0

    def alternative_correlation(self, distances: Floats) -> Floats:
        scaled = distances / self.alternative_scales[:, None, None]
        joint, apart = (shape_and_slope(self.shape, each)[0] for each in (scaled.sum(axis=0), scaled))
        return joint + self.additive * (apart.mean(axis=0) - joint)

    def scenario_correlation(self, distances: Floats) -> Floats:
        return np.exp(-np.tensordot(1 / self.input_scales, distances, 1))


class Likelihood:
    """Of noisy `values` at some points.

    `between_alternatives` is (coordinate, alternative, alternative), `alternatives` says which one each point has, and
    `between_inputs` is (input, point, point). With `additive`, that share is fitted too.
    """

    def __init__(
        self,
        shape: Shape,
        between_alternatives: Floats,
        alternatives: Ints,
        between_inputs: Floats,
        values: Floats,
        noise: Floats,
        additive: bool = False,
    ) -> None:
        self._shape, self._split = shape, len(between_alternatives)
        self._additive = additive and self._split > 1
        # Points far outnumber their alternatives, so that factor is worked out for the alternatives alone.
        used, self._alternatives = np.unique(alternatives, return_inverse=True)
        self._members = np.eye(len(used))[self._alternatives]
        places, sizes = between_alternatives[:, used[:, None], used], self._members.mean(axis=0)
        # In units of the data, so that neither the starts nor the bounds depend on what is measured.
        typical = np.concatenate([places @ sizes @ sizes, between_inputs.mean(axis=(1, 2))])
        self._typical = np.where(typical > 0, typical, 1)
        self._places = places / self._typical[: self._split, None, None]
        self._inputs = between_inputs / self._typical[self._split :, None, None]
        self._centre, self._unit = values.mean(), np.sqrt(values.var() + noise.mean()) or 1.0
        self._values, self._noise = (values - self._centre) / self._unit, noise / self._unit**2

    def _share(self, logs: Floats) -> float:
        return 1 / (1 + np.exp(-logs[-1])) if self._additive else 0.0

    def _alternative_factor(self, logs: Floats) -> tuple[Floats, Floats]:
        """The correlation between alternatives, and its derivatives in their log scales and the additive log odds."""
        scaled = self._places * np.exp(-logs[1 : 1 + self._split, None, None])
        joint, slope = shape_and_slope(self._shape, scaled.sum(axis=0))
        if not self._additive:
            return joint, scaled * slope
        share, (apart, slopes) = self._share(logs), shape_and_slope(self._shape, scaled)
        excess = share * (apart.mean(axis=0) - joint)
        by_scale = scaled * ((1 - share) * slope + share * slopes / self._split)
        return joint + excess, np.concatenate([by_scale, [(1 - share) * excess]])

    def evaluate(self, logs: Floats) -> tuple[float, Floats, float]:
        """Minus the log likelihood, its gradient and the best mean.

        `logs` is of the variance, the scales and, if it is fitted, the odds of the additive share.
        """
        from scipy.linalg import lapack

        split, variance = self._split, np.exp(logs[0])
        rates = np.exp(-logs[1 + split : 1 + len(self._typical)])
        correlation, slopes = self._alternative_factor(logs)
        inputs = variance * np.exp(-np.tensordot(rates, self._inputs, 1))
        prior = correlation[self._alternatives][:, self._alternatives] * inputs
        factor, failed = lapack.dpotrf(prior + np.diag(self._noise + JITTER * variance), lower=True, clean=True)
        if failed:
            return 1e10, np.zeros_like(logs), 0.0
        inverse, _ = lapack.dpotri(factor, lower=True)
        inverse += np.tril(inverse, -1).T
        mean = inverse.sum(axis=0) @ self._values / inverse.sum()
        weights = inverse @ (self._values - mean)
        loss = np.log(np.diag(factor)).sum() + weights @ (self._values - mean) / 2
        pull = (inverse - np.outer(weights, weights)) / 2
        by_variance = np.sum(pull * prior) + JITTER * variance * np.trace(pull)
        by_alternatives = np.tensordot(slopes, self._members.T @ (pull * inputs) @ self._members)
        by_inputs = np.tensordot(self._inputs, pull * prior) * rates
        return loss, np.array([by_variance, *by_alternatives[:split], *by_inputs, *by_alternatives[split:]]), mean

    def maximise(self, starts: int, near: Hyperparameters | None = None) -> Hyperparameters:
        """The best of the optima found from `starts` fixed starting points, and from `near` if it is given."""
        from scipy.optimize import minimize

        split, scales, odds = self._split, len(self._typical), int(self._additive)
        points = [np.log([1.0, *np.repeat([*start, 1.0], [split, scales - split, odds])]) for start in STARTS[:starts]]
        if near is not None:
            known = np.concatenate([near.alternative_scales, near.input_scales]) / self._typical
            points.append(
                np.log([near.variance / self._unit**2, *known, *[near.additive / (1 - near.additive)] * odds])
            )
        bounds = [(-7.0, 7.0), *[(-8.0, 12.0)] * scales, *[(-8.0, 8.0)] * odds]
        fits = (
            minimize(lambda logs: self.evaluate(logs)[:2], point, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7)
            for point in points
        )
        logs = min(fits, key=lambda fit: fit.fun).x
        found = np.exp(logs[1 : 1 + scales]) * self._typical
        mean, variance = self._centre + self._unit * self.evaluate(logs)[2], np.exp(logs[0]) * self._unit**2
        return Hyperparameters(
            float(mean), float(variance), self._shape, found[:split], found[split:], float(self._share(logs))
        )
