"""A simulator that serves all the replications of a chunk in one NumPy call."""

from dataclasses import dataclass

import numpy as np

from simulators import Problem, Simulator, Streams

ORDERS = np.arange(0, 50, 5)


@dataclass(frozen=True, kw_only=True)
class Newsvendor(Problem):
    """How many papers to buy at 1 and sell at `price`, when demand is exponential? The output is a day's loss."""

    price: float = 3.0
    mean_demand: float = 20.0
    days: int = 30  # in one observation

    @property
    def labels(self) -> list[str]:
        return [f"order {order}" for order in ORDERS]

    def simulator(self, streams: Streams) -> Simulator:
        return Days(self, streams)


@dataclass
class Days(Simulator):
    problem: Newsvendor
    streams: Streams

    def sample(self, systems: np.ndarray, visits: np.ndarray) -> np.ndarray:
        rng = self.streams.rng(systems, visits)
        demand = -self.problem.mean_demand * np.log1p(-rng.uniform(self.problem.days))
        order = ORDERS[systems]
        return order - self.problem.price * np.minimum(order[..., None], demand).mean(axis=-1)

    def truth(self) -> np.ndarray:
        mean = self.problem.mean_demand
        return ORDERS - self.problem.price * mean * (1 - np.exp(-ORDERS / mean))
