import ciw
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators.queue import Queue, QueueScenario
from tests.helpers import assert_mean, sample, truth


def test_exact_cost_matches_the_check_values():
    cost = truth(Queue())
    np.testing.assert_allclose(cost[[0, 4, 13, 49]], [-95.2381, -155.8443, -167.2908, -138.3037], atol=5e-5)
    assert cost.argmin() == 13
    assert truth(Queue(mean_service=1.0))[9] == pytest.approx(-177.3182, abs=5e-5)


@given(st.floats(0.05, 20), st.integers(1, 30))
def test_exact_cost_matches_the_markov_chain(service, capacity):
    rates = np.diag(np.ones(capacity), 1) + np.diag(np.full(capacity, 1 / service), -1)
    equations = (rates - np.diag(rates.sum(axis=1))).T
    equations[-1] = 1
    chance = np.linalg.solve(equations, np.eye(capacity + 1)[-1])
    admitted = 1 - chance[-1]
    wait = chance @ np.maximum(np.arange(capacity + 1) - 1, 0) / admitted  # Little's law
    assert truth(Queue(mean_service=service))[capacity - 1] == pytest.approx(wait - 200 * admitted, abs=1e-6)


@pytest.mark.parametrize(("capacity", "service"), [(1, 1.1), (14, 1.1), (10, 1.0), (20, 0.5), (50, 3.0)])
def test_simulation_matches_the_exact_cost(capacity, service):
    problem = Queue(mean_service=service, customers=20_000)
    assert_mean(sample(problem, capacity - 1, 300), truth(problem)[capacity - 1])


@pytest.mark.parametrize("service", [0.8, 1.0, 1.5])
def test_the_first_customers_already_see_the_steady_state(service):
    problem = Queue(mean_service=service, customers=3, waiting_cost=0)
    assert_mean(sample(problem, 5, 100_000), truth(problem)[5])


def test_noise_matches_the_check_value():
    assert sample(Queue(), 13, 4000).std() == pytest.approx(5.0, abs=0.05 + 4 * 5 / np.sqrt(8000))


@pytest.mark.parametrize("service", [0.7, 1.6])
def test_simulation_matches_ciw(service):
    costs = []
    for seed in range(8):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(1)],
            service_distributions=[ciw.dists.Exponential(1 / service)],
            number_of_servers=[1],
            queue_capacities=[5],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(2100)
        records = [record for record in simulation.get_all_records() if 100 < record.arrival_date < 2050]
        waits = [record.waiting_time for record in records if record.record_type == "service"]
        costs.append(np.mean(waits) - 5 * len(waits) / len(records))
    assert_mean(costs, sample(Queue(mean_service=service, revenue=5), 5, 2000).mean())


def test_each_scenario_is_the_plain_problem_with_its_means():
    robust = Queue(scenarios=[QueueScenario(1, 0.9), QueueScenario(2, 2.6)])
    plain = Queue(mean_gap=2, mean_service=2.6)
    np.testing.assert_allclose(truth(robust)[1::2], truth(plain))
    assert_mean(sample(robust, 2 * 7 + 1, 500), truth(plain)[7])
