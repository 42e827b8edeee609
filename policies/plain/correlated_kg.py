from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.maths.choice import best_log_gain
from policies.maths.gaussian_process import Shape, coordinate_distances
from policies.maths.likelihood import Likelihood
from policies.policy import Effort, Policy
from policies.setting import Draws, Observations, Setting, require


@dataclass(frozen=True)
class CorrelatedKG(Policy):
    """Sample the largest knowledge gradient, when one observation moves the means of similar alternatives too.

    The gain of alternative x is `E[maxᵢ(μᵢ + σ̃ᵢ·Z)] − maxᵢ μᵢ`, with `σ̃ᵢ = Σᵢₓ / sqrt(λₓ + Σₓₓ)` (Frazier, Powell and
    Dayanik 2009). μ and Σ are the posterior mean and covariance, λₓ is the variance of one observation and Z is
    standard normal. A decision takes time in proportion to M² log M for M alternatives.

    It helps where neighbours have similar means, and can do worse than equal allocation where one stands alone.

    Args:
        kernel: The prior to fit to a first stage, in place of the problem's. "matern" (5/2), "matern32" and
            "squared_exponential" are Gaussian processes on the alternatives' coordinates, fitted by maximum likelihood.
            "linear" takes the coordinates as the features of a regression. By default the problem's prior is used, or
            "matern" if it has none.

    Raises:
        ValueError: From `check`, if the problem has several scenarios, or if a prior must be fitted and the
            alternatives have no numeric coordinates.

    Example:
        >>> from policies.plain.correlated_kg import CorrelatedKG
        >>> CorrelatedKG(kernel="matern32")
        CorrelatedKG(kernel='matern32')

        In a study's config: `policy={use: correlated_kg, kernel: matern32}`.
    """

    kernel: Shape | Literal["linear"] | None = None

    def uses_prior(self, setting: Setting) -> bool:
        return setting.prior is not None and self.kernel is None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        placed = setting.coordinates is not None or self.uses_prior(setting)
        require(placed, "it needs a prior, or alternatives with numeric coordinates")
        too_many = self.uses_prior(setting) and setting.alternatives > 25_000
        require(not too_many, "it holds a matrix over all alternatives. For so many, use linear_kg or monte_carlo_kg")

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> NormalBelief:
        if setting.prior is not None and self.uses_prior(setting):
            if setting.prior.features is not None:
                return super().believe(setting, first_stage, rng)
            return CorrelatedBelief(setting, setting.prior)
        sample = SampleBelief(setting, first_stage)
        noise = sample.moderated_noise() / sample.count
        priors = [self._fit(setting, *data) for data in zip(sample.mean, noise, strict=True)]
        return CorrelatedBelief.after(sample, *map(np.array, zip(*priors, strict=True)))

    def _fit(self, setting: Setting, means: Floats, noise: Floats) -> tuple[Floats, Floats]:
        size = setting.alternatives
        if self.kernel == "linear":
            assert setting.coordinates is not None
            return linear_prior(setting.coordinates, means, noise)
        distances = coordinate_distances(setting.coordinates, size)
        no_inputs = np.zeros((0, size, size))
        likelihood = Likelihood(self.kernel or "matern", distances, np.arange(size), no_inputs, means, noise)
        fit = likelihood.maximise(starts=2)
        return np.full(size, fit.mean), fit.alternative_covariance(distances)

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return best_log_gain(belief.log_gains(), belief.count)

    def effort(self, setting: Setting) -> Effort:
        return Effort(6e-8 * setting.alternatives**2, 3 * setting.alternatives**2)


def linear_prior(features: Floats, means: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """A wide prior on a regression's coefficients, plus an independent part for what it does not explain."""
    design = np.column_stack([np.ones(len(features)), features - features.mean(axis=0)])
    basis, size, _ = np.linalg.svd(design / np.maximum(np.abs(design).max(axis=0), 1e-300), full_matrices=False)
    basis = basis[:, size > 1e-10 * size[0]]
    projection, centred = basis @ basis.T, means - means.mean()
    unexplained = np.sum((centred - projection @ centred) ** 2) / max(len(means) - basis.shape[1], 1) - noise.mean()
    width = len(means) * (centred.var() + noise.mean())
    return np.full(len(means), means.mean()), width * projection + max(unexplained, 0) * np.eye(len(means))
