"""Fitting a Gaussian process's hyperparameters by maximum likelihood."""

from dataclasses import replace

import numpy as np

from policies.arrays import Floats, Ints
from policies.maths.gaussian_process import JITTER, Hyperparameters, Shape, correlation_and_slopes

# Each start is the scales of the alternatives and of the inputs, as multiples of their typical squared distances.
STARTS = ((1.0, 10.0), (0.1, 1.0), (0.05, 100.0), (4.0, 2.0), (0.01, 10.0))
# The start and the bounds for the logarithms of the additive odds, the trend's odds and its stretch.
WIDE_START, WIDE_BOUNDS = (0.0, 2.0, 1.0), ((-8.0, 8.0), (-8.0, 8.0), (0.0, 6.0))


class Likelihood:
    """The likelihood of a Gaussian process's hyperparameters, given noisy `values` at some points.

    `between_alternatives` is (coordinate, alternative, alternative), `alternatives` says which one each point has, and
    `between_inputs` is (input, point, point). With `wide`, the additive share and the trend are fitted too.
    """

    def __init__(
        self,
        shape: Shape,
        between_alternatives: Floats,
        alternatives: Ints,
        between_inputs: Floats,
        values: Floats,
        noise: Floats,
        wide: bool = False,
    ) -> None:
        from scipy.sparse import csr_array

        self._shape, self._wide = shape, wide
        # Points far outnumber their alternatives, so that factor is worked out for the alternatives alone.
        used, self._alternatives = np.unique(alternatives, return_inverse=True)
        self._members = csr_array((np.ones(len(values)), (self._alternatives, np.arange(len(values)))))
        places, sizes = between_alternatives[:, used[:, None], used], self._members.sum(axis=1) / len(values)
        # In units of the data, so that neither the starts nor the bounds depend on what is measured.
        typical = np.concatenate([places @ sizes @ sizes, between_inputs.mean(axis=(1, 2))])
        self._typical = np.where(typical > 0, typical, 1)
        self._places = places / self._typical[: len(places), None, None]
        self._inputs = between_inputs / self._typical[len(places) :, None, None]
        self._centre, self._unit = values.mean(), np.sqrt(values.var() + noise.mean()) or 1.0
        self._values, self._noise = (values - self._centre) / self._unit, noise / self._unit**2

    def _scaled(self, logs: Floats) -> Hyperparameters:
        """Unpack `logs`, in standardised units: the variance, the scales and, if wide, what `WIDE_START` names."""
        variance, own, inputs, rest = np.split(np.exp(logs), [1, 1 + len(self._places), 1 + len(self._typical)])
        widening = (*(rest[:2] / (1 + rest[:2])).tolist(), float(rest[2])) if self._wide else ()
        return Hyperparameters(0.0, float(variance[0]), self._shape, own, inputs, *widening)

    def _logs(self, prior: Hyperparameters) -> Floats:
        scales = np.concatenate([prior.alternative_scales, prior.input_scales]) / self._typical
        widening = [*(share / (1 - share) for share in (prior.additive, prior.trend)), prior.stretch]
        return np.log([prior.variance / self._unit**2, *scales, *widening * self._wide])

    def _by_point(self, by_alternative: Floats) -> Floats:
        return by_alternative[self._alternatives][:, self._alternatives]

    def _by_alternative(self, by_point: Floats) -> Floats:
        return self._members @ (self._members @ by_point).T  # it is symmetric

    def evaluate(self, logs: Floats) -> tuple[float, Floats, float]:
        """Minus the log likelihood, its gradient and the best mean."""
        from scipy.linalg import lapack

        own = self._scaled(logs)
        scaled = self._places / own.alternative_scales[:, None, None]
        correlation, slopes = correlation_and_slopes(self._shape, scaled, own.additive)
        smooth, smooth_slopes = correlation_and_slopes(self._shape, scaled / own.stretch, own.additive)
        inputs = own.variance * (1 - own.trend) * own.scenario_correlation(self._inputs)
        varying, trend = self._by_point(correlation) * inputs, own.variance * own.trend
        total = varying + self._by_point(trend * smooth) + np.diag(self._noise + JITTER * own.variance)
        factor, failed = lapack.dpotrf(total, lower=True, clean=True)
        if failed:
            return 1e10, np.zeros_like(logs), 0.0
        inverse, _ = lapack.dpotri(factor, lower=True)
        inverse += np.tril(inverse, -1).T
        mean = inverse.sum(axis=0) @ self._values / inverse.sum()
        weights = inverse @ (self._values - mean)
        loss = np.log(np.diag(factor)).sum() + weights @ (self._values - mean) / 2

        pull = (inverse - np.outer(weights, weights)) / 2  # the loss's derivative in the covariance
        on_varying, on_trend = pull * varying, trend * self._by_alternative(pull)
        by_varying, by_trend = on_varying.sum(), np.sum(on_trend * smooth)
        through_trend = np.tensordot(smooth_slopes, on_trend)
        *by_scales, by_additive = np.tensordot(slopes, self._by_alternative(pull * inputs)) + through_trend
        gradient = [
            by_varying + by_trend + JITTER * own.variance * np.trace(pull),
            *by_scales,
            *np.tensordot(self._inputs, on_varying) / own.input_scales,
            by_additive,
            (1 - own.trend) * by_trend - own.trend * by_varying,
            through_trend[:-1].sum(),
        ]
        return loss, np.array(gradient[: len(logs)]), mean

    def maximise(self, starts: int, near: Hyperparameters | None = None) -> Hyperparameters:
        """The best of the optima found from `starts` fixed starting points, and from `near` if it is given."""
        from scipy.optimize import minimize

        sizes = len(self._places), len(self._inputs)
        points = [[0.0, *np.log(np.repeat(start, sizes)), *WIDE_START * self._wide] for start in STARTS[:starts]]
        points += [] if near is None else [list(self._logs(near))]
        bounds = [(-7.0, 7.0), *[(-8.0, 12.0)] * sum(sizes), *WIDE_BOUNDS * self._wide]
        fits = (
            minimize(lambda logs: self.evaluate(logs)[:2], point, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7)
            for point in points
        )
        logs = min(fits, key=lambda fit: fit.fun).x
        found = self._scaled(logs)
        return replace(
            found,
            mean=float(self._centre + self._unit * self.evaluate(logs)[2]),
            variance=float(found.variance * self._unit**2),
            alternative_scales=found.alternative_scales * self._typical[: sizes[0]],
            input_scales=found.input_scales * self._typical[sizes[0] :],
        )
