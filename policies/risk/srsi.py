"""Sequential risk set inference (Song 2019, Algorithm 1), and its two variants."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from policies.arrays import NOTHING, Choices, Floats, Ints
from policies.maths.gaussian_process import JITTER, Shape
from policies.maths.likelihood import STARTS
from policies.policy import Effort
from policies.risk.base import RiskSetPolicy
from policies.risk.belief import ProcessBelief
from policies.risk.covariance import CACHED_PER_ALTERNATIVE, LARGEST_DENSE
from policies.risk.kernels import InputKernel, input_distances
from policies.risk.process import Marginals, Process
from policies.risk.scenario_choice import most_changeable
from policies.risk.switches import Actions, best_action, standing_of
from policies.setting import Draws, Observations, Setting, require

LARGEST_DESIGN = 2000


@dataclass(frozen=True)
class Srsi(RiskSetPolicy):
    """Take `repeats` observations where the estimated risk set is expected to change most.

    The choice is of one system, or of one and the candidate under the same scenario, at half the value. The Gaussian
    process is fitted once, to `design_repeats` observations of each of `design_size` systems.
    """

    repeats: int = 30
    design_size: int = 100
    design_repeats: int | None = None  # `repeats`, if not given
    alternative_kernel: Shape = "squared_exponential"
    input_kernel: InputKernel = "hellinger"
    starts: int = 4

    def __post_init__(self) -> None:
        require(self.repeats >= 1, "repeats must be at least 1")
        require((self.design_repeats or self.repeats) >= 2, "design_repeats must be at least 2, to estimate a variance")
        require(2 <= self.design_size <= LARGEST_DESIGN, f"design_size must lie between 2 and {LARGEST_DESIGN}")
        require(1 <= self.starts <= len(STARTS), f"starts must lie between 1 and {len(STARTS)}")

    def first_stage(self, setting: Setting) -> Ints:
        """Alternatives spread evenly, and scenarios in turn: they are independent draws, so that is at random."""
        size = min(self.design_size, setting.systems)
        place = np.arange(size)
        systems = place * setting.alternatives // size * setting.scenarios + place % setting.scenarios
        return np.tile(systems, self.design_repeats or self.repeats)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> ProcessBelief:
        between_inputs = partial(input_distances, self.input_kernel)
        return ProcessBelief(setting, first_stage, self.alternative_kernel, between_inputs, self.starts)

    def probabilities(self, belief: ProcessBelief, delta: float) -> Floats:
        return np.array([process.marginals.probabilities(delta) for process in belief.processes])

    def choose(self, belief: ProcessBelief, rng: Draws) -> Choices:
        question = belief.setting.question
        assert question is not None
        pairs = [
            self._choose_pair(
                process, noise / self.repeats + JITTER * process.prior.variance, question.alpha, question.delta
            )
            for process, noise in zip(belief.processes, belief.by_scenario(belief.noise), strict=True)
        ]
        return np.tile(pairs, self.repeats)

    def scenarios(self, now: Marginals, z: Floats, lead_variance: Floats, error: Floats) -> Ints:
        """The scenario in which to sample each alternative, as (alternative, alone or paired)."""
        return most_changeable(z, lead_variance, now.variance, now.cross, error, now.candidate)

    def _choose_pair(self, process: Process, error: Floats, alpha: float, delta: float) -> tuple[int, int]:
        """A system, and the candidate's under the same scenario or NOTHING. `error` is that of one step's mean."""
        now = process.marginals
        gap, lead_variance = now.advantage(delta)
        standing, candidate = standing_of(gap, lead_variance, alpha), now.candidate
        scenario = self.scenarios(now, standing.z, lead_variance, error)
        scenario[candidate] = now.variance[candidate].argmax()  # equation 27

        alternative, paired = np.divmod(np.delete(np.arange(scenario.size), 2 * candidate + 1), 2)
        scenario = scenario[alternative, paired]
        own = alternative * gap.shape[1] + scenario
        partner = np.where(paired, candidate * gap.shape[1] + scenario, own)
        # A Cholesky factor of the two observations' covariance, with the candidate's first.
        total, cross = np.maximum(now.variance, 0).ravel() + error.ravel(), now.cross.ravel()[own] * paired
        share = cross / total[partner]
        scale = 1 / np.sqrt(np.maximum(total[own] - share * cross, error.ravel()[own]))
        mixing = np.column_stack([paired / np.sqrt(total[partner]), scale, -share * scale])
        slots = process.covariance.columns(np.column_stack([own, partner]))

        actions = Actions(slots, mixing, scenario, paired * math.log(2))
        action = best_action(process.covariance.cache, actions, standing, candidate, alpha)
        if action < 0:  # nothing is expected to switch, so go on lowering the largest variance
            return int(now.variance.argmax()), NOTHING
        return own[action], partner[action] if paired[action] else NOTHING

    def effort(self, setting: Setting) -> Effort:
        steps = setting.budget / self.repeats + self.design_size
        held = setting.systems if setting.systems <= LARGEST_DENSE else steps
        numbers = setting.systems * (held + 400 + CACHED_PER_ALTERNATIVE * setting.alternatives)
        return Effort((3e-4 + 1.5e-8 * setting.systems * setting.alternatives) / self.repeats, max(numbers, 1e7))


@dataclass(frozen=True)
class SrsiMarginal(Srsi):
    """SRSI-m: each alternative's scenario is the one where beating the candidate is nearest to a toss-up."""

    def scenarios(self, now: Marginals, z: Floats, lead_variance: Floats, error: Floats) -> Ints:
        return np.tile(np.abs(z).argmin(axis=1)[:, None], 2)


@dataclass(frozen=True)
class SrsiVariance(Srsi):
    """SRSI-v: each alternative's scenario is the one where its lead over the candidate is least certain."""

    def scenarios(self, now: Marginals, z: Floats, lead_variance: Floats, error: Floats) -> Ints:
        return np.tile(lead_variance.argmax(axis=1)[:, None], 2)
