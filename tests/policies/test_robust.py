import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from policies.equal import Equal
from policies.robust.mkg import MaximumKG
from policies.robust.nkg import NaiveKG, signed_log_gains
from policies.robust.weighted_kg import fit_weights
from tests.helpers import assert_mean, correlated_belief, plan, run_cell
from tests.policies import oracles


def random_belief(seed):
    rng = np.random.default_rng(seed)
    return correlated_belief(rng.normal(size=(3, 3)), [oracles.random_covariance(rng, 3) for _ in range(3)], 0.5)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_mkg_matches_quadrature_after_an_update(seed):
    belief = random_belief(seed)
    belief.update(MaximumKG().choose(belief, None)[None], np.ones((1, 1)))
    blocks = zip(belief.mean.reshape(3, 3), belief.covariance[0], strict=True)
    expected = np.ravel([oracles.correlated_kg(-mean, covariance, 0.5) for mean, covariance in blocks])
    assert MaximumKG().choose(belief, None)[0] == expected.argmax()


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_nkg_matches_quadrature(seed):
    belief, expected = random_belief(seed), []
    mean = belief.mean.reshape(3, 3)
    for alternative, scenario in np.ndindex(3, 3):
        own, rival = mean[alternative], oracles.best_other(mean.min(axis=1))[alternative]
        column = belief.covariance[0, alternative, scenario]
        slopes = column / np.sqrt(column[scenario] + 0.5)
        after = oracles.expectation(
            lambda z, own=own, slopes=slopes, rival=rival: max(rival, np.min(own + slopes * z)),
            [*own, rival],
            [*slopes, 0],
        )
        expected.append(after - mean.min(axis=1).max())
    sign, log_size = signed_log_gains(belief)
    np.testing.assert_allclose((sign * np.exp(log_size))[0], expected, atol=1e-11)
    assert expected[NaiveKG().choose(belief, None)[0]] == pytest.approx(max(expected), abs=1e-11)


def test_example_1_nkg_sticks_where_mkg_learns():
    costs = np.array([[0.0, -1.0], [2.0, 1.5]])  # a = -1 and b = 2, so a + b > 0
    belief = correlated_belief(-costs, [np.diag([4.0, 0]), np.zeros((2, 2))], 1)
    for _ in range(50):
        choice = NaiveKG().choose(belief, None)[None]
        belief.update(choice, belief.mean[0, choice])
    assert belief.count[0, 0] == 0
    assert MaximumKG().choose(belief, None)[0] == 0


def test_equal_takes_the_papers_order():
    belief, order = random_belief(0), []
    for _ in range(10):
        order.append(Equal().choose(belief, None)[0])
        belief.update(np.array([order[-1:]]), np.zeros((1, 1)))
    assert order == [0, 3, 6, 1, 4, 7, 2, 5, 8, 0]


@given(st.integers(0, 10**6))
def test_weights_match_scipy(seed):
    rng = np.random.default_rng(seed)
    worst = rng.normal(size=(6, 300)) * rng.uniform(0.1, 3, (6, 1)) + rng.normal(size=(6, 1)) * 3
    best = worst.max(axis=0)
    expected, _ = optimize.nnls((worst - worst.mean(axis=1, keepdims=True)).T, best - best.mean())
    np.testing.assert_allclose(fit_weights(worst[None])[0], expected, atol=1e-8)


# Mean NOC and its standard error at budgets 20, 50 and 100, from a separate implementation.
CHECK_TABLE = {
    "equal": [(0.663, 0.003), (0.438, 0.003), (0.0098, 0.0002)],
    "max_variance": [(0.604, 0.003), (0.259, 0.002), (0.0100, 0.0002)],
    "mkg": [(0.425, 0.003), (0.0458, 0.0008), (0.0084, 0.0002)],
    "mwkg": [(0.539, 0.013), (0.052, 0.004), (0.0084, 0.0006)],
    "mawkg": [(0.68, 0.02), (0.018, 0.003), (0.0055, 0.0007)],
}


@pytest.mark.parametrize("policy", CHECK_TABLE)
def test_the_robust_sweep_agrees_with_the_check_table(policy):
    (cell,) = plan("+sweep=robust", f"policies={policy}", f"replications={400 if 'w' in policy else 4000}").cells
    for values, expected in zip(run_cell(cell)["noc"], CHECK_TABLE[policy], strict=True):
        assert_mean(values, *expected)
