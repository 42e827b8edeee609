import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel, vector_kernel
from policies.maths.choice import least_sampled
from policies.maths.gain import log_f, log_f_ceiling, step_spread, top_two
from policies.maths.student import log_f_student, log_f_student_ceiling
from policies.policy import IndependentPolicy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class KnowledgeGradient(IndependentPolicy):
    """Sample the alternative with the highest `σ̃·f(−|mean − best other mean| / σ̃)` (Frazier, Powell and Dayanik 2008).

    With `variance="unknown"` f is built on Student's t, and a first stage replaces any prior. With "known" it is built
    on the normal, and sample variances stand in where there is no prior. "auto" is "known" if there is a prior.
    """

    variance: Literal["auto", "known", "unknown"] = "auto"
    per_cost: bool = False  # divide by the problem's cost of observing each alternative

    def uses_prior(self, setting: Setting) -> bool:
        return setting.prior is not None and self.variance != "unknown"

    def _uses_student(self, setting: Setting) -> bool:
        return self.variance != "known" and not self.uses_prior(setting)

    def check(self, setting: Setting) -> None:
        super().check(setting)
        require(setting.costs is not None or not self.per_cost, "per_cost needs the problem to have costs")
        enough = setting.first_stage >= 3 or not self._uses_student(setting)
        require(enough, "with unknown variance it needs a first_stage of at least 3")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return largest_gain(belief, self._uses_student(belief.setting), self.per_cost)[0]


def largest_gain(belief: NormalBelief, student: bool, per_cost: bool) -> tuple[Choices, Floats]:
    """Each replication's alternative with the largest knowledge gradient, and the logarithm of that gradient."""

    def start() -> tuple[Ints, Floats, Floats, Floats]:
        log_costs = belief.setting.log_costs * per_cost
        return np.full_like(belief.count, -1), np.empty_like(belief.mean), np.empty_like(belief.mean), log_costs

    seen, inverse_spread, log_spread, log_costs = belief.memo(("spreads", per_cost), start)
    _refresh_spreads(seen, inverse_spread, log_spread, log_costs, belief.count, belief.variance, belief.noise)
    return _largest_gain(belief.mean, inverse_spread, log_spread, belief.count, student)


@kernel
def _refresh_spreads(
    seen: Ints,
    inverse_spread: Floats,
    log_spread: Floats,
    log_costs: Floats,
    count: Ints,
    variance: Floats,
    noise: Floats,
) -> None:
    for row in range(len(count)):
        for system in range(count.shape[1]):
            if seen[row, system] != count[row, system]:
                seen[row, system] = count[row, system]
                spread = step_spread(variance[row, system], noise[row, system])
                inverse_spread[row, system] = 1 / spread if spread > 0 else 0.0
                log_spread[row, system] = math.log(spread) - log_costs[system] if spread > 0 else -math.inf


@vector_kernel
def _ceilings(distance: Floats, log_spread: Floats, count: Ints, student: bool, ceiling: Floats) -> None:
    if student:
        for system in range(len(distance)):
            ceiling[system] = log_spread[system] + log_f_student_ceiling(distance[system], count[system] - 1.0)
    else:
        for system in range(len(distance)):
            ceiling[system] = log_spread[system] + log_f_ceiling(distance[system])


@kernel
def _largest_gain(
    mean: Floats, inverse_spread: Floats, log_spread: Floats, count: Ints, student: bool
) -> tuple[Choices, Floats]:
    """Cheap ceilings rule out nearly every alternative, so the exact gain is needed for one or two."""
    rows, size = mean.shape
    choices, gains = np.zeros(rows, np.int64), np.full(rows, -math.inf)
    distance, ceiling = np.empty(size), np.empty(size)
    for row in range(rows if size > 1 else 0):
        leader, first, second = top_two(mean[row])
        for system in range(size):
            distance[system] = (first - mean[row, system]) * inverse_spread[row, system]
        distance[leader] = (first - second) * inverse_spread[row, leader]
        _ceilings(distance, log_spread[row], count[row], student, ceiling)

        likeliest = top_two(ceiling)[0]
        choice, best = -1, -math.inf
        for turn in range(-1, size):
            system = likeliest if turn < 0 else turn
            if ceiling[system] + 1e-9 > best and turn != likeliest:
                tail = log_f_student(distance[system], count[row, system] - 1.0) if student else log_f(distance[system])
                gain = log_spread[row, system] + tail
                if gain > best or (gain == best and system < choice):
                    choice, best = system, gain
        choices[row], gains[row] = (choice if choice >= 0 else least_sampled(count[row])), best
    return choices, gains
