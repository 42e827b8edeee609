"""The two simulators against Ciw and SimPy."""

import random
from collections.abc import Iterator
from typing import Any

import ciw
import numpy as np
import simpy
from numba import njit

from benchmarks.driving import sample
from benchmarks.measure import ratio, require_same_mean, timed
from simulators.ambulance import Ambulance
from simulators.generator import state_at
from simulators.maps import PAPER_MAP
from simulators.queue import Queue
from simulators.streams import Stream, Streams
from simulators.variates import exponential

RUNS, SITE = 10, 22


@njit
def _only_draw(address: Any, customers: int) -> float:
    state, total = state_at(address, 0, 0, 0), 0.0
    for _ in range(customers):
        state, gap = exponential(state)
        state, service = exponential(state)
        total += gap - service
    return total


def _ciw(seed: int, rate: float, service: Any, servers: int, arrivals: int, **network: Any) -> Any:
    ciw.seed(seed)
    arrival = [ciw.dists.Exponential(rate)]
    simulation = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=arrival, service_distributions=[service], number_of_servers=[servers], **network
        )
    )
    simulation.simulate_until_max_customers(arrivals, method="Arrive")
    return simulation


def queue() -> Iterator[str]:
    fast, costs = timed(lambda: sample(Queue(), 13, 5000), 5)
    address = Streams(0, "", range(1)).address(Stream.DATA)
    limit, _ = timed(lambda: _only_draw(address, 10**7), 5)
    slow, runs = timed(
        lambda: [_ciw(seed, 1, ciw.dists.Exponential(1 / 1.1), 1, 5000, queue_capacities=[13]) for seed in range(RUNS)]
    )
    theirs = []
    for records in (run.get_all_records() for run in runs):
        waits = [record.waiting_time for record in records if record.record_type == "service"]
        theirs.append(np.mean(waits) - 200 * len(waits) / len(records))
    require_same_mean(costs, theirs)
    yield ratio("M/M/1/k against Ciw", fast / 1e7, slow / RUNS / 5000, 2000, "a customer")
    yield ratio("M/M/1/k against drawing its two numbers", fast / 1e7, limit / 1e7, 0.5, "a customer")


_PHASES, _TOTALS = (PAPER_MAP.minutes[SITE] / 7.2).tolist(), np.cumsum(PAPER_MAP.calls).tolist()


def _trips() -> tuple[float, float]:
    (phases,) = random.choices(_PHASES, cum_weights=_TOTALS)
    return random.gammavariate(phases, 7.2), random.gammavariate(phases, 7.2)


class _RoundTrip(ciw.dists.Distribution):
    def sample(self, t: Any = None, ind: Any = None) -> float:
        return sum(_trips())


def _simpy(seed: int, calls: int) -> float:
    random.seed(seed)
    clock, responses = simpy.Environment(), []
    fleet = simpy.Resource(clock, 8)

    def call() -> Any:
        made = clock.now
        with fleet.request() as turn:
            yield turn
            out, back = _trips()
            responses.append(clock.now - made + out)
            yield clock.timeout(out + back)

    def arrivals() -> Any:
        for _ in range(calls):
            yield clock.timeout(random.expovariate(1 / 60))
            clock.process(call())

    clock.process(arrivals())
    clock.run()
    return float(np.mean(responses))


def ambulance() -> Iterator[str]:
    fast, responses = timed(lambda: sample(Ambulance(), SITE, 2000), 5)
    with_simpy, theirs = timed(lambda: [_simpy(seed, 3000) for seed in range(RUNS)], 2)
    with_ciw, _ = timed(lambda: [_ciw(seed, 1 / 60, _RoundTrip(), 8, 3000) for seed in range(RUNS)])
    require_same_mean(responses, theirs)
    peer = "SimPy" if with_simpy < with_ciw else "Ciw"
    yield ratio(
        f"ambulance against {peer}, the faster peer",
        fast / 2000 / 1050,
        min(with_simpy, with_ciw) / RUNS / 3000,
        200,
        "a call",
    )
