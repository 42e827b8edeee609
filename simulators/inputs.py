"""Input models: what limited data say about the distributions that drive a simulator.

A posterior's first n draws are the same however many are asked for, so more can be added to a finished run.
"""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from simulators.arrays import Floats
from simulators.checks import require

Family = Literal["bootstrap", "exponential", "normal", "poisson"]


@dataclass(frozen=True, eq=False)
class Observed:
    """Values of one input, as measured."""

    values: Floats


@dataclass(frozen=True, eq=False)
class Distributions:
    """One input under each of several scenarios."""

    family: Family
    parameters: Floats  # (scenario, parameter), the mean first
    weights: Floats | None = None  # (scenario, point), for the bootstrap
    points: Floats | None = None  # (point, dimension): the distinct values, or where the categories lie

    @property
    def means(self) -> Floats:
        return self.parameters[:, 0]

    def sample(self, scenario: int, rng: np.random.Generator, size: int | tuple[int, ...] | None) -> Floats:
        if self.weights is not None and self.points is not None:
            return rng.choice(self.points[:, 0], size, p=self.weights[scenario])
        return getattr(rng, self.family)(*self.parameters[scenario], size)


class Posterior(Protocol):
    def draw(self, rng: np.random.Generator, count: int) -> Distributions: ...

    def most_likely(self) -> Distributions: ...


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The Bayesian bootstrap: weights on the points are Dirichlet with `counts + kappa`. Rubin's (1981) has κ = 0."""

    points: Floats
    counts: Floats
    kappa: float

    def _weighted(self, masses: Floats) -> Distributions:
        weights = masses / masses.sum(axis=1, keepdims=True)
        # Not a matrix product, whose rounding depends on the number of draws.
        means = np.column_stack([(weights * column).sum(axis=1) for column in self.points.T])
        return Distributions("bootstrap", means, weights, self.points)

    def draw(self, rng: np.random.Generator, count: int) -> Distributions:
        return self._weighted(rng.standard_gamma(self.counts + self.kappa, (count, len(self.counts))))

    def most_likely(self) -> Distributions:
        """The mode. Below κ = 1 the density has no peak, so the data's own frequencies are used."""
        return self._weighted(self.counts[None] + max(self.kappa - 1, 0))


@dataclass(frozen=True, eq=False)
class Conjugate:
    """A parametric family under its Jeffreys prior. The most likely model is the maximum-likelihood one."""

    family: Family
    values: Floats

    def __post_init__(self) -> None:
        values = self.values
        require(len(values) >= 2, f"the {self.family} model needs at least 2 values")
        if self.family != "normal":
            require(
                values.min() >= 0 and values.sum() > 0, f"the {self.family} model needs values of 0 or more, not all 0"
            )
        require(self.family != "poisson" or np.all(values % 1 == 0), "the poisson model needs whole numbers")

    def draw(self, rng: np.random.Generator, count: int) -> Distributions:
        size, total = len(self.values), self.values.sum()
        if self.family == "exponential":
            return Distributions(self.family, total / rng.standard_gamma(size, (count, 1)))
        if self.family == "poisson":
            return Distributions(self.family, rng.standard_gamma(total + 0.5, (count, 1)) / size)
        chi_square, z = np.array([(rng.chisquare(size - 1), rng.normal()) for _ in range(count)]).T
        sd = np.sqrt(size * self.values.var() / chi_square)
        return Distributions(self.family, np.column_stack([total / size + z * sd / np.sqrt(size), sd]))

    def most_likely(self) -> Distributions:
        spread = [self.values.std()] if self.family == "normal" else []
        return Distributions(self.family, np.array([[self.values.mean(), *spread]]))


def posterior(family: Family, values: Floats, kappa: float) -> Posterior:
    if family != "bootstrap":
        return Conjugate(family, np.sort(values))
    distinct, counts = np.unique(values, return_counts=True)
    return Bootstrap(distinct[:, None].astype(float), counts.astype(float), kappa)
