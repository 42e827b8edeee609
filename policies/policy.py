"""The base of all policies. A new one needs only `choose`."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from policies.arrays import Choices, Ints
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.selection import BestMean
from policies.setting import Draws, Observations, Setting, require


class Effort(NamedTuple):
    """A rough cost for one replication. It sizes chunks, and has no effect on results."""

    seconds: float  # for each observation
    numbers: float  # held in memory


class Policy(ABC):
    """Decides what to sample next, for a batch of replications at once, always maximising."""

    plans_ahead: ClassVar[bool] = False  # whether its choices depend on the budget
    stops_itself: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def choose(self, belief: Any, rng: Draws) -> Choices:
        """The next system of each replication, or a row of several. `belief` is the one that `believe` made."""

    def check(self, setting: Setting) -> None:
        """Raise ValueError, with the reason, if the policy does not apply."""
        require(setting.scenarios == 1, f"it is for plain problems, and this one has {setting.scenarios} scenarios")

    def uses_prior(self, setting: Setting) -> bool:
        return setting.prior is not None

    def first_stage(self, setting: Setting) -> Ints:
        """The systems to sample before there is a belief, one entry for each observation."""
        return np.tile(np.arange(setting.systems), 0 if self.uses_prior(setting) else setting.first_stage)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> NormalBelief:
        if setting.prior is None or not self.uses_prior(setting):
            return SampleBelief(setting, first_stage)
        return (NormalBelief if setting.prior.correlation is None else CorrelatedBelief)(setting, setting.prior)

    def select(self, belief: Any) -> Ints:
        """The alternative to recommend, unless a selection rule is given: the best worst-case posterior mean."""
        return BestMean().select(belief)

    def guarantee(self, belief: Any) -> str | None:
        """A sentence on what is now proved of a study's selection, if anything is."""
        return None

    def effort(self, setting: Setting) -> Effort:
        correlation = None if setting.prior is None else setting.prior.correlation
        block = 0 if correlation is None else len(correlation)
        return Effort(1e-8 * setting.systems + 1e-9 * block**2, setting.systems * (8 + block))


class IndependentPolicy(Policy):
    """A policy whose formula assumes independent beliefs. It leaves out any correlation in the prior."""

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> NormalBelief:
        if setting.prior is not None and self.uses_prior(setting):
            return NormalBelief(setting, setting.prior)
        return SampleBelief(setting, first_stage)
