"""The policy that gives each mean the runs that its half width needs."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices, Floats, Ints
from policies.beliefs.sample import SampleBelief
from policies.estimation.intervals import Target, look
from policies.maths.rounds import in_passes
from policies.policy import Effort, Policy
from policies.setting import Draws, Setting

LEAST_GROWTH = 0.02  # of a system's runs in one round, so that the last rounds are few and keep workers busy
FAR = 10  # a system that seems to need this many times its runs may never be precise


@dataclass(frozen=True)
class UntilPrecise(Policy):
    """In each round, give every system that is not yet precise half of the runs that it seems to lack.

    A round at most doubles a system's runs. One that is far from its half width gets no more than the nearer ones do,
    so that it cannot starve them. If the study does not stop when it is sure, every round doubles the runs.
    """

    in_rounds: ClassVar[bool] = True
    stops_itself: ClassVar[bool] = True
    needs_runs: ClassVar[bool] = True
    target: Target

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def choose(self, belief: SampleBelief, rng: Draws) -> Choices:
        assert belief.runs is not None
        setting, more = belief.setting, belief.count  # these counts include pending observations
        if setting.stops_when_sure:
            needed = look(belief.runs, setting, self.target).needed
            more = runs_to_add(belief.count, needed) * (needed > belief.runs.samples.count)
            is_far = needed > FAR * belief.count
            most = (more * ~is_far).max(axis=-1, keepdims=True)
            more = np.where(is_far & (most > 0), np.minimum(more, most), more)
        return in_passes(more, max(int(more.sum(axis=-1).max()), 1))

    def effort(self, setting: Setting) -> Effort:
        return Effort(1e-6, 40 * setting.systems + 4 * min(setting.budget, 1e8))


def runs_to_add(count: Ints, needed: Floats) -> Ints:
    """The next round of systems that have `count` runs, and seem to need `needed` in all."""
    lacking = needed - count
    step = np.maximum(lacking / 2, np.minimum(lacking, LEAST_GROWTH * count))
    return np.ceil(np.clip(step, 1, count)).astype(np.int64)
