"""The queue when gaps and services are known only through data."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from simulators.arrays import Floats, Ints, Outputs
from simulators.checks import require, require_positive
from simulators.compiled import inlined, kernel
from simulators.generator import Address, State, source_at, state_at
from simulators.inputs import Distributions, Observed, Posterior, posterior
from simulators.problem import MultiOutputSimulator, Simulator
from simulators.queue import GAPS, SERVICES, START, ExponentialQueue, QueueProblem, arrive, steady_start
from simulators.roles import QUESTION_IN_STREAMS
from simulators.streams import Stream, Streams
from simulators.uncertain import Inputs, UncertainProblem
from simulators.variates import alias_tables, category, exponential, inversion_tables, ordered_category

# One input for kernels: means and alias or inversion tables by scenario, and the points that the tables index.
Table = tuple[Floats, Floats, Ints, Floats]


@dataclass(frozen=True, kw_only=True)
class QueueFromData(UncertainProblem, QueueProblem):
    """Without `arrivals` or `services`, each replication measures `sample_size` fresh values of that input.

    The queue runs on exponentials with the drawn means, which has an exact truth (Song 2019), or with `resample` on the
    weighted data themselves, whose truth is a reference run.
    """

    arrivals: Observed | None = None
    services: Observed | None = None
    mean_gap: float = 1.0
    mean_service: float = 1.1
    sample_size: int = 100
    arrival_model: Literal["bootstrap", "exponential"] = "bootstrap"
    service_model: Literal["bootstrap", "exponential"] = "bootstrap"
    resample: bool = False
    reference_customers: int = 200_000
    delta: float = field(default=1.0, metadata=QUESTION_IN_STREAMS)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "mean_gap", "mean_service", "reference_customers")
        require(2 <= self.sample_size <= 1_000_000, "sample_size must lie between 2 and 1,000,000")
        for name, data in (("arrivals", self.arrivals), ("services", self.services)):
            if data is not None:
                require(len(data.values) >= 2, f"{name} needs at least 2 values")
                require(data.values.min() >= 0 and data.values.max() > 0, f"{name} must be 0 or more, and not all 0")

    def posteriors(self, streams: Streams, row: int) -> list[Posterior]:
        inputs = (
            (self.arrivals, self.mean_gap, self.arrival_model),
            (self.services, self.mean_service, self.service_model),
        )
        found = []
        for part, (data, mean, family) in enumerate(inputs):
            fresh = streams.generator(Stream.DATA, row, part).exponential(mean, self.sample_size)
            found.append(posterior(family, fresh if data is None else data.values, self.kappa))
        return found

    def under(self, streams: Streams, inputs: Inputs) -> Simulator:
        if self.resample:
            return ResampledQueue(self, streams, inputs)
        return ExponentialQueue(self, streams, *(np.array([row[part].means for row in inputs]) for part in (0, 1)))


class ResampledQueue(MultiOutputSimulator):
    """No formula gives this queue's steady state. It starts in that of M/M/1/k, and warms up for a tenth of its run."""

    def __init__(self, problem: QueueFromData, streams: Streams, inputs: Inputs) -> None:
        self._problem, self._streams, self._inputs = problem, streams, inputs
        self._address = streams.address(Stream.OBSERVATIONS)
        self._tables: dict[bool, list[tuple[Table, Table]]] = {}

    def _tables_by_row(self, common: bool) -> list[tuple[Table, Table]]:
        if common not in self._tables:
            self._tables[common] = [(_table(gaps, common), _table(services, common)) for gaps, services in self._inputs]
        return self._tables[common]

    def sample_outputs(self, systems: Ints, visits: Ints) -> Outputs:
        customers, common = self._problem.customers, self._streams.common
        rows = [
            _sample(self._address, row, systems[row], visits[row], *tables, customers, common)
            for row, tables in enumerate(self._tables_by_row(common))
        ]
        return self._problem.outputs_of(*np.swapaxes(rows, 0, 1))

    def truths(self) -> Outputs:
        """One long run for each scenario. All capacities meet the same customers, so their differences are precise."""
        problem, address = self._problem, self._streams.address(Stream.REFERENCE)
        runs = [
            _reference(address, row, *tables, problem.max_capacity, problem.reference_customers)
            for row, tables in enumerate(self._tables_by_row(common=False))
        ]
        return problem.outputs_of(*np.swapaxes(runs, 0, 1).reshape(2, len(runs), -1))


def _table(distributions: Distributions, common: bool) -> Table:
    means = np.ascontiguousarray(distributions.means)
    if distributions.weights is None or distributions.points is None:
        return means, np.zeros((0, 0)), np.zeros((0, 0), np.int64), np.zeros(0)
    # The points are sorted, so inversion gives every scenario the same quantile of its own distribution.
    tables = inversion_tables if common else alias_tables
    return means, *tables(distributions.weights), distributions.points[:, 0].copy()


@kernel
def _fill(state: State, table: Table, scenario: int, times: Floats, common: bool) -> State:
    means, shares, indices, points = table
    if len(points) and common:
        for customer in range(len(times)):
            state, point = ordered_category(state, shares, indices, scenario)
            times[customer] = points[np.uint64(point)]
    elif len(points):
        for customer in range(len(times)):
            state, point = category(state, shares, indices, scenario)
            times[customer] = points[point]
    else:
        for customer in range(len(times)):
            state, time = exponential(state)
            times[customer] = time * means[scenario]
    return state


@inlined
def _serve(
    departures: Floats, free_at: float, gaps: Floats, services: Floats, warm_up: int, common: bool
) -> tuple[float, float]:
    """Under common numbers only the admitted use up `services`. Callers give `common` as a constant."""
    oldest, now, waited, admitted, served = 0, 0.0, 0.0, 0, 0
    for customer in range(len(gaps)):
        service = services[np.uint64(served if common else customer)]
        oldest, free_at, wait, room = arrive(departures, oldest, free_at, now, service)
        served += room
        waited += wait * (customer >= warm_up)
        admitted += room * (customer >= warm_up)
        now += gaps[customer]
    return waited / max(admitted, 1), admitted / (len(gaps) - warm_up)


@kernel
def _sample(
    address: Address, row: int, systems: Ints, visits: Ints, gap: Table, service: Table, customers: int, common: bool
) -> tuple[Floats, Floats]:
    wait, admitted, warm_up = np.zeros(len(systems)), np.zeros(len(systems)), customers // 10
    gaps, services = np.empty(warm_up + customers), np.empty(warm_up + customers)
    for column, system in enumerate(systems):
        if system >= 0:
            alternative, scenario = divmod(system, len(gap[0]))
            capacity, visit, means = alternative + 1, visits[column], (gap[0][scenario], service[0][scenario])
            if common:
                _, departures, free_at = steady_start(source_at(address, row, START, visit), capacity, means, common)
                _fill(source_at(address, row, GAPS, visit), gap, scenario, gaps, common)
                _fill(source_at(address, row, SERVICES, visit), service, scenario, services, common)
                wait[column], admitted[column] = _serve(departures, free_at, gaps, services, warm_up, True)
            else:
                state = state_at(address, row, system, visit)
                state, departures, free_at = steady_start(state, capacity, means, common)
                _fill(_fill(state, gap, scenario, gaps, common), service, scenario, services, common)
                wait[column], admitted[column] = _serve(departures, free_at, gaps, services, warm_up, False)
    return wait, admitted


@kernel
def _reference(
    address: Address, row: int, gap: Table, service: Table, capacities: int, customers: int
) -> tuple[Floats, Floats]:
    wait, admitted = np.zeros((capacities, len(gap[0]))), np.zeros((capacities, len(gap[0])))
    warm_up = customers // 50
    gaps, services = np.empty(warm_up + customers), np.empty(warm_up + customers)
    for scenario in range(len(gap[0])):
        state = _fill(state_at(address, row, scenario, 0), gap, scenario, gaps, False)
        _fill(state, service, scenario, services, False)
        for alternative in range(capacities):
            found = _serve(np.zeros(alternative + 1), 0.0, gaps, services, warm_up, False)
            wait[alternative, scenario], admitted[alternative, scenario] = found
    return wait, admitted
