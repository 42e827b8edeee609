"""Normal outputs with known means, for constraints, a top and fronts."""

from dataclasses import dataclass

import numpy as np

from simulators.arrays import Floats, Ints, Outputs
from simulators.checks import require
from simulators.problem import MultiOutputSimulator, Problem, Simulator
from simulators.streams import Streams


@dataclass(frozen=True, kw_only=True)
class SeveralOutputs(Problem):
    """`means` has a list for each output. By default more speed costs more, and some designs waste money on it.

    `noise` is the variance of an observation, for all outputs or for each.
    """

    alternatives: int = 50
    means: dict[str, list[float]] | None = None
    noise: float | dict[str, float] = 1.0

    def __post_init__(self) -> None:
        require(self.alternatives >= 1, "alternatives must be at least 1")
        lengths = {len(each) for each in self.true_means().values()}
        require(len(lengths) == 1 and 0 not in lengths, "means needs a list of the same length for each output")
        require(
            not isinstance(self.noise, dict) or self.noise.keys() == set(self.output_names), "noise needs each output"
        )
        require(min(self.variances()) >= 0, "noise must be at least 0")
        super().__post_init__()

    def true_means(self) -> Outputs:
        if self.means is not None:
            return {name: np.array(each, float) for name, each in self.means.items()}
        speed, waste = np.divmod(np.arange(self.alternatives), 10)
        return {"cost": 2.0 * speed + 0.45 * waste, "wait": 12 - 1.5 * speed + 0.3 * (3 * waste % 10)}

    def variances(self) -> list[float]:
        return [self.noise[name] if isinstance(self.noise, dict) else self.noise for name in self.output_names]

    @property
    def output_names(self) -> tuple[str, ...]:
        return tuple(self.true_means())

    @property
    def labels(self) -> list[str]:
        return [str(number + 1) for number in range(len(next(iter(self.true_means().values()))))]

    @property
    def seconds(self) -> float:
        return 1e-7

    def simulator(self, streams: Streams) -> Simulator:
        return _Normal(self.true_means(), np.sqrt(self.variances()), streams)


@dataclass
class _Normal(MultiOutputSimulator):
    means: Outputs
    spreads: Floats
    streams: Streams

    def sample_outputs(self, systems: Ints, visits: Ints) -> Outputs:
        errors = self.streams.rng(systems, visits).normal(len(self.means)) * self.spreads
        return {name: means[systems] + errors[..., at] for at, (name, means) in enumerate(self.means.items())}

    def truths(self) -> Outputs:
        return self.means
