"""One replication's Gaussian process over (alternative, scenario), after Song (2019, section 4.2)."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from policies.arrays import Floats
from policies.compiled import kernel
from policies.maths.gaussian_process import JITTER, Hyperparameters
from policies.risk.covariance import Covariance
from policies.setting import InputDraws

Distances = Callable[[Sequence[InputDraws], Sequence[InputDraws]], Floats]


@dataclass(frozen=True)
class Marginals:
    """All are (alternative, scenario). `cross` is the covariance with the candidate under the same scenario."""

    candidate: int
    mean: Floats
    variance: Floats
    cross: Floats
    floor: float  # below it, a variance is rounding error

    def advantage(self, delta: float) -> tuple[Floats, Floats]:
        """The mean and variance of how far each alternative beats the candidate, less `delta`."""
        variance = self.variance + self.variance[self.candidate] - 2 * self.cross
        return self.mean - self.mean[self.candidate] - delta, np.maximum(variance, self.floor)

    def probabilities(self, delta: float) -> Floats:
        """Each alternative's probability of beating the candidate by more than `delta` (equation 14)."""
        from scipy.special import ndtr

        gap, variance = self.advantage(delta)
        chances = ndtr(gap / np.sqrt(variance)).mean(axis=1)
        chances[self.candidate] = 0
        return chances


class Process:
    """Each sampled system has a `target`, its sample mean, seen with some `precision`. Both may be revised."""

    def __init__(
        self,
        prior: Hyperparameters,
        between_alternatives: Floats,
        between_inputs: Distances,
        inputs: Sequence[InputDraws],
        candidate: int,
        target: Floats,
        error: Floats,
    ) -> None:
        """`error` is the variance of each system's target, infinite where there is none."""
        self.prior, self._between_inputs, self._inputs, self._candidate = prior, between_inputs, inputs, candidate
        self._alternatives = prior.alternative_covariance(between_alternatives)
        self._trend = prior.trend_covariance(between_alternatives)
        self._scenarios = prior.scenario_correlation(between_inputs(inputs, inputs))
        self.target, self.precision = target.copy(), self._precision(error)
        self.marginals, whitened = self._solve(self._scenarios)
        self.covariance = Covariance(self._alternatives, self._scenarios, self._trend, whitened)

    def _precision(self, error: Floats) -> Floats:
        return 1 / (error + JITTER * self.prior.variance)

    def _solve(self, to_scenarios: Floats) -> tuple[Marginals, Floats]:
        """The posterior from scratch (equation 11), at scenarios with these correlations to the sampled ones."""
        from scipy.linalg import cholesky, solve_triangular

        sampled = np.flatnonzero(self.precision)
        alternative, scenario = np.divmod(sampled, len(self._scenarios))
        pairs = np.ix_(alternative, alternative)
        gram = self._alternatives[pairs] * self._scenarios[np.ix_(scenario, scenario)] + self._trend[pairs]
        factor = cholesky(gram + np.diag(1 / self.precision[sampled]), lower=True)
        links = self._alternatives[alternative, :, None] * to_scenarios[scenario, None, :]
        links += self._trend[alternative, :, None]
        whitened = np.ascontiguousarray(
            solve_triangular(factor, links.reshape(len(sampled), -1), lower=True, overwrite_b=True, check_finite=False)
        )
        shaped = whitened.reshape(len(sampled), len(self._alternatives), -1)
        surprise = solve_triangular(factor, self.target[sampled] - self.prior.mean, lower=True)
        with_candidate = (self._alternatives + self._trend)[self._candidate, :, None]
        marginals = Marginals(
            self._candidate,
            self.prior.mean + np.tensordot(surprise, shaped, 1),
            self.prior.variance - np.einsum("nab,nab->ab", shaped, shaped),
            with_candidate - np.einsum("nab,nb->ab", shaped, shaped[:, self._candidate]),
            1e-13 * self.prior.variance,
        )
        return marginals, whitened

    def at(self, inputs: Sequence[InputDraws]) -> Marginals:
        """The posterior under other draws of the inputs, with no further simulation (Theorem 2)."""
        correlation = self.prior.scenario_correlation(self._between_inputs(self._inputs, inputs))
        slices = np.array_split(correlation, -(-correlation.shape[1] // len(self._scenarios)), axis=1)
        parts = [self._solve(each)[0] for each in slices]  # in slices, so that memory does not grow with the draws
        joined = (np.hstack([getattr(part, name) for part in parts]) for name in ("mean", "variance", "cross"))
        mean, variance, cross = joined
        return Marginals(self._candidate, mean, variance, cross, self.marginals.floor)

    def revise(self, system: int, target: float, error: float) -> None:
        """Replace what is known of one system. That is a rank-one change, also when the precision falls."""
        now, precision = self.marginals, float(self._precision(np.array(error)))
        (slot,) = self.covariance.columns(np.array([system]))
        column, mean = self.covariance.cache[slot], now.mean.flat[system]
        added = precision - self.precision[system]
        damping = 1 / (1 + added * max(column[system], 0))
        pull = precision * (target - mean) - self.precision[system] * (self.target[system] - mean)
        shaped = column.reshape(now.mean.shape)
        _move_marginals(now.mean, now.variance, now.cross, shaped, now.candidate, damping * pull, damping * added)
        self.target[system], self.precision[system] = target, precision
        self.covariance.subtract(system, damping * added)

    def branch(self) -> "Process":
        twin = copy.copy(self)
        twin.target, twin.precision, twin.marginals = copy.deepcopy((self.target, self.precision, self.marginals))
        twin.covariance = self.covariance.branch()
        return twin


@kernel
def _move_marginals(
    mean: Floats, variance: Floats, cross: Floats, column: Floats, candidate: int, step: float, weight: float
) -> None:
    for x in range(column.shape[0]):
        for b in range(column.shape[1]):
            mean[x, b] += step * column[x, b]
            variance[x, b] -= weight * (column[x, b] * column[x, b])
            cross[x, b] -= weight * column[x, b] * column[candidate, b]
