import dataclasses

import numpy as np
import pytest
from scipy import stats

from simulators.ambulance import Ambulance
from simulators.ambulance_from_data import AmbulanceFromData
from simulators.inputs import Observed, posterior
from simulators.queue import Queue
from simulators.queue_from_data import QueueFromData
from simulators.streams import Streams
from tests.helpers import assert_mean, sample, truth

VALUES = np.array([2.0, 0, 5, 2, 2, 1])
STREAMS = Streams(0, "test", range(1))


def draws(family, kappa=0, count=5000):
    return posterior(family, VALUES, kappa).draw(np.random.default_rng(0), count)


@pytest.mark.parametrize("kappa", [0, 1, 2.5])
def test_bootstrap_weights_are_dirichlet_with_ties_merged(kappa):
    drawn = draws("bootstrap", kappa)
    assert drawn.points.ravel().tolist() == [0, 1, 2, 5]
    assert stats.kstest(drawn.weights[:, 2], stats.beta(3 + kappa, 3 + 3 * kappa).cdf).pvalue > 1e-3
    np.testing.assert_allclose(drawn.means, drawn.weights @ [0, 1, 2, 5])


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("exponential", stats.invgamma(6, scale=12)),
        ("poisson", stats.gamma(12.5, scale=1 / 6)),
        ("normal", stats.t(5, 2, stats.sem(VALUES))),
    ],
)
def test_conjugate_posteriors_of_the_mean(family, law):
    assert stats.kstest(draws(family).means, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("family", ["bootstrap", "exponential", "poisson", "normal"])
def test_more_draws_extend_the_first_and_each_can_be_sampled(family):
    drawn = draws(family, count=5)
    assert np.array_equal(draws(family, count=50).parameters[:5], drawn.parameters)
    assert_mean(drawn.sample(3, np.random.default_rng(1), 20_000), drawn.means[3])
    assert posterior(family, VALUES, 1).most_likely().means == pytest.approx(2)


def test_the_candidate_is_the_optimum_under_the_most_likely_inputs():
    data = QueueFromData(arrivals=Observed(np.array([0.5, 1.5])), services=Observed(np.array([1.0, 1.2])))
    assert data.candidates(STREAMS) + 1 == truth(Queue()).argmin() + 1 == 14
    assert AmbulanceFromData().candidates(STREAMS) == truth(Ambulance()).argmin()
    assert len(set(QueueFromData().candidates(Streams(0, "", range(10))))) > 3  # fresh data each time


@pytest.mark.parametrize(
    "problem", [QueueFromData(draws=3), QueueFromData(draws=3, resample=True), AmbulanceFromData(draws=3)]
)
def test_observations_match_the_truth_of_their_scenario(problem):
    assert_mean(
        sample(problem, 3 * 9 + 2, 500), truth(problem)[3 * 9 + 2], stderr=0.5 * getattr(problem, "resample", 0)
    )


def test_resampling_matches_closed_forms():
    constant = Observed(np.array([0.8, 0.8]))
    problem = QueueFromData(services=constant, arrival_model="exponential", resample=True, draws=2, revenue=0)
    gap = problem.simulator(STREAMS).inputs[0][0].means[0]
    assert gap > 0.9  # so that a capacity of 50 is as good as none
    long = dataclasses.replace(problem, customers=20_000)
    assert_mean(sample(long, 49 * 2, 200), 0.8 * (0.8 / gap) / (2 * (1 - 0.8 / gap)))  # M/D/1
    loss = dataclasses.replace(problem, revenue=1)
    assert_mean(sample(loss, 0, 500), -1 / (1 + 0.8 / gap))  # Erlang's loss formula holds for any services
