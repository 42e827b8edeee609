"""Stopping rules: when to end a replication before its budget is spent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from policies.arrays import Flags, Ints
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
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
        """Which replications should end now. Unless `every_step`, it may skip a look when little has changed."""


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
        if isinstance(belief, CorrelatedBelief):
            best = np.max(belief.log_gains() - belief.setting.log_costs, axis=-1)
        else:
            student = isinstance(belief, SampleBelief) and belief.setting.first_stage >= 3
            _, best = largest_gain(belief, student, per_cost=True)
        return best < math.log(self.cost)
