"""Ranking alternatives by `eᵢ = E[minⱼ θᵢⱼ]`, the posterior mean of the worst case, and sampling to improve that.

The loss of a selection is linear in its worst case, so e and not the worst posterior mean is what a Bayes decision
ranks by. Also, e is a martingale, so the expected gain of an observation is never negative. NKG's can be, which is why
it gets stuck.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.draws import cholesky, draw_block
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel, vector_kernel
from policies.maths.choice import best_log_gain
from policies.maths.gain import log_gain, top_two
from policies.policy import Effort
from policies.robust.base import RobustPolicy
from policies.setting import Draws, Setting, require


@cache
def _nodes(scenarios: int, draws: int) -> Floats:
    """Integration nodes: fixed antithetic normal points, whitened to exactly unit covariance."""
    half = np.random.Generator(np.random.Philox(0)).standard_normal((scenarios, max(draws // 2, 2 * scenarios)))
    white = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([white, -white], dtype=float)


def worst_case_moments(belief: NormalBelief, draws: int) -> tuple[Floats, Floats, Floats]:
    """Each worst case's mean and standard deviation, and its covariance with each of the alternative's systems."""
    mean, scenarios = belief.by_scenario(belief.mean), belief.setting.scenarios
    changes = belief.by_scenario(belief.count).sum(axis=-1)
    if isinstance(belief, CorrelatedBelief) and scenarios > 1:
        covariance = belief.covariance
    else:
        covariance = belief.by_scenario(belief.variance)[..., None] * np.eye(scenarios)
    seen, expected, sd, link = belief.memo(
        ("worst case", draws),
        lambda: (np.full_like(changes, -1), np.empty(changes.shape), np.empty(changes.shape), np.empty_like(mean)),
    )
    _refresh(seen, changes, mean, covariance, _nodes(scenarios, draws), expected, sd, link)
    return expected, sd, link


@vector_kernel
def _refresh(
    seen: Ints,
    changes: Ints,
    mean: Floats,
    covariance: Floats,
    nodes: Floats,
    expected: Floats,
    sd: Floats,
    link: Floats,
) -> None:
    scenarios, count = nodes.shape
    root, draws, worst = np.empty((scenarios, scenarios)), np.empty(nodes.shape), np.empty(count)
    for row in range(len(seen)):
        for alternative in range(seen.shape[1]):
            if seen[row, alternative] == changes[row, alternative]:
                continue
            seen[row, alternative] = changes[row, alternative]
            lowest = mean[row, alternative].min()
            cholesky(covariance[row, alternative], root)
            draw_block(mean[row, alternative] - lowest, root, nodes, draws, worst)
            centre = worst.sum() / count
            worst -= centre
            expected[row, alternative], sd[row, alternative] = lowest + centre, math.sqrt(_mean_product(worst, worst))
            for scenario in range(scenarios):
                link[row, alternative, scenario] = _mean_product(worst, draws[scenario])


@vector_kernel
def _mean_product(first: Floats, second: Floats) -> float:
    total = 0.0
    for draw in range(len(first)):
        total += first[draw] * second[draw]
    return total / len(first)


@dataclass(frozen=True)
class ExpectedWorst:
    """Recommend the alternative with the best expected worst case, `argmaxᵢ E[minⱼ θᵢⱼ]`.

    `θᵢⱼ` is the true mean of alternative i under scenario j, and the expectation is the posterior's. The default rule
    ranks by `minⱼ E[θᵢⱼ]`, which overrates an alternative that is little known. With one scenario the two agree.

    The rule is this project's own. It is the Bayes decision when the loss is linear in the worst case.

    Args:
        draws: The number of fixed normal points that estimate each worst case's moments. They come in opposite pairs,
            and at least four are used for each scenario.

    Raises:
        ValueError: If `draws` is outside [2, 100,000].

    Example:
        >>> from policies.robust.expected_worst import ExpectedWorst
        >>> ExpectedWorst(draws=1024)
        ExpectedWorst(draws=1024)

        In a study's config: `policy={use: mkg, selection: {use: expected_worst, draws: 1024}}`.
    """

    draws: int = 512

    def __post_init__(self) -> None:
        require(2 <= self.draws <= 100_000, "draws must lie between 2 and 100,000")

    def select(self, belief: NormalBelief) -> Ints:
        return np.argmax(worst_case_moments(belief, self.draws)[0], axis=-1)


@dataclass(frozen=True)
class ExpectedWorstKG(ExpectedWorst, RobustPolicy):
    """Sample the system that is expected to raise the best expected worst case most, and select by that too.

    `θᵢⱼ` is the true mean of alternative i under scenario j. The alternative's worst case is `Wᵢ = minⱼ θᵢⱼ`, with
    posterior mean eᵢ. One observation of a system, with variance λ, moves eᵢ with a standard deviation of about
    `s = |Cov(Wᵢ, θᵢⱼ)| / sqrt(λ + Var θᵢⱼ)`.

    The score is `(s/S)²·S·f(−Δ/S)`, where Δ is the distance from eᵢ to the best other e and `f(z) = z·Φ(z) + φ(z)`.
    `S = s^(1−p)·sd(Wᵢ)^p` stands for the larger move that several observations would make, and `(s/S)²` is this
    observation's share of its variance.

    The policy is this project's own. It has not been proved to converge.

    Args:
        draws: The number of fixed normal points that estimate each worst case's moments. They come in opposite pairs,
            and at least four are used for each scenario.
        foresight: The exponent p. At 0 only the next observation is valued, and at 1 all that is unknown of the worst
            case. The default was tuned on the benchmark of Zhang and Ding (2016).

    Raises:
        ValueError: If `draws` is outside [2, 100,000] or `foresight` is outside [0, 1]. From `check`, if the problem
            has only one scenario.

    Example:
        >>> from policies.robust.expected_worst import ExpectedWorstKG
        >>> ExpectedWorstKG(foresight=0.5)
        ExpectedWorstKG(draws=512, foresight=0.5)

        In a study's config: `policy={use: expected_worst_kg, foresight: 0.5}`.
    """

    foresight: float = 0.6

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.foresight <= 1, "foresight must lie between 0 and 1")

    def choose(self, belief: CorrelatedBelief, rng: Draws) -> Choices:
        return best_log_gain(self.log_gains(belief), belief.count)

    def log_gains(self, belief: CorrelatedBelief) -> Floats:
        return _log_gains(*worst_case_moments(belief, self.draws), belief.variance, belief.noise, self.foresight)

    def effort(self, setting: Setting) -> Effort:
        seconds = 3e-10 * self.draws * setting.scenarios**2 + 1e-7 * setting.systems
        return Effort(seconds, super().effort(setting).numbers)


@kernel
def _log_gains(expected: Floats, sd: Floats, link: Floats, variance: Floats, noise: Floats, foresight: float) -> Floats:
    """Within an alternative the gain rises with s, so only the system with the largest s is scored."""
    rows, alternatives, scenarios = link.shape
    gains = np.full(variance.shape, -math.inf)
    for row in range(rows):
        leader, best, second = top_two(expected[row])
        for alternative in range(alternatives):
            chosen, step = -1, 0.0
            for scenario in range(scenarios):
                system = alternative * scenarios + scenario
                if variance[row, system] > 0:
                    own = abs(link[row, alternative, scenario]) / math.sqrt(variance[row, system] + noise[row, system])
                    if own > step:
                        chosen, step = system, own
            if chosen >= 0:
                spread = step * max(sd[row, alternative] / step, 1.0) ** foresight
                gap = best - (second if alternative == leader else expected[row, alternative])
                gains[row, chosen] = log_gain(gap, spread) + 2 * math.log(step / spread)
    return gains
