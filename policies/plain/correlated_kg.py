from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Choices, Floats
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.sample import SampleBelief
from policies.maths.choice import best_log_gain
from policies.maths.gaussian_process import Shape, coordinate_distances
from policies.maths.likelihood import Likelihood
from policies.policy import Effort, Policy
from policies.setting import Draws, Observations, Setting, require


@dataclass(frozen=True)
class CorrelatedKG(Policy):
    """The knowledge gradient when one observation moves all the means (Frazier, Powell and Dayanik 2009).

    The covariance is the problem's prior. Without one, or if a `kernel` is named, it is fitted to a first stage: a
    kernel on the alternatives' coordinates, or "linear", which takes the coordinates as features of a regression.
    """

    kernel: Shape | Literal["linear"] | None = None

    def uses_prior(self, setting: Setting) -> bool:
        return setting.prior is not None and self.kernel is None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        placed = setting.coordinates is not None or self.uses_prior(setting)
        require(placed, "it needs a prior, or alternatives with numeric coordinates")

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> CorrelatedBelief:
        if setting.prior is not None and self.uses_prior(setting):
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
        fit = Likelihood(self.kernel or "matern", distances, np.arange(size), no_inputs, means, noise).maximise(
            starts=2
        )
        return np.full(size, fit.mean), fit.alternative_covariance(distances)

    def choose(self, belief: CorrelatedBelief, rng: Draws) -> Choices:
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
