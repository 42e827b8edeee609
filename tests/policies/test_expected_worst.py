import numpy as np
import pytest
from scipy import stats

from policies.robust.expected_worst import ExpectedWorst, worst_case_moments
from tests.helpers import assert_mean, correlated_belief, plan, run_cell
from tests.policies import oracles


def test_worst_case_moments_match_monte_carlo():
    rng = np.random.default_rng(0)
    mean, covariance = rng.normal(size=(2, 4)), [oracles.random_covariance(rng, 4) for _ in range(2)]
    expected, sd, link = worst_case_moments(correlated_belief(mean, covariance, 1), 20_000)
    draws = rng.multivariate_normal(mean[1], covariance[1], 20_000)
    worst = draws.min(axis=1)
    assert_mean(worst, expected[0, 1], sd[0, 1] / 100)
    assert_mean((worst - worst.mean()) ** 2, sd[0, 1] ** 2, sd[0, 1] ** 2 / 70)
    assert_mean((worst - worst.mean()) * (draws[:, 2] - mean[1, 2]), link[0, 1, 2], 0.05)


def test_the_expected_worst_case_is_wary_of_what_is_unknown():
    belief = correlated_belief([[1, 1], [0.5, 0.5]], [np.eye(2), np.zeros((2, 2))], 1)
    assert worst_case_moments(belief, 512)[0][0] == pytest.approx([1 - 1 / np.sqrt(np.pi), 0.5], abs=0.02)
    assert ExpectedWorst().select(belief)[0] == 1


def test_expected_worst_kg_beats_the_papers_best_by_far():
    (cell,) = plan("+sweep=robust", "policies=expected_worst_kg", "replications=2000").cells
    for values, target in zip(run_cell(cell)["noc"], [0.227, 0.0158, 0.002], strict=True):
        assert values.mean() < target + 3 * stats.sem(values)
