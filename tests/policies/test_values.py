import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import kg_values
from tests.policies import oracles


def test_powells_table_1():
    values = kg_values([20, 22, 24, 26, 28], np.array([18, 12, 25, 12, 16]) ** 2, 0.04)
    assert values.round(3).tolist() == [3.878, 2.373, 8.101, 3.853, 5.432]


@pytest.mark.parametrize("gap", [0.5, 30, 1e3, 1e7])
@pytest.mark.parametrize("cov", [[4.0, 1.0], [[4.0, 0.0], [0.0, 1.0]], [[4.0, 1.5], [1.5, 1.0]]])
def test_logarithms_hold_far_into_the_tail(gap, cov):
    with mpmath.workdps(80):
        spread = (4 - mpmath.mpf(np.ravel(cov)[1] if np.ndim(cov) == 2 else 0)) / mpmath.sqrt(5)
        z = gap / spread
        expected = mpmath.log(spread * (mpmath.npdf(z) - z * mpmath.ncdf(-z)))
    assert kg_values([0, gap], cov, 1, log=True)[0] == pytest.approx(float(expected), rel=1e-11)


@given(st.integers(0, 10**6))
def test_singular_covariances_equal_slopes_ties_and_zero_variances(seed):
    rng = np.random.default_rng(seed)
    factor, mean, noise = rng.integers(-1, 2, (5, 2)), rng.integers(0, 2, 5) * 1.0, rng.uniform(0.1, 2, 5)
    cov = factor @ factor.T * 1.0
    np.testing.assert_allclose(kg_values(mean, cov, noise), oracles.correlated_kg(mean, cov, noise), atol=1e-11)


@pytest.mark.parametrize(
    ("mean", "cov", "noise"), [([1], [2], 1), ([1], [[2]], 1), ([1, 2], [0, 0], 0), ([1, 2], np.ones((2, 2)), 0)]
)
def test_where_nothing_can_be_learnt_the_value_is_zero(mean, cov, noise):
    assert not kg_values(mean, cov, noise).any()
    assert np.isneginf(kg_values(mean, cov, noise, log=True)).all()


@pytest.mark.parametrize(
    ("mean", "cov", "noise", "message"),
    [
        ([1, 2], [1, 2, 3], 1, "cov has shape"),
        ([1, np.nan], [1, 2], 1, "mean must be finite"),
        ([1, 2], [1, -2], 1, "at least 0"),
        ([1, 2], [[1, 2], [2, 1]], 1, "positive semi-definite"),
        ([1, 2], [[1, 0.5], [0, 1]], 1, "symmetric"),
    ],
)
def test_bad_arguments_are_named(mean, cov, noise, message):
    with pytest.raises(ValueError, match=message):
        kg_values(mean, cov, noise)
