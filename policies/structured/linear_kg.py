"""Knowledge gradients under a linear belief: in full, and among the winners of some posterior draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.linear import LinearBelief
from policies.maths.choice import MOST_EXACT, best_log_gain
from policies.policy import Effort, Policy
from policies.setting import Draws, NormalPrior, Observations, Parameter, Setting, require
from policies.structured.pilot import pilot, scales

MOST_FEATURES = 3000
MOST_OWN_EFFECTS = 200  # alternatives, for each to have a feature of its own


@dataclass(frozen=True)
class LinearKG(Policy):
    """Sample the largest knowledge gradient, when an alternative's mean is a weighted sum of its features.

    The lines of the correlated knowledge gradient are `a = Xθ` and `b = XCx / sqrt(λ + xᵀCx)` (Negoescu, Frazier and
    Powell 2011). X has a row of features x for each alternative, θ and C are the posterior mean and covariance of the
    weights, and λ is the variance of one observation. No matrix over the alternatives is held. Of over 2,000
    alternatives, a decision compares only the 1,000 with the highest mean plus two standard deviations.

    The features are those of the problem's prior. Without them, they come from the parameters: an effect for each
    value, and for numbers a slope and a curvature. Up to 200 alternatives also get an effect each. With more, it cannot
    learn that parameters interact.

    Args:
        pilot: The number of alternatives that are sampled twice, to estimate the noise, if there is no such prior.

    Raises:
        ValueError: If `pilot` is below 2. From `check`, if the problem has several scenarios, if its alternatives have
            no parameters, or if those make over 3,000 features.

    Example:
        >>> from policies.structured.linear_kg import LinearKG
        >>> LinearKG(pilot=5)
        LinearKG(pilot=5)

        In a study's config: `policy=linear_kg`.
    """

    pilot: int = 10

    def __post_init__(self) -> None:
        require(self.pilot >= 2, "pilot must be at least 2")

    def uses_prior(self, setting: Setting) -> bool:
        return setting.prior is not None and setting.prior.features is not None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        if not self.uses_prior(setting):
            require(setting.parameters() or setting.alternatives == 1, "it needs alternatives with parameters")
            require((width := _width(setting)) <= MOST_FEATURES, f"{width:,} features are over its {MOST_FEATURES:,}")

    def first_stage(self, setting: Setting) -> Ints:
        return np.arange(0) if self.uses_prior(setting) else pilot(setting, self.pilot)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> LinearBelief:
        if setting.prior is not None and self.uses_prior(setting):
            return LinearBelief(setting, setting.prior)
        features, (mean, total, noise) = features_of(setting), scales(first_stage)
        squares = features.multiply(features).sum(axis=1)
        weight = total / squares.mean()  # so that the means vary as much as the observations have
        belief = LinearBelief(setting, NormalPrior(mean, weight * squares, noise, features=features), np.sqrt(weight))
        belief.update(first_stage.systems, first_stage.values)
        return belief

    def choose(self, belief: LinearBelief, rng: Draws) -> Choices:
        return best_log_gain(belief.log_gains(), belief.count)

    def effort(self, setting: Setting) -> Effort:
        width = setting.prior.features.shape[1] if setting.prior and self.uses_prior(setting) else _width(setting)
        compared = min(setting.alternatives, MOST_EXACT)
        seconds = 2e-4 + 1e-8 * compared**2 + 3e-7 * setting.alternatives + 1e-8 * width**2
        return Effort(seconds, 8 * setting.alternatives + 2 * width**2)


@dataclass(frozen=True)
class MonteCarloKG(LinearKG):
    """Sample as `LinearKG` does, comparing only the alternatives that win one of some draws from the posterior.

    This is the Monte Carlo knowledge gradient, which Ryzhov and Powell use to select subsets (see Powell 2010). The
    alternative with the best mean is always compared too. A decision's time is in proportion to the number of
    alternatives, and not to its square.

    Args:
        pilot: The number of alternatives that are sampled twice, to estimate the noise, if the prior has no features.
        draws: The number of posterior draws for each decision.

    Raises:
        ValueError: If `pilot` is below 2 or `draws` is outside [1, 2000]. From `check`, as for `LinearKG`.

    Example:
        >>> from policies.structured.linear_kg import MonteCarloKG
        >>> MonteCarloKG(draws=20)
        MonteCarloKG(pilot=10, draws=20)

        In a study's config: `policy={use: monte_carlo_kg, draws: 20}`.
    """

    draws: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        require(1 <= self.draws <= MOST_EXACT, f"draws must lie between 1 and {MOST_EXACT}")

    def choose(self, belief: LinearBelief, rng: Draws) -> Choices:
        choices = []
        for row, normals in enumerate(rng.normal(belief.root.shape[1], self.draws)):
            step = max(5_000_000 // belief.setting.alternatives, 1)  # draws, so that they take little memory
            winners = [
                belief.draws(row, normals[:, at : at + step]).argmax(axis=0) for at in range(0, self.draws, step)
            ]
            among = np.union1d(np.concatenate(winners), [belief.mean[row].argmax()])
            (best,) = best_log_gain(belief.log_gains_among(row, among)[None], belief.count[row, among][None])
            choices.append(among[best])
        return np.array(choices)


def _powers(parameter: Parameter) -> int:
    return 0 if parameter.numbers is None else min(parameter.size - 1, 2)


def _effects(setting: Setting) -> list[Parameter]:
    """The parameters that get an effect for each value. A value that hardly recurs says nothing of others."""
    size = setting.alternatives
    recurring = [each for each in setting.parameters().values() if _powers(each) + 1 < each.size <= min(size / 2, 500)]
    return recurring + ([Parameter(np.arange(size), size, None)] if size <= MOST_OWN_EFFECTS else [])


def _width(setting: Setting) -> int:
    return 1 + sum(map(_powers, setting.parameters().values())) + sum(each.size for each in _effects(setting))


def features_of(setting: Setting) -> Any:
    """A sparse matrix of (alternative, feature), in which a constant and every term have a mean square of one."""
    from scipy import sparse

    rows, columns = np.arange(setting.alternatives), [np.ones(setting.alternatives)]
    for each in setting.parameters().values():
        if each.numbers is not None:
            line = _standardised(each.numbers[each.places])
            columns += [line, _standardised(line**2)][: _powers(each)]
    effects = [sparse.csr_array((columns[0], (rows, each.places))) for each in _effects(setting)]
    return sparse.csr_array(sparse.hstack([sparse.csr_array(np.column_stack(columns)), *effects]))


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1)
