"""Ambulance dispatch (Song 2019): which site for the station gives the shortest mean response, in minutes?"""

from dataclasses import dataclass, field

import numpy as np

from simulators.arrays import Floats, Ints, Outputs
from simulators.checks import require, require_positive
from simulators.compiled import inlined, kernel
from simulators.generator import Address, State, source_at, state_at
from simulators.maps import PAPER_MAP, Map
from simulators.problem import MultiOutputSimulator, Problem, Simulator
from simulators.roles import OTHER_OUTPUTS
from simulators.streams import Stream, Streams
from simulators.variates import (
    alias_tables,
    category,
    erlang,
    erlang_attempt,
    exponential,
    inversion_tables,
    ordered_category,
)

# The formula is the truth while the only approximate part of it, the wait, is below this share of the response.
NEGLIGIBLE_WAIT = 1e-3
REFERENCE_BATCHES = 40
# Under common numbers, gaps, zones and trips have three streams for the warm-up and three for the counted calls.
# Each trip has one more, numbered from RETRIES, in case its first attempt is rejected.
WARM_UP, COUNTED, RETRIES = 0, 3, 6

Traffic = tuple[Floats, Ints, Ints]  # by scenario: the mean gap, the calls of the warm-up, and the calls counted
# The tables of zones, the traffic, each trip's minutes a phase and its phases, the ambulances, and `within_minutes`.
Model = tuple[tuple[Floats, Ints], Traffic, tuple[Floats, Floats], int, float]


def principal_components(table: Floats) -> Floats:
    """Each row's place on the plane in which the rows differ most."""
    left, size, _ = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
    return (left * size)[:, :2]


@dataclass(frozen=True, kw_only=True)
class AmbulanceProblem(Problem):
    """Poisson calls queue for a fleet. A response is the wait plus the trip out; the trip back keeps it busy."""

    zones: Map = PAPER_MAP
    calls_per_hour: float = 1.0
    ambulances: int = 8
    phases: int = 4  # of a trip, on a map that gives only mean times
    warm_up_hours: float = 1000.0
    hours: float = 50.0
    reference_calls: int = 4_000_000
    within_minutes: float = field(default=30.0, metadata=OTHER_OUTPUTS)  # a call answered so soon counts as reached

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "calls_per_hour", "ambulances", "phases", "hours", "reference_calls", "within_minutes")
        require(self.warm_up_hours >= 0, "warm_up_hours must be at least 0")

    @property
    def labels(self) -> list[str]:
        return self.zones.sites

    @property
    def coordinates(self) -> Floats:
        if self.zones.coordinates is not None:
            return self.zones.coordinates
        return principal_components(self.zones.minutes)  # sites with like travel times are neighbours

    @property
    def seconds(self) -> float:
        return 6e-8 * self.calls_per_hour * (self.warm_up_hours + self.hours)

    @property
    def output_names(self) -> tuple[str, ...]:
        return "response", "reached", "utilisation"

    def demand_map(self) -> list[list[float]] | None:
        return self.zones.as_grid()

    def require_stable(self, shares: Floats, calls_per_hour: float) -> None:
        busy = calls_per_hour / 60 * 2 * self.zones.minutes @ shares
        require(
            busy.max() < self.ambulances,
            f"from site {self.labels[busy.argmax()]}, {calls_per_hour:g} calls an hour need {busy.max():.1f} "
            f"ambulances on average, so the queue grows for ever: raise ambulances to {int(busy.max()) + 1} or more",
        )


@dataclass(frozen=True)
class AmbulanceScenario:
    calls_per_hour: float | None = None  # the problem's own, if not given
    calls: list[float] | None = None  # weight of each zone; the map's own, if not given
    surge_zones: list[int] | None = None  # zones, counted from 1, whose weight is multiplied by `surge`
    surge: float = 2.0


@dataclass(frozen=True, kw_only=True)
class Ambulance(AmbulanceProblem):
    """Calls follow the map's counts, or several candidate `scenarios`."""

    scenarios: list[AmbulanceScenario] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.scenarios != [], "scenarios must not be empty")
        for shares, rate in zip(*self._inputs(), strict=True):
            self.require_stable(shares, rate)

    @property
    def scenario_count(self) -> int:
        return len(self.scenarios or [self])

    def _inputs(self) -> tuple[Floats, Floats]:
        shares, rates, zones = [], [], len(self.zones.calls)
        for scenario in self.scenarios or [AmbulanceScenario()]:
            weights = np.array(self.zones.calls if scenario.calls is None else scenario.calls, float)
            require(len(weights) == zones, f"a scenario has calls for {len(weights)} zones, and the map has {zones}")
            surging = np.array(scenario.surge_zones or [], int)
            require(np.all((surging >= 1) & (surging <= zones)), f"surge_zones must lie between 1 and {zones}")
            weights[surging - 1] *= scenario.surge
            require(weights.min() >= 0 and weights.sum() > 0, "a scenario needs calls, and none may be negative")
            shares.append(weights / weights.sum())
            rates.append(self.calls_per_hour if scenario.calls_per_hour is None else scenario.calls_per_hour)
        require(min(rates) > 0, "a scenario's calls_per_hour must be above 0")
        return np.array(shares), np.array(rates, float)

    def simulator(self, streams: Streams) -> Simulator:
        shares, rates = self._inputs()
        return Dispatch(self, streams, shares[None], rates)

    def reference_systems(self) -> list[int]:
        return np.flatnonzero(np.isnan(self.simulator(Streams(0, "", range(1))).truth())).tolist()


class Dispatch(MultiOutputSimulator):
    """`shares` is (replication, scenario, zone), or one row for all replications; `calls_per_hour` is by scenario."""

    def __init__(self, problem: AmbulanceProblem, streams: Streams, shares: Floats, calls_per_hour: Floats) -> None:
        self._problem, self._streams, self._shares, self._rates = problem, streams, shares, calls_per_hour
        self._minutes = np.ascontiguousarray(problem.zones.minutes, float)
        given = problem.zones.phases
        self._phases = np.full(self._minutes.shape, float(problem.phases)) if given is None else given
        self._address = streams.address(Stream.OBSERVATIONS)
        self._tables: dict[bool, tuple[Floats, Ints]] = {}

    def _over_zones(self, values: Floats) -> Floats:
        """The mean of a (site, zone) table over calls, as (replication, site, scenario)."""
        return np.array([values @ shares.T for shares in self._shares])

    def truth(self) -> Floats:
        """The exact mean trip, plus the M/G/c wait of Lee and Longton (1959) where that is negligible."""
        fleet, trip = self._problem.ambulances, self._over_zones(self._minutes)
        service, service_squared = 2 * trip, self._over_zones(self._minutes**2 * (4 + 2 / self._phases))
        load = self._rates / 60 * service
        blocked = np.ones_like(load)
        for servers in range(1, fleet + 1):
            blocked = load * blocked / (servers + load * blocked)
        all_busy = fleet * blocked / (fleet - load * (1 - blocked))
        wait = all_busy / (fleet - load) * service_squared / (2 * np.maximum(service, 1e-300))
        exact = (load < fleet) & ((wait <= NEGLIGIBLE_WAIT * trip) | (fleet == 1))  # one server: Pollaczek-Khinchine
        return np.where(exact, trip + wait, np.nan).reshape(len(trip), -1)

    def sample_outputs(self, systems: Ints, visits: Ints) -> Outputs:
        wait, trip, reached, busy = self._run(self._address, systems, visits, self._problem.hours, self._streams.common)
        return {"response": wait + trip, "reached": reached, "utilisation": busy}

    def truths(self) -> Outputs:
        load = self._rates / 60 * 2 * self._over_zones(self._minutes)
        return {"response": self.truth(), "utilisation": load.reshape(len(load), -1) / self._problem.ambulances}

    def reference(self, system: int) -> tuple[float, float]:
        """Only the wait is simulated, since the mean trip is known."""
        hours = self._problem.reference_calls / REFERENCE_BATCHES / self._rates[system % len(self._rates)]
        systems, visits = np.full((1, REFERENCE_BATCHES), system), np.arange(REFERENCE_BATCHES)[None]
        wait = self._run(self._streams.address(Stream.REFERENCE), systems, visits, hours, common=False)[0]
        trip = self._over_zones(self._minutes)[0].flat[system]
        return float(trip + wait.mean()), float(wait.std(ddof=1) / np.sqrt(REFERENCE_BATCHES))

    def _run(self, address: Address, systems: Ints, visits: Ints, hours: float, common: bool) -> Floats:
        if common not in self._tables:
            tables = inversion_tables if common else alias_tables
            self._tables[common] = tables(self._shares.reshape(-1, self._shares.shape[-1]))
        # A fixed number of calls, not of hours: the mean over a random number of calls would be biased.
        warm_up = np.rint(self._problem.warm_up_hours * self._rates).astype(np.int64)
        counted = np.maximum(np.rint(hours * self._rates), 1).astype(np.int64)
        traffic = (60 / self._rates, warm_up, counted)
        trips = (self._minutes / self._phases, self._phases)
        model = self._tables[common], traffic, trips, self._problem.ambulances, float(self._problem.within_minutes)
        return (_sample_common if common else _sample_independent)(address, systems, visits, model)


@kernel
def _sample_independent(address: Address, systems: Ints, visits: Ints, model: Model) -> Floats:
    return _sample(address, systems, visits, model, False)


@kernel
def _sample_common(address: Address, systems: Ints, visits: Ints, model: Model) -> Floats:
    return _sample(address, systems, visits, model, True)


@inlined
def _sources(address: Address, row: int, first: int, visit: int) -> tuple[State, State, State]:
    return (
        source_at(address, row, first, visit),
        source_at(address, row, first + 1, visit),
        source_at(address, row, first + 2, visit),
    )


@inlined
def _common_trip(trips: State, phases: float, address: Address, row: int, visit: int, leg: int) -> tuple[State, float]:
    """Only the first attempt draws on `trips`, so a rejection at one site does not shift its later trips."""
    trips, length, accepted = erlang_attempt(trips, phases)
    if not accepted:
        # Legs of the warm-up are negative, and take the odd streams.
        _, length = erlang(source_at(address, row, RETRIES + 2 * abs(leg) + (leg < 0), visit), phases)
    return trips, length


@inlined
def _sample(address: Address, systems: Ints, visits: Ints, model: Model, common: bool) -> Floats:
    """Of the calls after the warm-up: the mean wait, the mean trip out, the share reached, and the fleet's utilisation.

    Callers pass `common` as a constant, so its branches are compiled away.
    """
    (shares, indices), (mean_gap, warm_up, counted), (phase_minutes, phases), fleet, within = model
    found = np.zeros((4, systems.shape[0], systems.shape[1]))
    back_at = np.empty(fleet)  # when each ambulance is next at the station, soonest first
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system < 0:
                continue
            site, scenario = divmod(system, len(mean_gap))
            table, visit = (row * len(mean_gap) + scenario) % len(shares), visits[row, column]
            if common:
                gaps, zones, trips = _sources(address, row, WARM_UP, visit)
            else:
                state = state_at(address, row, system, visit)
            back_at[:] = now = waited = travelled = reached = busy = 0.0
            for call in range(-warm_up[scenario], counted[scenario]):
                if common:
                    if call == 0:  # scenarios with different rates warm up for different numbers of calls
                        gaps, zones, trips = _sources(address, row, COUNTED, visit)
                    gaps, gap = exponential(gaps)
                    zones, zone = ordered_category(zones, shares, indices, table)
                    trips, out = _common_trip(trips, phases[site, zone], address, row, visit, 2 * call)
                    trips, back = _common_trip(trips, phases[site, zone], address, row, visit, 2 * call + 1)
                else:
                    state, gap = exponential(state)
                    state, zone = category(state, shares, indices, table)
                    state, out = erlang(state, phases[site, zone])
                    state, back = erlang(state, phases[site, zone])
                now += gap * mean_gap[scenario]
                leaves = max(now, back_at[0])
                if call >= 0:
                    waited += leaves - now
                    travelled += out * phase_minutes[site, zone]
                    reached += leaves - now + out * phase_minutes[site, zone] <= within
                    busy += (out + back) * phase_minutes[site, zone]
                returns = leaves + (out + back) * phase_minutes[site, zone]
                for place in range(1, fleet):  # insertion without a branch to mispredict
                    later = back_at[place]
                    back_at[place - 1], returns = min(returns, later), max(returns, later)
                back_at[fleet - 1] = returns
            for output, total in enumerate((waited, travelled, reached, busy / fleet / mean_gap[scenario])):
                found[output, row, column] = total / counted[scenario]
    return found
