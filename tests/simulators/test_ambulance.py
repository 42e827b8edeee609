import ciw
import numpy as np
import pytest

from simulators.ambulance import Ambulance, AmbulanceScenario
from simulators.maps import PAPER_MAP, Map
from simulators.streams import Streams
from tests.helpers import assert_mean, sample, truth

TOWN = Map(["near", "far"], np.array([3.0, 1.0, 2.0]), np.array([[4.0, 0.0, 9.0], [8.0, 3.0, 7.0]]))


def test_the_grid_fits_what_is_known_of_the_papers():
    calls = PAPER_MAP.calls
    assert (calls.sum(), calls.argmax() + 1, calls.max()) == (331, 30, 40)
    assert (np.flatnonzero(calls == 1) + 1).tolist() == [6, 11, 15]
    assert PAPER_MAP.phases[10, 29] == 5
    assert truth(Ambulance()).argmin() + 1 == 23


@pytest.mark.parametrize("site", [0, 22])
def test_simulation_matches_the_formula_under_light_load(site):
    assert_mean(sample(Ambulance(), site, 4000), truth(Ambulance())[site])


def test_one_congested_ambulance_matches_pollaczek_khinchine():
    problem = Ambulance(zones=TOWN, ambulances=1, calls_per_hour=3.5, phases=2, warm_up_hours=200, hours=500)
    share, minutes = TOWN.calls / 6, TOWN.minutes[1]
    rate, busy = 3.5 / 60, share @ (2 * minutes)
    busy_squared = share @ ((2 * minutes) ** 2 * (1 + 1 / 4))  # Erlang with four phases in all
    expected = share @ minutes + rate * busy_squared / (2 * (1 - rate * busy))
    assert truth(problem)[1] == pytest.approx(expected)
    assert_mean(sample(problem, 1, 1000), expected)


class _RoundTrip(ciw.dists.Distribution):
    def __init__(self, rng):
        self.rng = rng

    def sample(self, t=None, ind=None):
        minutes = TOWN.minutes[1, self.rng.choice(3, p=TOWN.calls / 6)]
        ind.trip_out, back = self.rng.gamma(4, minutes / 4, 2)
        return float(ind.trip_out + back)


def test_a_congested_fleet_and_its_reference_run_match_ciw():
    responses = []
    for seed in range(10):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(9 / 60)],
            service_distributions=[_RoundTrip(np.random.default_rng(seed))],
            number_of_servers=[3],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(2500)
        done = simulation.nodes[-1].all_individuals[200:]
        responses.append(np.mean([call.data_records[0].waiting_time + call.trip_out for call in done]))

    problem = Ambulance(zones=TOWN, ambulances=3, calls_per_hour=9, warm_up_hours=50, reference_calls=2_000_000)
    assert problem.reference_systems() == [0, 1]
    mean, stderr = problem.simulator(Streams(0, "", range(1))).reference(1)
    assert mean > 1.3 * TOWN.minutes[1] @ TOWN.calls / 6
    assert_mean(responses, mean, stderr)
    assert_mean(sample(problem, 1, 3000), mean, stderr)


def test_scenarios_change_the_calls():
    problem = Ambulance(zones=TOWN, scenarios=[AmbulanceScenario(), AmbulanceScenario(2, surge_zones=[3], surge=4)])
    assert truth(problem)[1] == pytest.approx((3 * 4 + 8 * 9) / 12, rel=1e-3)
    assert_mean(sample(problem, 1, 1000), truth(problem)[1])


def test_a_fleet_that_cannot_keep_up_is_refused():
    with pytest.raises(ValueError, match="raise ambulances to 3"):
        Ambulance(zones=TOWN, ambulances=2, calls_per_hour=9)
