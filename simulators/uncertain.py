"""Problems whose inputs are known only through data. Their scenarios are draws from the inputs' posterior."""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from simulators.arrays import Ints
from simulators.checks import require
from simulators.inputs import Distributions, Posterior
from simulators.problem import Problem, Simulator
from simulators.roles import QUESTION_IN_STREAMS
from simulators.streams import Stream, Streams

Inputs = list[list[Distributions]]  # by replication, then by input


@dataclass(frozen=True, kw_only=True)
class UncertainProblem(Problem):
    """The risk set holds the alternatives that beat `candidate` by more than `delta` with probability over `alpha`."""

    draws: int = 101
    kappa: float = 0.0
    alpha: float = field(default=0.2, metadata=QUESTION_IN_STREAMS)
    # A label. By default, the optimum under the most likely inputs.
    candidate: str | None = field(default=None, metadata=QUESTION_IN_STREAMS)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.draws >= 2, "draws must be at least 2")
        require(self.kappa >= 0, "kappa must be at least 0")
        require(0 < self.alpha < 1, "alpha must lie strictly between 0 and 1")
        if self.candidate is not None:
            self.require_label("candidate", self.candidate)

    @abstractmethod
    def posteriors(self, streams: Streams, row: int) -> list[Posterior]:
        """The posterior of each input, given the data of replication `row`."""

    @abstractmethod
    def under(self, streams: Streams, inputs: Inputs) -> Simulator: ...

    @property
    def scenario_count(self) -> int:
        return self.draws

    def drawn_inputs(self, streams: Streams, count: int) -> Inputs:
        return [
            [
                each.draw(streams.generator(Stream.SCENARIOS, row, part), count)
                for part, each in enumerate(self.posteriors(streams, row))
            ]
            for row in range(len(streams.replications))
        ]

    def simulator(self, streams: Streams) -> Simulator:
        inputs = self.drawn_inputs(streams, self.draws)
        simulator = self.under(streams, inputs)
        simulator.inputs = inputs
        return simulator

    def most_likely(self, streams: Streams) -> Simulator:
        """The plain problem that treats the fitted input distributions as the true ones."""
        rows = range(len(streams.replications))
        return self.under(streams, [[each.most_likely() for each in self.posteriors(streams, row)] for row in rows])

    @property
    def draws_scenarios(self) -> bool:
        """Whether scenarios are drawn from the posterior. If not, it is the plain problem under the fitted inputs."""
        return True

    def candidates(self, streams: Streams) -> Ints | None:
        """Each replication's candidate, or None if no label is given and no formula says which is best."""
        if self.candidate is not None:
            return np.full(len(streams.replications), self.labels.index(self.candidate))
        means = self.most_likely(streams).truth()
        if np.isnan(means).any():
            return None
        return means.argmin(axis=1) if self.goal == "min" else means.argmax(axis=1)
