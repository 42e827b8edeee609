"""Which route should an emergency vehicle take, when single links can be timed (Powell 2010)?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.checks import require
from simulators.gaussian import GaussianSimulator
from simulators.links import Links
from simulators.problem import Problem, Simulator, StatedPrior
from simulators.streams import Streams

MOST_CROSSINGS = 250_000


@dataclass(frozen=True, kw_only=True)
class Network(Problem):
    """Its systems are the links. Unless they come with a truth, each replication draws one from the prior."""

    links: Links | None = None  # by default, a city of `rows` by `columns` crossings
    rows: int = 8
    columns: int = 8
    start: str | None = None
    end: str | None = None
    toward_end: bool = False
    two_way: bool = False
    spread: float = 0.25  # the prior's standard deviation as a share of its mean, where the links give none
    noise: float = 0.25

    def __post_init__(self) -> None:
        require(min(self.rows, self.columns) >= 2, "rows and columns must be at least 2")
        require(self.rows * self.columns <= MOST_CROSSINGS, f"there can be at most {MOST_CROSSINGS:,} crossings")
        require(self.spread >= 0 and self.noise >= 0, "spread and noise must be at least 0")
        require(self.alternative_count, "there are no links")
        super().__post_init__()

    @cached_property
    def _routed(self) -> tuple[Links, Ints]:
        links = self.links or Links.city(self.rows, self.columns)
        start, end = links.terminal("start", self.start), links.terminal("end", self.end)
        if self.two_way or self.toward_end:
            links = (links.both_ways() if self.two_way else links).toward(end)
        return links.between(start, end)

    @property
    def ends(self) -> Ints:
        """As (link, tail or head). Every link leads to a node of higher number, and tails are sorted."""
        return self._routed[1]

    @property
    def alternative_count(self) -> int:
        return len(self.ends)

    @property
    def labels(self) -> list[str]:
        return [f"{tail} → {head}" for tail, head in zip(self._routed[0].tails, self._routed[0].heads, strict=True)]

    @property
    def seconds(self) -> float:
        return 5e-8

    def simulator(self, streams: Streams) -> Simulator:
        links = self._routed[0]
        sd = self.spread * links.mean if links.sd is None else links.sd

        def for_all(values: Floats | float) -> Floats:
            return np.broadcast_to(values, (len(streams.replications), len(sd)))

        prior = StatedPrior(for_all(links.mean), for_all(sd**2), for_all(float(self.noise)), links=self.ends)
        return GaussianSimulator(streams, self.noise, prior, None if links.truth is None else links.truth[None].copy())
