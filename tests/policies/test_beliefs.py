import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.draws import WorstCaseDraws
from policies.beliefs.sample import SampleBelief
from policies.setting import Observations, Setting
from tests.helpers import assert_mean, correlated_belief, normal_belief
from tests.policies import oracles


@given(st.integers(0, 10**6), st.booleans())
def test_updates_match_one_linear_solve(seed, independent):
    rng = np.random.default_rng(seed)
    mean, noise = rng.normal(size=6), rng.uniform(0.1, 2, 6)
    blocks = [np.diag(rng.uniform(0, 3, 3)) if independent else oracles.random_covariance(rng, 3, 2) for _ in range(2)]
    prior = block_diag(*blocks)
    belief = (
        normal_belief(mean, np.diag(prior), noise)
        if independent
        else correlated_belief(mean.reshape(2, 3), blocks, noise)
    )
    systems, values = rng.integers(6, size=30), rng.normal(size=30)
    belief.update(np.append(systems, -1)[None], np.append(values, 99)[None])

    expected_mean, expected_covariance = oracles.posterior(mean, prior, systems, values, noise[systems])
    np.testing.assert_allclose(belief.mean[0], expected_mean, atol=1e-10)
    np.testing.assert_allclose(belief.variance[0], np.diag(expected_covariance), atol=1e-10)
    assert belief.spent[0] == belief.count.sum() == 30


@pytest.mark.parametrize("offset", [0, -50, 1e9])
def test_sample_statistics_hold_at_any_offset(offset):
    values = offset + np.random.default_rng(0).normal(size=(1, 400)) * 0.01
    belief = SampleBelief(Setting(1, 2, 400), Observations(np.tile([0, 1], (1, 200)), values))
    np.testing.assert_allclose(belief.mean[0] - offset, (values - offset).reshape(200, 2).mean(axis=0), atol=2e-6)
    np.testing.assert_allclose(belief.noise[0], (values - offset).reshape(200, 2).var(axis=0, ddof=1), rtol=1e-4)


def test_a_system_that_only_looks_constant_keeps_some_variance():
    belief = SampleBelief(Setting(1, 2, 99), Observations(np.tile([0, 1], (1, 3)), np.array([[0.0, 0, 0, 1, 0, 0]])))
    assert 0 < belief.variance[0, 0] < belief.variance[0, 1]


def test_a_first_stage_enters_a_correlated_belief_like_any_observations():
    rng = np.random.default_rng(1)
    systems, values, prior = np.tile(np.arange(3), 4), rng.normal(size=12), oracles.random_covariance(rng, 3)
    sample = SampleBelief(Setting(1, 3, 99), Observations(systems[None], values[None]))
    belief = CorrelatedBelief.after(sample, np.ones((1, 3)), prior[None])
    mean, covariance = oracles.posterior(np.ones(3), prior, systems, values, belief.noise[0, systems])
    np.testing.assert_allclose(belief.mean[0], mean)
    np.testing.assert_allclose(belief.covariance[0, 0], covariance)


def test_supposing_lowers_variances_and_leaves_the_belief_alone():
    belief = normal_belief([1, 2], [4, 4], 4)
    supposed = belief.supposing(np.array([[0, 0, 0]]))
    assert (supposed.mean.tolist(), supposed.variance.tolist()) == ([[1, 2]], [[1, 4]])
    assert (belief.variance.tolist(), belief.spent.tolist()) == ([[4, 4]], [0])


def test_worst_case_draws_follow_the_posterior():
    rng = np.random.default_rng(2)
    belief = correlated_belief(rng.normal(size=(2, 3)), [oracles.random_covariance(rng, 3, rank) for rank in (3, 2)], 1)
    draws = WorstCaseDraws(rng.normal(size=(1, 2, 3, 20_000)))
    draws.refresh(belief)
    belief.update(np.array([[4]]), np.array([[3.0]]))
    for alternative in range(2):
        mean, covariance = belief.by_scenario(belief.mean)[0, alternative], belief.covariance[0, alternative]
        expected = rng.multivariate_normal(mean, covariance, 400_000).min(axis=1)
        assert_mean(draws.refresh(belief)[0, alternative], expected.mean(), expected.std() / 630)
