"""Test problems with normal noise: the truth is fixed, or drawn for each replication from a known prior."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.checks import require, require_positive
from simulators.compiled import kernel
from simulators.generator import Address, state_at
from simulators.problem import Problem, Simulator, StatedPrior
from simulators.roles import QUESTION_IN_STREAMS
from simulators.streams import StepDraws, Stream, Streams
from simulators.variates import normal


@dataclass(frozen=True)
class Uniform:
    """A value drawn anew for each system and replication."""

    low: float
    high: float


PerSystem = float | list[float]
LARGEST_BLOCK = 5000


@dataclass(frozen=True, kw_only=True)
class GaussianProblem(Problem):
    goal: Literal["min", "max"] = field(default="max", metadata=QUESTION_IN_STREAMS)

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """Alternatives and scenarios."""

    @property
    def labels(self) -> list[str]:
        return [str(number + 1) for number in range(self.shape[0])]

    @property
    def alternative_count(self) -> int:
        return self.shape[0]

    @property
    def scenario_count(self) -> int:
        return self.shape[1]

    @property
    def coordinates(self) -> Floats | None:
        return np.arange(self.shape[0], dtype=float)[:, None]

    @property
    def seconds(self) -> float:
        return 5e-8

    def _check_per_system(self, name: str, lowest: float = -np.inf) -> None:
        value, systems = getattr(self, name), self.shape[0] * self.shape[1]
        if isinstance(value, list):
            hint = "For an axis of the grid, give each value a list of its own: [[1], [4]]"
            require(len(value) in (1, systems), f"{name} has {len(value)} values for {systems} systems. {hint}")
        values = [value.low, value.high] if isinstance(value, Uniform) else value
        require(value is None or np.min(values) >= lowest, f"{name} must be at least {lowest:g}")


@dataclass(frozen=True, kw_only=True)
class FixedGaussian(GaussianProblem):
    """The same means in every replication, and no prior. A row of means for each alternative makes it robust."""

    means: list[float] | list[list[float]]
    noise: PerSystem = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len({np.size(row) for row in self.means}) == 1 and np.size(self.means), "means needs equal rows")
        self._check_per_system("noise", 0)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.means), np.size(self.means[0])

    def simulator(self, streams: Streams) -> Simulator:
        return GaussianSimulator(streams, self.noise, means=np.array(self.means, float).reshape(1, -1))


@dataclass(frozen=True, kw_only=True)
class Gaussian(GaussianProblem):
    """Each replication draws its truth from the prior that the policy is given.

    Correlation links the scenarios of an alternative or, in a plain problem, the alternatives. It is
    `exp(-(distance / length)²)` between positions, or comes with the variances from a `covariance` matrix or from
    `features`: a row for each position, whose weights are independent with variance `prior_variance`.
    """

    alternatives: int = 10
    scenarios: int = 1
    prior_mean: PerSystem | Uniform = 0.0
    prior_variance: PerSystem | Uniform = 1.0
    length: float = 0.0
    covariance: list[list[float]] | None = None
    features: list[list[float]] | None = None
    noise: PerSystem = 1.0
    assumed_noise: PerSystem | None = None  # what the policy is told, if not the true noise

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "alternatives", "scenarios")
        require(self.length >= 0, "length must be at least 0")
        require(not self.length or self._block <= LARGEST_BLOCK, f"at most {LARGEST_BLOCK} systems can be correlated")
        self._check_per_system("prior_mean")
        for name in ("prior_variance", "noise", "assumed_noise"):
            self._check_per_system(name, 0)
        if self.covariance is not None:
            size = self._block
            square = len(self.covariance) == size and all(len(row) == size for row in self.covariance)
            require(square, f"covariance must be {size} by {size}")
            matrix = np.array(self.covariance)
            require(np.allclose(matrix, matrix.T), "covariance must be symmetric")
            require(np.linalg.eigvalsh(matrix)[0] >= -1e-9 * matrix.max(), "covariance must be positive semi-definite")
        if self.features is not None:
            even = len(self.features) == self._block and len(set(map(len, self.features))) == 1
            require(even, f"features must have {self._block} rows of one length")
            require(isinstance(self.prior_variance, int | float), "with features, prior_variance must be one number")
        given = [self.length > 0, self.covariance is not None, self.features is not None]
        require(sum(given) <= 1, "give only one of length, covariance and features")

    @property
    def shape(self) -> tuple[int, int]:
        return self.alternatives, self.scenarios

    @property
    def coordinates(self) -> Floats | None:
        return np.array(self.features, float) if self.features and self.scenarios == 1 else super().coordinates

    @property
    def _block(self) -> int:
        return self.scenarios if self.scenarios > 1 else self.alternatives

    def simulator(self, streams: Streams) -> Simulator:
        size = (len(streams.replications), self.alternatives * self.scenarios)

        def spread(value: PerSystem | Uniform | Floats, part: int) -> Floats:
            if not isinstance(value, Uniform):
                return np.broadcast_to(np.asarray(value, float), size)
            generators = streams.generators(Stream.DATA, part)
            return np.array([rng.uniform(value.low, value.high, size[1]) for rng in generators])

        variance, correlation, loadings = spread(self.prior_variance, 1), None, None
        covariance = None if self.covariance is None else np.array(self.covariance, float)
        if self.features is not None:
            features = np.array(self.features, float)
            covariance = features @ features.T * variance[0, 0]
            loadings = features * np.sqrt(variance[0, 0]) if self.scenarios == 1 else None
        if covariance is not None:
            diagonal = np.diag(covariance)
            sd = np.sqrt(np.where(diagonal > 0, diagonal, 1))
            variance, correlation = spread(np.resize(diagonal, size[1]), 1), covariance / np.outer(sd, sd)
        elif self.length:
            position = np.arange(self._block) / self.length
            correlation = np.exp(-(np.subtract.outer(position, position) ** 2))
        noise = spread(self.noise if self.assumed_noise is None else self.assumed_noise, 2)
        prior = StatedPrior(spread(self.prior_mean, 0), variance, noise, correlation, loadings)
        return GaussianSimulator(streams, self.noise, prior)


class GaussianSimulator(Simulator):
    def __init__(
        self, streams: Streams, noise: PerSystem, prior: StatedPrior | None = None, means: Floats | None = None
    ) -> None:
        self.prior = prior
        self._streams, self._means = streams, means
        self._address = streams.address(Stream.OBSERVATIONS)
        self._noise_sd = np.sqrt(np.array(noise, float, ndmin=1))

    def truth(self) -> Floats:
        if self._means is None:
            assert self.prior is not None
            deviation = StepDraws(self._streams, Stream.TRUTH).normal(self.prior.mean.shape[1])
            if self.prior.correlation is not None:
                _correlate(deviation.reshape(-1, len(self.prior.correlation)), _root(self.prior.correlation))
            self._means = self.prior.mean + np.sqrt(self.prior.variance) * deviation
        return self._means

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        return _sample(self._address, systems, visits, self.truth(), self._noise_sd)


def _root(correlation: Floats) -> Floats:
    """The symmetric root: unlike eigenvectors it is unique, and unlike Cholesky's it exists for a singular matrix."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.where(values > 1e-13 * values[-1], values, 0))) @ vectors.T


@kernel
def _correlate(blocks: Floats, root: Floats) -> None:
    # Not a matrix product, whose rounding depends on how many replications share the batch.
    for block in blocks:
        independent = block.copy()
        for i in range(len(block)):
            block[i] = 0.0
            for j in range(len(block)):
                block[i] += root[i, j] * independent[j]


@kernel
def _sample(address: Address, systems: Ints, visits: Ints, means: Floats, noise_sd: Floats) -> Floats:
    values = np.zeros(systems.shape)
    for row in range(systems.shape[0]):  # a pass of its own, so that its cache misses overlap
        for column in range(systems.shape[1]):
            if systems[row, column] >= 0:
                values[row, column] = means[min(row, len(means) - 1), systems[row, column]]
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system >= 0:
                _, z = normal(state_at(address, row, system, visits[row, column]))
                values[row, column] += noise_sd[min(system, len(noise_sd) - 1)] * z
    return values
