"""Stopping rules: when to end a replication before its budget is spent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.compiled import kernel
from policies.maths.gain import log_gain
from policies.maths.student import log_f_student
from policies.plain.largest_gain import largest_gain
from policies.setting import Setting, require


class StoppingRule(Protocol):
    def check(self, setting: Setting) -> None:
        """Raise ValueError, with the reason, if the rule does not apply."""

    def stop(self, belief: NormalBelief) -> Flags:
        """Which replications should end now."""


@runtime_checkable
class ConclusionRule(Protocol):
    """A stopping rule that judges the selection, at some confidence, from the single runs."""

    @property
    def confidence(self) -> float: ...

    def check(self, setting: Setting) -> None:
        """Raise ValueError, with the reason, if the rule does not apply."""

    def stop_with(self, belief: NormalBelief, select: Callable[[NormalBelief], Ints], every_step: bool) -> Flags:
        """Which replications should end now. Unless `every_step`, it may skip a check when little has changed."""


@dataclass(frozen=True)
class KgBelowCost:
    """Stop when no observation is expected to gain as much as it costs.

    The rule is `maxₓ KGₓ / cₓ < cost` (Frazier, Powell and Dayanik 2008, section 8.1). `KGₓ` is the expected rise in
    the best posterior mean from one observation of alternative x. `cₓ` is the problem's cost of observing x, or 1 if it
    has no costs. The rule looks only one observation ahead, so it stops early under heavy noise.

    The gain follows the policy's belief. It is the correlated knowledge gradient if the belief is correlated. It is
    built on Student's t if the belief has no prior and the problem's `first_stage` is at least 3, and otherwise on the
    normal.

    Args:
        cost: The cost of one observation, in the units of the outputs. Where the problem gives each alternative a cost,
            it multiplies those.

    Raises:
        ValueError: If `cost` is not above 0. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.stopping import KgBelowCost
        >>> KgBelowCost(cost=0.01)
        KgBelowCost(cost=0.01)

        In a study's config: `policy={use: kg, stopping: {use: kg_below_cost, cost: 0.01}}`.
    """

    cost: float = 0.001

    def __post_init__(self) -> None:
        require(self.cost > 0, "cost must be above 0")

    def check(self, setting: Setting) -> None:
        require(setting.scenarios == 1, "its stopping rule is for plain problems")

    def stop(self, belief: NormalBelief) -> Flags:
        if not belief.is_independent:
            best = np.max(belief.log_gains() - belief.setting.log_costs, axis=-1)
        else:
            student = isinstance(belief, SampleBelief) and belief.setting.first_stage >= 3
            _, best = largest_gain(belief, student, per_cost=True)
        return best < math.log(self.cost)


@dataclass(frozen=True)
class EocBonferroni:
    """Stop when a bound on the expected opportunity cost of the best posterior mean is small.

    The rule is `Σᵢ sᵢ·f(−dᵢ/sᵢ) < bound` over the leader's rivals, with `f(z) = z·Φ(z) + φ(z)`. Frazier, Powell and
    Dayanik (2008) call it EOC Bonf. dᵢ is how far rival i's mean is behind, and sᵢ the posterior standard deviation of
    that distance. If the belief has no prior, f is built on Student's t with Welch's degrees of freedom.

    The bound holds on average over a true prior. It is no guarantee for any one problem: `guarantee` gives that.

    Args:
        bound: The expected opportunity cost to accept, in the units of the outputs.

    Raises:
        ValueError: If `bound` is not above 0. From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.stopping import EocBonferroni
        >>> EocBonferroni(bound=0.1)
        EocBonferroni(bound=0.1)

        In a study's config: `policy={use: kg, stopping: {use: eoc_bonferroni, bound: 0.1}}`.
    """

    bound: float = 0.05

    def __post_init__(self) -> None:
        require(self.bound > 0, "bound must be above 0")

    def check(self, setting: Setting) -> None:
        require(setting.scenarios == 1, "its stopping rule is for plain problems")

    def stop(self, belief: NormalBelief) -> Flags:
        return bonferroni_bound(belief) < self.bound


def bonferroni_bound(belief: NormalBelief) -> Floats:
    """For each replication, the sum of what the leader is expected to lose to each rival alone."""
    leaders = belief.mean.argmax(axis=-1)
    spread = np.sqrt(belief.lead_variances(leaders))
    return _summed_losses(belief.mean, belief.variance, belief.count, leaders, spread, isinstance(belief, SampleBelief))


@kernel
def _summed_losses(mean: Floats, variance: Floats, count: Ints, leaders: Ints, spread: Floats, student: bool) -> Floats:
    totals = np.zeros(len(mean))
    for row, leader in enumerate(leaders):
        for x in range(mean.shape[1]):
            gap, sd = mean[row, leader] - mean[row, x], spread[row, x]
            if student and x != leader and min(count[row, x], count[row, leader]) < 3:
                totals[row] = math.inf  # Student's t may have no mean
            elif student and sd > 0:
                share = variance[row, x] / sd**2
                freedom = 1 / (share**2 / (count[row, x] - 1) + (1 - share) ** 2 / (count[row, leader] - 1))
                totals[row] += sd * math.exp(log_f_student(gap / sd, freedom))
            else:
                totals[row] += math.exp(log_gain(gap, sd))
    return totals
