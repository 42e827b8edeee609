import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from orchestrator.results.curves import wilson_interval
from orchestrator.results.sums import Sums


@given(st.integers(0, 10**6), st.sampled_from([0, 1e9]), st.integers(1, 98))
def test_sums_are_exact_however_they_are_split(seed, offset, split):
    values = offset + np.random.default_rng(seed).normal(size=(1, 1, 99))
    merged = Sums.of(values[..., :split]) + Sums.of(values[..., split:])
    assert merged.mean == Sums.of(values).mean == pytest.approx(statistics.mean(values.ravel().tolist()), rel=1e-15)
    assert merged.variance.item() == pytest.approx(statistics.variance(values.ravel().tolist()), rel=1e-12)


def test_a_constant_has_no_variance():
    assert Sums.of(np.full((1, 1, 777), 0.1)).variance.item() == 0


@pytest.mark.parametrize("successes", [0, 1, 17, 40])
def test_wilson_interval_matches_scipy(successes):
    expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
    np.testing.assert_allclose(wilson_interval(np.array(successes / 40), 40), expected, atol=1e-12)
