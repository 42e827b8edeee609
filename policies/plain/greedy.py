from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws, require


@dataclass(frozen=True)
class Exploit(Policy):
    """Sample the alternative that looks best: `argmax mean`, with the posterior mean.

    It never explores, so it can stay on a poor alternative for good. The rule is folklore. Powell (2010) calls it pure
    exploitation.

    Raises:
        ValueError: From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.greedy import Exploit
        >>> Exploit()
        Exploit()

        In a study's config: `policy=exploit`.
    """

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return np.argmax(belief.mean, axis=-1)


@dataclass(frozen=True)
class Explore(Policy):
    """Sample an alternative at random, each of the M with probability `1/M`.

    It ignores all that has been observed. The rule is folklore. Powell (2010) calls it pure exploration.

    Raises:
        ValueError: From `check`, if the problem has several scenarios.

    Example:
        >>> from policies.plain.greedy import Explore
        >>> Explore()
        Explore()

        In a study's config: `policy=explore`.
    """

    serves_any_goal: ClassVar[bool] = True
    serves_routes: ClassVar[bool] = True

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return (rng.uniform() * belief.setting.alternatives).astype(np.int64)


@dataclass(frozen=True)
class EpsilonGreedy(Policy):
    """Sample an alternative at random with probability ε, and otherwise the one with the best posterior mean.

    The rule is folklore, and a baseline for online problems. Powell (2010) describes both the fixed and the falling ε.

    Args:
        epsilon: The fixed ε. It is ignored if `c` is given.
        c: If given, `ε = min(c/n, 1)` at observation n. The first stage counts towards n.

    Raises:
        ValueError: If `epsilon` is outside [0, 1] or `c` is negative. From `check`, if the problem has several
            scenarios.

    Example:
        >>> from policies.plain.greedy import EpsilonGreedy
        >>> EpsilonGreedy(epsilon=0.2)
        EpsilonGreedy(epsilon=0.2, c=None)

        In a study's config: `policy={use: epsilon_greedy, epsilon: 0.2}`.
    """

    epsilon: float = 0.1
    c: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.epsilon <= 1, "epsilon must lie between 0 and 1")
        require(self.c is None or self.c >= 0, "c must be at least 0")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        chance = self.epsilon if self.c is None else self.c / (belief.spent + 1)
        return np.where(rng.uniform() < chance, Explore().choose(belief, rng), Exploit().choose(belief, rng))
