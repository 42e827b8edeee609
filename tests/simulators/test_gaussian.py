import numpy as np
import pytest

from simulators.gaussian import FixedGaussian, Gaussian, Uniform
from simulators.streams import Streams
from tests.helpers import assert_mean, sample

COVARIANCE = [[4.0, 2.0, 0.0], [2.0, 1.0, 0.0], [0.0, 0.0, 0.0]]


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (Gaussian(alternatives=3, prior_variance=[1, 2, 3]), np.diag([1, 2, 3])),
        (Gaussian(alternatives=3, covariance=COVARIANCE), np.array(COVARIANCE)),
        (
            Gaussian(alternatives=2, scenarios=2, length=1, prior_variance=2, prior_mean=Uniform(-1, 1)),
            np.kron(np.eye(2), [[2, 2 / np.e], [2 / np.e, 2]]),
        ),
    ],
)
def test_truths_follow_the_prior(problem, expected):
    simulator = problem.simulator(Streams(0, "", range(5000)))
    stderr = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / 5000)
    assert np.all(np.abs(np.cov((simulator.truth() - simulator.prior.mean).T) - expected) <= 4 * stderr + 1e-12)


def test_fixed_means_have_their_own_noise():
    values = sample(FixedGaussian(means=[[0, 1], [2, 3]], noise=[1, 1, 9, 1]), 2, 20_000)
    assert_mean(values, 2)
    assert_mean((values - 2) ** 2, 9)


def test_an_observation_is_the_same_whenever_it_is_asked_for():
    simulator = Gaussian().simulator(Streams(0, "", range(2)))
    forwards = simulator.sample(np.array([[3, 3, 5]] * 2), np.array([[0, 1, 0]] * 2))
    backwards = simulator.sample(np.array([[5, 3, 3]] * 2), np.array([[0, 1, 0]] * 2))
    assert np.array_equal(forwards, backwards[:, ::-1])
    assert len(np.unique(forwards)) == 6
