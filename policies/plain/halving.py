import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from policies.arrays import NOTHING, Choices, Ints
from policies.beliefs.sample import SampleBelief
from policies.policy import Effort, Policy
from policies.setting import Draws, Setting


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


@dataclass(frozen=True)
class SequentialHalving(Policy):
    """Split the budget over log₂ M rounds, and drop the worse half after each (Karnin, Koren and Somekh 2013).

    Means keep the observations of earlier rounds. What rounding leaves over goes to the later ones.
    """

    plans_ahead: ClassVar[bool] = True

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def first_stage(self, setting: Setting) -> Ints:
        return np.arange(setting.systems)

    def _survivors(self, belief: SampleBelief) -> tuple[Ints, int]:
        """Read from the counts: those sampled in this round already, then the best of those that finished the last."""
        rounds = schedule(belief.setting.alternatives, belief.setting.budget)
        now = min(sum(end <= belief.spent[0] for _, _, end in rounds), len(rounds) - 1)
        standing = np.sign(belief.count - (rounds[now - 1][1] if now else 0))
        key = np.where(standing == 0, -belief.mean, np.where(standing > 0, -np.inf, np.inf))
        return np.sort(np.argsort(key, axis=-1, kind="stable")[:, : rounds[now][0]]), rounds[now][1]

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        survivors, target = self._survivors(belief)
        count = np.take_along_axis(belief.count, survivors, axis=-1)
        # About M observations a step, so that the sorting costs little for each.
        passes = max(min(target - count[0].min(), belief.setting.alternatives // survivors.shape[1]), 1)
        level = count.min(axis=-1)[:, None, None] + np.arange(passes)[:, None]
        return np.where(count[:, None] <= level, survivors[:, None], NOTHING).reshape(len(count), -1)

    def select(self, belief: SampleBelief) -> Ints:
        survivors, _ = self._survivors(belief)
        return survivors[np.arange(len(survivors)), np.take_along_axis(belief.mean, survivors, axis=-1).argmax(axis=-1)]

    def effort(self, setting: Setting) -> Effort:
        return Effort(2e-7, 12 * setting.systems)
