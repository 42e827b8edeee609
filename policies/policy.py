"""The base of all policies. A new one needs only `choose`."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from policies.arrays import Choices, Ints
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.linear import LinearBelief
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.selection import BestMean
from policies.setting import Draws, Observations, Setting, require


class Effort(NamedTuple):
    """A rough cost for one replication. It sizes chunks, and has no effect on results."""

    seconds: float  # for each observation
    numbers: float  # held in memory


class Policy(ABC):
    """Decides what to sample next, for a batch of replications at once, always maximising.

    Subclass it as a frozen dataclass, whose fields become config keys, and write `choose`. A policy holds no state. In
    a run, `check` comes first, then the observations of `first_stage`, then `believe` once, and then `choose` and
    `select` any number of times. `orchestrator.testing.check_policy` tests what every policy must promise.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Optimist(Policy):
        ...     z: float = 2.0
        ...     def choose(self, belief, rng):
        ...         return np.argmax(belief.mean + self.z * belief.sd, axis=-1)
        >>> Optimist().name
        'Optimist'
    """

    stops_itself: ClassVar[bool] = False  # whether it may choose nothing while there is budget left
    needs_runs: ClassVar[bool] = False  # whether it reads single observations, from `belief.runs`
    in_rounds: ClassVar[bool] = False  # whether each choice should wait for all earlier ones, whatever `in_flight` is
    needs_scenarios: ClassVar[bool] = False  # whether it is for robust problems or risk sets alone
    serves_any_goal: ClassVar[bool] = False  # whether it suits constraints, a top or a front too
    serves_routes: ClassVar[bool] = False  # whether it suits a network, whose systems are links
    follows_updates: ClassVar[bool] = False  # whether its memos are only caches, refreshed from `belief.latest`

    @property
    def name(self) -> str:
        """What messages call it."""
        return type(self).__name__

    @property
    def plans_ahead(self) -> bool:
        """Whether its choices depend on the budget."""
        return False

    @property
    def needs_budget(self) -> bool:
        """Whether a study with no budget must be refused."""
        return self.plans_ahead

    @abstractmethod
    def choose(self, belief: Any, rng: Draws) -> Choices:
        """Decide what to sample.

        Args:
            belief: The one that `believe` made, which allows for pending observations. Its arrays are read-only.
            rng: The only source of randomness that a policy may use.

        Returns:
            The next system of each replication, or a row of several. −1 is none: the replication is asked again when
            its pending observations are in, and has finished if it has none.
        """

    def choose_round(self, belief: Any, rng: Draws) -> Choices:
        """As `choose`, but returns all it can choose without new results. A study calls this, to keep workers busy."""
        return self.choose(belief, rng)

    def check(self, setting: Setting) -> None:
        """Raise ValueError, with the reason, if the policy does not apply to `setting`."""
        require(setting.scenarios == 1, f"it is for plain problems, and this one has {setting.scenarios} scenarios")

    def uses_prior(self, setting: Setting) -> bool:
        """Whether it starts from the prior of `setting`, and so needs no first stage."""
        return setting.prior is not None

    def first_stage(self, setting: Setting) -> Ints:
        """The systems of `setting` to sample before there is a belief, one entry for each observation."""
        return np.tile(np.arange(setting.systems), 0 if self.uses_prior(setting) else setting.first_stage)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> NormalBelief:
        """The first belief: from the prior of `setting`, or else from the observations of the `first_stage`."""
        if setting.prior is None or not self.uses_prior(setting):
            return SampleBelief(setting, first_stage)
        if setting.prior.features is not None and setting.prior.correlation is None:
            return LinearBelief(setting, setting.prior)
        return (NormalBelief if setting.prior.correlation is None else CorrelatedBelief)(setting, setting.prior)

    def select(self, belief: Any) -> Ints:
        """Each replication's recommendation from `belief`, unless a selection rule is given: the best worst case."""
        return BestMean().select(belief)

    def guarantee(self, belief: Any) -> str | None:
        """A sentence on what `belief` now proves of a study's selection, if anything."""
        return None

    @property
    def guaranteed_level(self) -> float:
        """The confidence level of `guarantee`. It makes a study conclusive only if it meets the target."""
        return 0.0

    def guaranteed_delta(self, setting: Setting) -> float:
        """The difference in means that `guarantee` allows in `setting`."""
        return setting.delta

    def effort(self, setting: Setting) -> Effort:
        """A rough cost of one replication in `setting`."""
        correlation = None if setting.prior is None else setting.prior.correlation
        if correlation is None and setting.prior is not None and setting.prior.features is not None:
            width = setting.prior.features.shape[1]
            return Effort(5e-5 + 2e-8 * setting.systems + 3e-9 * width**2, 8 * setting.systems + width**2)
        block = 0 if correlation is None else len(correlation)
        return Effort(1e-8 * setting.systems + 1e-9 * block**2, setting.systems * (8 + block))


class IndependentPolicy(Policy):
    """A policy whose formula assumes independent beliefs. It leaves out any correlation in the prior."""

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> NormalBelief:
        if setting.prior is not None and self.uses_prior(setting):
            return NormalBelief(setting, setting.prior)
        return SampleBelief(setting, first_stage)
