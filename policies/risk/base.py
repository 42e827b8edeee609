from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from policies.arrays import Floats, Ints
from policies.policy import Policy
from policies.setting import Setting, require


class RiskSetPolicy(Policy):
    """Samples to find the alternatives that beat a candidate by more than δ with probability over α."""

    needs_scenarios: ClassVar[bool] = True

    @abstractmethod
    def probabilities(self, belief: Any, delta: float) -> Floats:
        """For each (replication, alternative), the probability that it beats the candidate by more than `delta`."""

    def check(self, setting: Setting) -> None:
        require(setting.inputs is not None, "it infers risk sets, which needs a problem with input data")


def share_ahead(means: Floats, candidates: Ints, delta: float) -> Floats:
    """The share of scenarios in which each alternative leads by more than `delta`.

    `means` is (replication, alternative, scenario).
    """
    return (means - means[np.arange(len(means)), candidates, None] > delta).mean(axis=-1)
