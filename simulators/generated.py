"""Gaussian problems that are made by a rule."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.checks import require, require_positive
from simulators.factorial import SumOfEffects
from simulators.gaussian import LARGEST_BLOCK, Gaussian, GaussianProblem, GaussianSimulator, PerSystem
from simulators.problem import Simulator
from simulators.streams import Stream, Streams

MOST_MEMBERS = 20_000_000  # the cap on the summed sizes of all subsets


@dataclass(frozen=True, kw_only=True)
class RandomProblem(GaussianProblem):
    """One draw from the problems of Frazier, Powell and Dayanik (2008, section 8). It depends on `instance` alone."""

    instance: int = 0

    @cached_property
    def _drawn(self) -> tuple[Gaussian, int]:
        rng = Streams(self.instance, "random problem", range(1)).generator(Stream.DATA)
        size, ratio = 2 + int(99 * rng.random()), (1, 3, 10)[int(3 * rng.random())]
        mean, variance = rng.uniform(-1, 1, size), np.where(rng.random(size) < 0.9, 1, 1e-3)
        return Gaussian(alternatives=size, prior_mean=mean.tolist(), prior_variance=variance.tolist()), size * ratio

    @property
    def shape(self) -> tuple[int, int]:
        return self._drawn[0].shape

    @property
    def own_budget(self) -> int:
        return self._drawn[1]

    def simulator(self, streams: Streams) -> Simulator:
        return self._drawn[0].simulator(streams)


@dataclass(frozen=True, kw_only=True)
class Subsets(GaussianProblem):
    """Choose `size` of `items` things. A subset is worth the sum of its members, each standard normal a priori."""

    items: int = 8
    size: int = 3
    noise: float = 1.0

    def __post_init__(self) -> None:
        require(0 < self.size < self.items <= LARGEST_BLOCK, "size must be above 0 and below items")
        require(self.shape[0] * self.size <= MOST_MEMBERS, "there are too many subsets: lower items or size")
        super().__post_init__()
        self._check_per_system("noise", 0)

    @property
    def shape(self) -> tuple[int, int]:
        return math.comb(self.items, self.size), 1

    @property
    def labels(self) -> list[str]:
        return list(map("+".join, itertools.combinations(map(str, range(1, self.items + 1)), self.size)))

    @property
    def _members(self) -> Ints:
        subsets = itertools.combinations(range(self.items), self.size)
        return np.fromiter(itertools.chain.from_iterable(subsets), np.int64).reshape(-1, self.size)

    @property
    def coordinates(self) -> Floats | None:
        return np.eye(self.items)[self._members].sum(axis=1) if self.shape[0] <= LARGEST_BLOCK else None

    def simulator(self, streams: Streams) -> Simulator:
        if (features := self.coordinates) is None:  # too many for a covariance matrix
            return SumOfEffects(streams, self._members, self.items, self.noise)
        return Gaussian(alternatives=self.shape[0], features=features.tolist(), noise=self.noise).simulator(streams)


@dataclass(frozen=True, kw_only=True)
class Slippage(GaussianProblem):
    """The last alternative leads all others by `delta`: the hardest case for a guarantee of correct selection."""

    alternatives: int = 10
    # Both set the means here, so they are defined again without the role that they have in other problems.
    goal: Literal["min", "max"] = "max"
    delta: float = 0.5
    noise: PerSystem = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "alternatives", "delta")
        self._check_per_system("noise", 0)

    @property
    def shape(self) -> tuple[int, int]:
        return self.alternatives, 1

    def _steps_behind(self) -> Floats:
        return np.minimum(np.arange(float(self.alternatives))[::-1], 1)

    def simulator(self, streams: Streams) -> Simulator:
        means = self._steps_behind() * self.delta * (1 if self.goal == "min" else -1)
        return GaussianSimulator(streams, self.noise, means=means[None])


@dataclass(frozen=True, kw_only=True)
class MonotoneMeans(Slippage):
    """Each alternative is `delta` better than the one before."""

    delta: float = 0.25

    def _steps_behind(self) -> Floats:
        return np.arange(float(self.alternatives))[::-1]
