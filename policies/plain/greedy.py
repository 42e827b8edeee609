from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class Exploit(Policy):
    """Sample the alternative that looks best."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.mean, axis=-1)


@dataclass(frozen=True)
class Explore(Policy):
    """Sample an alternative at random."""

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return (rng.uniform() * belief.setting.alternatives).astype(np.int64)


@dataclass(frozen=True)
class EpsilonGreedy(Policy):
    """Explore with probability `epsilon` or, given `c`, with `c / n` at observation n. Otherwise exploit."""

    epsilon: float = 0.1
    c: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.epsilon <= 1, "epsilon must lie between 0 and 1")
        require(self.c is None or self.c >= 0, "c must be at least 0")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        chance = self.epsilon if self.c is None else self.c / (belief.spent + 1)
        return np.where(rng.uniform() < chance, Explore().choose(belief, rng), Exploit().choose(belief, rng))
