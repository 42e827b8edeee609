import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from policies.arrays import NOTHING, Choices, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.policy import Effort, Policy
from policies.setting import Draws, Observations, Setting


@cache
def schedule(alternatives: int, budget: int) -> tuple[tuple[int, int, int], ...]:
    """For each round: its alternatives, the observations that each has by its end, and all observations by then."""
    rounds, size, each, spent = [], alternatives, 0, 0
    for left in range(max(math.ceil(math.log2(alternatives)), 1), 0, -1):
        more = max((budget - spent) // (size * left), 1) if left > 1 else max(-((spent - budget) // size), 1)
        each, spent = each + more, spent + more * size
        rounds.append((size, each, spent))
        size = math.ceil(size / 2)
    return tuple(rounds)


class HalvingBelief(SampleBelief):
    """Tracks the surviving alternatives. A round ends only once none of its observations is pending."""

    def __init__(self, setting: Setting, first_stage: Observations) -> None:
        self._rounds = schedule(setting.alternatives, setting.budget)
        self._round = 0
        self.survivors = np.tile(np.arange(setting.alternatives), (setting.replications, 1))
        super().__init__(setting, first_stage)

    @property
    def target(self) -> int:
        """The observations that each survivor has when this round ends."""
        return self._rounds[self._round][1]

    def update(self, systems: Ints, values: Floats) -> None:
        super().update(systems, values)
        while self._round + 1 < len(self._rounds) and self.spent[0] >= self._rounds[self._round][2]:
            self._round += 1
            ranks = np.argsort(-np.take_along_axis(self.mean, self.survivors, axis=-1), axis=-1, kind="stable")
            self.survivors = np.sort(np.take_along_axis(self.survivors, ranks[:, : self._rounds[self._round][0]], -1))


@dataclass(frozen=True)
class SequentialHalving(Policy):
    """Split the budget over log₂ M rounds, and drop the worse half after each (Karnin, Koren and Somekh 2013).

    With r rounds and b observations left, each of the m survivors gets `b // (m·r)` more. Means keep the observations
    of earlier rounds. It needs a budget, and has no parameters.

    Example:
        >>> SequentialHalving().in_rounds
        True
    """

    plans_ahead: ClassVar[bool] = True
    in_rounds: ClassVar[bool] = True

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def first_stage(self, setting: Setting) -> Ints:
        return np.arange(setting.systems)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> HalvingBelief:
        return HalvingBelief(setting, first_stage)

    def choose(self, belief: HalvingBelief, rng: Draws) -> Choices:
        # About M observations a step, so that a sweep's curves have points within a round.
        return _passes(belief, most=belief.setting.alternatives // belief.survivors.shape[1])

    def choose_round(self, belief: HalvingBelief, rng: Draws) -> Choices:
        return _passes(belief, most=belief.target)

    def select(self, belief: HalvingBelief) -> Ints:
        survivors = belief.survivors
        return survivors[np.arange(len(survivors)), np.take_along_axis(belief.mean, survivors, axis=-1).argmax(axis=-1)]

    def effort(self, setting: Setting) -> Effort:
        return Effort(2e-7, 12 * setting.systems)


def _passes(belief: HalvingBelief, most: int) -> Choices:
    """The survivors in turn, the least sampled first. It makes 1 to `most` passes, stopping at the round's end."""
    count = np.take_along_axis(belief.count, belief.survivors, axis=-1)
    passes = max(min(belief.target - count[0].min(), most), 1)
    level = count.min(axis=-1)[:, None, None] + np.arange(passes)[:, None]
    return np.where(count[:, None] <= level, belief.survivors[:, None], NOTHING).reshape(len(count), -1)
