from typing import ClassVar

import numpy as np

from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.sample import SampleBelief
from policies.policy import Effort, Policy
from policies.setting import Draws, Observations, Setting, require


class RobustPolicy(Policy):
    """A policy whose belief links the scenarios of each alternative."""

    needs_scenarios: ClassVar[bool] = True

    def check(self, setting: Setting) -> None:
        require(setting.scenarios > 1, "it is for robust problems, and this one has a single scenario")

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> CorrelatedBelief:
        if setting.prior is not None:
            return CorrelatedBelief(setting, setting.prior)
        return empirical_belief(SampleBelief(setting, first_stage))

    def effort(self, setting: Setting) -> Effort:
        return Effort(5e-8 * setting.scenarios**2 + 3e-9 * setting.systems, setting.systems * (8 + setting.scenarios))


def empirical_belief(sample: SampleBelief) -> CorrelatedBelief:
    """Empirical Bayes: the alternatives' rows of first-stage means are taken as draws from one prior.

    Their covariance is shrunk towards its diagonal by K/(M + K), since M rows cannot fill a K × K matrix. It includes
    the first stage's noise, which errs on the side of a wide prior.
    """
    alternatives, scenarios = sample.setting.alternatives, sample.setting.scenarios
    rows = sample.by_scenario(sample.mean)
    centre = rows.mean(axis=1, keepdims=True)
    covariance = np.array([deviation.T @ deviation for deviation in rows - centre]) / max(alternatives - 1, 1)
    diagonal = np.einsum("rii->ri", covariance) + sample.by_scenario(sample.noise).mean(axis=1)
    shrinkage = scenarios / (alternatives + scenarios)
    covariance = (1 - shrinkage) * covariance + shrinkage * diagonal[..., None] * np.eye(scenarios)
    return CorrelatedBelief.after(sample, np.tile(centre[:, 0], alternatives), covariance)
