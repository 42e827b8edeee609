"""With common random numbers, systems move together and each keeps its own distribution."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from simulators.ambulance import Ambulance, AmbulanceScenario
from simulators.ambulance_from_data import AmbulanceFromData
from simulators.gaussian import FixedGaussian, Gaussian
from simulators.inputs import Observed
from simulators.maps import Map
from simulators.queue import Queue, QueueScenario
from simulators.queue_from_data import QueueFromData
from simulators.streams import Streams
from simulators.variates import inversion_tables
from tests.helpers import assert_mean, truth

TOWN = Map(["near", "far"], np.array([3.0, 0.0, 2.0]), np.array([[4.0, 0.0, 9.0], [8.0, 3.0, 7.0]]))
CONGESTED = Ambulance(zones=TOWN, ambulances=1, calls_per_hour=3, phases=1, warm_up_hours=100, hours=100)


def simulator(problem, common=True, replications=range(1)):
    return problem.simulator(Streams(0, "test", replications, common))


def observe(problem, system, count, common=True):
    return simulator(problem, common).sample(np.full((1, count), system), np.arange(count)[None])[0]


def reduction(problem, first, second, count=2000):
    """How many times the variance of a difference falls."""
    off, on = (observe(problem, first, count, key) - observe(problem, second, count, key) for key in (False, True))
    return off.var() / on.var()


def resampled(**options):
    return QueueFromData(**{"resample": True, "draws": 2, "max_capacity": 15, "reference_customers": 1000} | options)


@pytest.mark.parametrize(
    ("problem", "system", "count"),
    [
        (Queue(customers=20_000), 0, 300),
        (Queue(customers=20_000), 13, 300),
        (Queue(customers=20_000, mean_service=0.5), 19, 300),
        *[(Queue(customers=3, waiting_cost=0, mean_service=service), 5, 100_000) for service in (0.8, 1.0, 1.5)],
        (QueueFromData(customers=20_000, draws=3), 3 * 9 + 2, 300),
        (Ambulance(warm_up_hours=20), 0, 10_000),
        (Ambulance(warm_up_hours=20), 22, 10_000),
        (AmbulanceFromData(warm_up_hours=20, draws=3), 3 * 22 + 2, 10_000),
        (CONGESTED, 1, 4000),
        (FixedGaussian(means=[0, 1, 2]), 2, 10_000),
    ],
)
def test_means_match_the_truth(problem, system, count):
    assert_mean(observe(problem, system, count), truth(problem)[system])


def test_the_resampling_queue_matches_its_reference_run():
    problem = resampled(max_capacity=5, customers=2000, reference_customers=1_000_000)
    values = observe(problem, 9, 500)
    assert_mean(values, truth(problem)[9], stderr=values.std() / np.sqrt(500))


@pytest.mark.parametrize(
    ("problem", "system"),
    [
        (Queue(customers=20), 4),
        (resampled(customers=20), 9),
        (resampled(customers=20, service_model="exponential"), 9),
        (resampled(customers=20, arrival_model="exponential", services=Observed(np.array([0.0, 1, 1, 3]))), 9),
        (Ambulance(warm_up_hours=0, hours=1), 22),
        (Ambulance(zones=TOWN, ambulances=1, calls_per_hour=3, phases=1, warm_up_hours=1, hours=1), 1),
    ],
)
def test_a_system_keeps_its_distribution(problem, system):
    off, on = (observe(problem, system, 50_000, common) for common in (False, True))
    assert ks_2samp(off, on).pvalue > 1e-3


@pytest.mark.parametrize(
    ("problem", "first", "second", "least"),
    [
        (Queue(), 13, 14, 150),
        (Queue(customers=1000), 13, 14, 220),
        (Queue(scenarios=[QueueScenario(1, 1.1), QueueScenario(1, 1.15)]), 26, 27, 10),
        (Queue(customers=20, scenarios=[QueueScenario(1, 0.99), QueueScenario(1, 1.01)]), 26, 27, 10),
        (resampled(), 26, 28, 100),
        (resampled(), 26, 27, 2),
        (Ambulance(warm_up_hours=20), 22, 23, 8),
        (Ambulance(warm_up_hours=20, scenarios=[AmbulanceScenario(), AmbulanceScenario(surge_zones=[3])]), 44, 45, 3),
        (Ambulance(warm_up_hours=20, scenarios=[AmbulanceScenario(), AmbulanceScenario(1.1)]), 44, 45, 10),
    ],
)
def test_differences_vary_less(problem, first, second, least):
    assert reduction(problem, first, second) > least


def test_capacities_that_are_never_reached_give_the_same_observations():
    problem = Queue(mean_service=0.3)
    np.testing.assert_array_equal(observe(problem, 39, 50), observe(problem, 49, 50))


@pytest.mark.parametrize(
    "problem", [Queue(customers=50), QueueFromData(draws=2), resampled(), AmbulanceFromData(draws=2), Gaussian()]
)
def test_an_observation_does_not_depend_on_its_batch(problem):
    systems, visits = np.array([[3, -1, 8, 3]] * 3), np.array([[0, 0, 5, 1]] * 3)
    together = simulator(problem, replications=range(3)).sample(systems, visits)
    assert len(np.unique(together[:, [0, 2, 3]])) == 9
    for row in range(3):
        alone = simulator(problem, replications=range(row, row + 1))
        for column in (3, 2, 0):
            assert alone.sample(systems[:1, [column]], visits[:1, [column]])[0, 0] == together[row, column]


@pytest.mark.parametrize("problem", [QueueFromData(draws=2), resampled(), AmbulanceFromData(draws=2), Gaussian()])
def test_truths_stay_as_they_are(problem):
    paired = simulator(problem)
    paired.sample(np.array([[0]]), np.array([[0]]))
    np.testing.assert_array_equal(paired.truth()[0], truth(problem))


def test_the_ambulance_reference_run_stays_as_it_is():
    problem = Ambulance(zones=TOWN, ambulances=3, calls_per_hour=9, warm_up_hours=10, reference_calls=4000)
    paired = simulator(problem)
    paired.sample(np.array([[0]]), np.array([[0]]))
    assert paired.reference(1) == simulator(problem, common=False).reference(1)


def test_gaussian_systems_share_their_noise():
    problem = FixedGaussian(means=[0, 5], noise=[1, 9])
    np.testing.assert_allclose(observe(problem, 1, 100), 5 + 3 * observe(problem, 0, 100))


@pytest.mark.parametrize("common", [False, True])
def test_rng_repeats_across_systems_only_under_the_key(common):
    rng = Streams(0, "test", range(2), common).rng(np.array([[0, 7, 7]] * 2), np.array([[4, 4, 5]] * 2))
    for numbers in (rng.uniform(3), rng.normal(3)):
        assert np.array_equal(numbers[:, 0], numbers[:, 1]) == common
        assert len(np.unique(numbers[:, 1:])) == 12


def test_inversion_starts_every_search_at_its_slice():
    weights = np.array([[0.0, 3, 0, 0, 1e-9, 2, 0], [1, 1, 1, 1, 1, 1, 1]])
    for row, cumulative, guide in zip(weights, *inversion_tables(weights), strict=True):
        np.testing.assert_allclose(cumulative, row.cumsum() / row.sum())
        assert cumulative[-1] == 1
        np.testing.assert_array_equal(guide, np.searchsorted(cumulative, np.arange(len(guide)) / len(guide), "right"))
