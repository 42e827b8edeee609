"""Gaussian problems whose means are sums of a few effects, at sizes that no covariance matrix could hold."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.checks import require
from simulators.gaussian import GaussianProblem, GaussianSimulator
from simulators.problem import Simulator, StatedPrior
from simulators.streams import StepDraws, Stream, Streams


class SumOfEffects(GaussianSimulator):
    """An alternative is worth the sum of its `members`, which index `effects` standard normal numbers.

    With a `residual` variance of its own on top, the prior says nothing of what the alternatives share.
    """

    def __init__(self, streams: Streams, members: Ints, effects: int, noise: float, residual: float = 0.0) -> None:
        shape = len(streams.replications), len(members)
        mean, variance, noises = (
            np.broadcast_to(float(each), shape) for each in (0, members.shape[1] + residual, noise)
        )
        features = None if residual else indicators(members, effects)
        super().__init__(streams, noise, StatedPrior(mean, variance, noises, features=features))
        self._members, self._effects, self._residual = members, effects, residual

    def truth(self) -> Floats:
        if self._means is None:
            rng = StepDraws(self._streams, Stream.TRUTH)
            weights, means = rng.normal(self._effects), math.sqrt(self._residual) * rng.normal(len(self._members))
            for column in self._members.T:
                means += weights[:, column]
            self._means = means
        return self._means


def indicators(members: Ints, effects: int) -> Any:
    """Which effects each alternative has, as a sparse matrix of (alternative, effect)."""
    from scipy import sparse

    starts = np.arange(len(members) + 1) * members.shape[1]
    return sparse.csr_array((np.ones(members.size), members.ravel(), starts), shape=(len(members), effects))


@dataclass(frozen=True, kw_only=True)
class Factorial(GaussianProblem):
    """Every combination of some categorical parameters, of which `values` gives the sizes. Each value has an effect."""

    values: list[int] = field(default_factory=lambda: [4, 5, 8])
    residual: float = 0.0
    noise: float = 1.0

    def __post_init__(self) -> None:
        require(self.values and min(self.values) >= 1, "values must list how many each parameter has")
        require(self.residual >= 0, "residual must be at least 0")
        super().__post_init__()
        self._check_per_system("noise", 0)

    @property
    def shape(self) -> tuple[int, int]:
        return math.prod(self.values), 1

    @property
    def _names(self) -> dict[str, list[str]]:
        return {f"p{at}": [f"v{number + 1}" for number in range(size)] for at, size in enumerate(self.values, 1)}

    @property
    def labels(self) -> list[str]:
        return list(map("-".join, itertools.product(*self._names.values())))

    @property
    def coordinates(self) -> None:
        return None

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints]:
        return self._names, np.indices(self.values).reshape(len(self.values), -1).T

    def simulator(self, streams: Streams) -> Simulator:
        members = self.grid_axes()[1] + np.cumsum([0, *self.values[:-1]])
        return SumOfEffects(streams, members, sum(self.values), self.noise, self.residual)
