"""The M/M/1/k queue of Song (2019): which capacity k gives the lowest net cost per customer?"""

from dataclasses import dataclass

import numpy as np

from simulators.arrays import Floats, Ints, Outputs
from simulators.checks import require, require_positive
from simulators.compiled import inlined, kernel
from simulators.generator import Address, State, source_at, state_at, uniform
from simulators.problem import MultiOutputSimulator, Problem, Simulator
from simulators.streams import Stream, Streams
from simulators.variates import exponential

START, GAPS, SERVICES = range(3)  # under common numbers, each of these sources has a stream


@dataclass(frozen=True, kw_only=True)
class QueueProblem(Problem):
    """Cost is `waiting_cost * (mean wait of admitted customers) - revenue * (share admitted)`."""

    max_capacity: int = 50  # the capacity counts the customer in service
    customers: int = 2000
    waiting_cost: float = 1.0
    revenue: float = 200.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "max_capacity", "customers")

    @property
    def labels(self) -> list[str]:
        return [str(capacity) for capacity in range(1, self.max_capacity + 1)]

    @property
    def alternative_count(self) -> int:
        return self.max_capacity

    @property
    def coordinates(self) -> Floats:
        return np.arange(1.0, self.max_capacity + 1)[:, None]

    @property
    def seconds(self) -> float:
        return 2.5e-8 * self.customers

    @property
    def output_names(self) -> tuple[str, ...]:
        return "cost", "wait", "admitted"

    def outputs_of(self, wait: Floats, admitted: Floats) -> Outputs:
        return {"cost": self.waiting_cost * wait - self.revenue * admitted, "wait": wait, "admitted": admitted}

    def exact_outputs(self, mean_gap: Floats, mean_service: Floats) -> Outputs:
        """The steady state of every capacity, on a new first axis.

        An arrival finds n customers with probability proportional to load**n and, if admitted, waits n services.
        Summing the terms in logarithms needs no special case at load 1 and cannot overflow.
        """
        found = np.arange(self.max_capacity + 1.0).reshape(-1, *[1] * np.ndim(mean_gap))
        log_weight = found * np.log(mean_service / mean_gap)
        log_total = np.logaddexp.accumulate(log_weight)
        with np.errstate(divide="ignore"):
            log_ahead = np.logaddexp.accumulate(log_weight + np.log(found))
        wait = mean_service * np.exp(log_ahead - log_total)[:-1]
        return self.outputs_of(wait, np.exp(log_total[:-1] - log_total[1:]))


@dataclass(frozen=True)
class QueueScenario:
    mean_gap: float = 1.0
    mean_service: float = 1.1

    def __post_init__(self) -> None:
        require_positive(self, "mean_gap", "mean_service")


@dataclass(frozen=True, kw_only=True)
class Queue(QueueProblem):
    """Exponential gaps and services with known means, or with several candidate `scenarios`."""

    mean_gap: float = 1.0
    mean_service: float = 1.1
    scenarios: list[QueueScenario] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "mean_gap", "mean_service")
        require(self.scenarios != [], "scenarios must not be empty")
        plain = QueueScenario(self.mean_gap, self.mean_service)
        require(not self.scenarios or plain == QueueScenario(), "with scenarios, give the means inside each scenario")

    @property
    def scenario_count(self) -> int:
        return len(self.scenarios or [self])

    def simulator(self, streams: Streams) -> Simulator:
        scenarios = self.scenarios or [QueueScenario(self.mean_gap, self.mean_service)]
        gaps = np.array([[scenario.mean_gap for scenario in scenarios]], float)
        services = np.array([[scenario.mean_service for scenario in scenarios]], float)
        return ExponentialQueue(self, streams, gaps, services)


class ExponentialQueue(MultiOutputSimulator):
    """The M/M/1/k queue. The means are (replication, scenario), or one row for all replications."""

    def __init__(self, problem: QueueProblem, streams: Streams, mean_gap: Floats, mean_service: Floats) -> None:
        self._problem, self._means = problem, (mean_gap, mean_service)
        self._address, self._common = streams.address(Stream.OBSERVATIONS), streams.common

    def truths(self) -> Outputs:
        exact = self._problem.exact_outputs(*self._means)
        return {name: means.transpose(1, 0, 2).reshape(means.shape[1], -1) for name, means in exact.items()}

    def sample_outputs(self, systems: Ints, visits: Ints) -> Outputs:
        wait, admitted = _sample(self._address, systems, visits, *self._means, self._problem.customers, self._common)
        return self._problem.outputs_of(wait, admitted)


@kernel
def _sample(
    address: Address, systems: Ints, visits: Ints, mean_gap: Floats, mean_service: Floats, customers: int, common: bool
) -> tuple[Floats, Floats]:
    wait, admitted = np.zeros(systems.shape), np.zeros(systems.shape)
    for row in range(systems.shape[0]):
        inputs = min(row, len(mean_gap) - 1)
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system >= 0:
                alternative, scenario = divmod(system, mean_gap.shape[1])
                visit, means = visits[row, column], (mean_gap[inputs, scenario], mean_service[inputs, scenario])
                if common:
                    found = _run_common(address, row, visit, alternative + 1, means, customers)
                else:
                    found = _run_independent(state_at(address, row, system, visit), alternative + 1, means, customers)
                wait[row, column], admitted[row, column] = found
    return wait, admitted


@inlined
def _steady_state_length(u: float, capacity: int, load: float) -> int:
    # Count from the likelier end, so that the weights only shrink.
    ratio = min(load, 1 / load)
    total, weight = 0.0, 1.0
    for _ in range(capacity + 1):
        total += weight
        weight *= ratio
    length, weight, left = 0, 1.0, u * total
    while length < capacity and left >= weight:
        left -= weight
        weight *= ratio
        length += 1
    return length if load <= 1 else capacity - length


@inlined
def arrive(
    departures: Floats, oldest: int, free_at: float, now: float, service: float
) -> tuple[int, float, float, bool]:
    """Offer one customer to the queue: the new `oldest` and `free_at`, the wait, and whether there was room.

    `departures` is a ring of the last k admitted customers' departure times. There is room once the oldest has left.
    Written as arithmetic, since a branch on `room` would be mispredicted often.
    """
    leaves = departures[np.uint64(oldest)]
    room = leaves <= now
    start = max(now, free_at)  # with no room the server is busy, so this is `free_at`
    free_at = start + service * room
    departures[np.uint64(oldest)] = max(leaves, free_at * room)
    oldest += room
    return oldest * (oldest < len(departures)), free_at, (start - now) * room, room


@inlined
def steady_start(state: State, capacity: int, means: tuple[float, float], common: bool) -> tuple[State, Floats, float]:
    """The ring of departures and the time when the server is free, as a customer who arrives at time 0 finds them."""
    mean_gap, mean_service = means
    departures, free_at, load = np.zeros(capacity), 0.0, mean_service / mean_gap
    state, u = uniform(state)
    if common and load > 1:
        u = 1 - u  # the length is then counted from the full end, and a large u must mean a long queue at any load
    for place in range(capacity - _steady_state_length(u, capacity, load), capacity):
        state, service = exponential(state)
        free_at += service * mean_service
        departures[place] = free_at
    return state, departures, free_at


@kernel
def _run_independent(state: State, capacity: int, means: tuple[float, float], customers: int) -> tuple[float, float]:
    state, departures, free_at = steady_start(state, capacity, means, False)
    return _run(state, state, departures, free_at, means, customers, False)


@kernel
def _run_common(
    address: Address, row: int, visit: int, capacity: int, means: tuple[float, float], customers: int
) -> tuple[float, float]:
    _, departures, free_at = steady_start(source_at(address, row, START, visit), capacity, means, True)
    gaps, services = source_at(address, row, GAPS, visit), source_at(address, row, SERVICES, visit)
    return _run(gaps, services, departures, free_at, means, customers, True)


@inlined
def _run(
    state: State,
    services: State,
    departures: Floats,
    free_at: float,
    means: tuple[float, float],
    customers: int,
    common: bool,
) -> tuple[float, float]:
    """Mean wait of the admitted, and their share.

    With `common`, `state` gives only the gaps. Callers pass `common` as a constant, so testing it costs nothing.
    """
    mean_gap, mean_service = means
    oldest, now, waited, admitted, service, room = 0, 0.0, 0.0, 0, 0.0, True
    for _ in range(customers):
        if not common:
            state, service = exponential(state)
        elif room:  # a customer who was turned away leaves the service time to the next
            services, service = exponential(services)
        state, gap = exponential(state)
        oldest, free_at, wait, room = arrive(departures, oldest, free_at, now, service * mean_service)
        waited += wait
        admitted += room
        now += gap * mean_gap
    return waited / max(admitted, 1), admitted / customers
