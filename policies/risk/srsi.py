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
from policies.risk.switches import Actions, best_action, lead_statistics
from policies.setting import Draws, Observations, Setting, require

LARGEST_DESIGN = 2000


@dataclass(frozen=True)
class Srsi(RiskSetPolicy):
    """Infer a risk set by sampling where the estimated set is expected to change most.

    This is sequential risk set inference (Song 2019, Algorithm 1). The risk set holds the alternatives that beat the
    candidate by more than δ with probability over α. That probability is estimated as the mean of `Φ(z)` over the
    scenarios, where `z = (lead − δ) / sd(lead)` for the posterior lead over the candidate.

    A step samples one system, or one and the candidate under the same scenario. It takes the action with the largest
    `Σ P(alternative enters or leaves the set)`, halved for a pair (equation 24). Each alternative is considered only in
    the scenario where its own `Φ(z)` is expected to change most.

    The belief is a Gaussian process with covariance `τ²·k(alternatives)·exp(−Σ distance(inputs)/ϑ)`. Its
    hyperparameters are fitted once, to the first stage.

    Args:
        repeats: The number of observations of each system chosen in a step.
        design_size: The number of systems in the first stage, or all of them if there are fewer.
        design_repeats: The number of observations of each system in the first stage. By default it is `repeats`.
        alternative_kernel: The correlation between alternatives: "squared_exponential", "matern" (5/2) or "matern32".
            Alternatives without coordinates are all equally alike.
        input_kernel: The distance between two scenarios' input distributions: "hellinger", "total_variation",
            "jensen_shannon", or "summaries" to compare only their means. Parametric inputs always use their parameters.
        starts: The number of starting points of the maximum likelihood fit.

    Raises:
        ValueError: If `repeats` is below 1, `design_repeats` (or `repeats` in its place) is below 2, `design_size` is
            outside [2, 2000] or `starts` is outside [1, 5]. From `check`, if the problem has no input data.

    Example:
        >>> from policies.risk.srsi import Srsi
        >>> Srsi(repeats=10)  # doctest: +NORMALIZE_WHITESPACE
        Srsi(repeats=10, design_size=100, design_repeats=None, alternative_kernel='squared_exponential',
             input_kernel='hellinger', starts=4)

        In a study's config: `risk_policy={use: srsi, repeats: 10}`.
    """

    repeats: int = 30
    design_size: int = 100
    design_repeats: int | None = None
    alternative_kernel: Shape = "squared_exponential"
    input_kernel: InputKernel = "hellinger"
    starts: int = 4

    def __post_init__(self) -> None:
        require(self.repeats >= 1, "repeats must be at least 1")
        require((self.design_repeats or self.repeats) >= 2, "design_repeats must be at least 2, to estimate a variance")
        require(2 <= self.design_size <= LARGEST_DESIGN, f"design_size must lie between 2 and {LARGEST_DESIGN}")
        require(1 <= self.starts <= len(STARTS), f"starts must lie between 1 and {len(STARTS)}")

    def first_stage(self, setting: Setting) -> Ints:
        """A design spread evenly over the alternatives. Scenarios are independent draws, so they are taken in turn."""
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
        """A system, and the candidate's in that scenario or NOTHING. `error` is the variance of one step's mean."""
        now = process.marginals
        gap, lead_variance = now.advantage(delta)
        leads, candidate = lead_statistics(gap, lead_variance, alpha), now.candidate
        scenario = self.scenarios(now, leads.z, lead_variance, error)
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
        action = best_action(process.covariance.cache, actions, leads, candidate, alpha)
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
    """Infer a risk set as `Srsi` does, sampling each alternative in the scenario nearest to a toss-up.

    This is SRSI-m (Song 2019). The scenario is `argmin |lead − δ| / sd(lead)`, for the alternative's posterior lead
    over the candidate and the risk set's margin δ. The belief, and the choice among alternatives by the expected number
    that enter or leave the set, are those of `Srsi`.

    Args:
        repeats: The number of observations of each system chosen in a step.
        design_size: The number of systems in the first stage, or all of them if there are fewer.
        design_repeats: The number of observations of each system in the first stage. By default it is `repeats`.
        alternative_kernel: The correlation between alternatives: "squared_exponential", "matern" (5/2) or "matern32".
            Alternatives without coordinates are all equally alike.
        input_kernel: The distance between two scenarios' input distributions: "hellinger", "total_variation",
            "jensen_shannon", or "summaries" to compare only their means. Parametric inputs always use their parameters.
        starts: The number of starting points of the maximum likelihood fit.

    Raises:
        ValueError: If `repeats` is below 1, `design_repeats` (or `repeats` in its place) is below 2, `design_size` is
            outside [2, 2000] or `starts` is outside [1, 5]. From `check`, if the problem has no input data.

    Example:
        >>> from policies.risk.srsi import SrsiMarginal
        >>> SrsiMarginal(repeats=10)  # doctest: +NORMALIZE_WHITESPACE
        SrsiMarginal(repeats=10, design_size=100, design_repeats=None,
                     alternative_kernel='squared_exponential', input_kernel='hellinger', starts=4)

        In a study's config: `risk_policy={use: srsi_m, repeats: 10}`.
    """

    def scenarios(self, now: Marginals, z: Floats, lead_variance: Floats, error: Floats) -> Ints:
        return np.tile(np.abs(z).argmin(axis=1)[:, None], 2)


@dataclass(frozen=True)
class SrsiVariance(Srsi):
    """Infer a risk set as `Srsi` does, sampling each alternative in the scenario where its lead is least certain.

    This is SRSI-v (Song 2019). The scenario is `argmax Var(lead)`, for the alternative's posterior lead over the
    candidate. The belief, and the choice among alternatives by the expected number that enter or leave the set, are
    those of `Srsi`.

    Args:
        repeats: The number of observations of each system chosen in a step.
        design_size: The number of systems in the first stage, or all of them if there are fewer.
        design_repeats: The number of observations of each system in the first stage. By default it is `repeats`.
        alternative_kernel: The correlation between alternatives: "squared_exponential", "matern" (5/2) or "matern32".
            Alternatives without coordinates are all equally alike.
        input_kernel: The distance between two scenarios' input distributions: "hellinger", "total_variation",
            "jensen_shannon", or "summaries" to compare only their means. Parametric inputs always use their parameters.
        starts: The number of starting points of the maximum likelihood fit.

    Raises:
        ValueError: If `repeats` is below 1, `design_repeats` (or `repeats` in its place) is below 2, `design_size` is
            outside [2, 2000] or `starts` is outside [1, 5]. From `check`, if the problem has no input data.

    Example:
        >>> from policies.risk.srsi import SrsiVariance
        >>> SrsiVariance(repeats=10)  # doctest: +NORMALIZE_WHITESPACE
        SrsiVariance(repeats=10, design_size=100, design_repeats=None,
                     alternative_kernel='squared_exponential', input_kernel='hellinger', starts=4)

        In a study's config: `risk_policy={use: srsi_v, repeats: 10}`.
    """

    def scenarios(self, now: Marginals, z: Floats, lead_variance: Floats, error: Floats) -> Ints:
        return np.tile(lead_variance.argmax(axis=1)[:, None], 2)
