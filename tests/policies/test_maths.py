import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from policies.maths.choice import best_log_gain
from policies.maths.envelope import upper_envelope
from policies.maths.gain import log_f, log_f_ceiling, log_f_slack
from policies.maths.normal import log_cdf
from policies.maths.student import log_f_student, log_f_student_ceiling
from tests.helpers import correlated_belief
from tests.policies import oracles


@pytest.mark.parametrize("distance", [0, 1e-9, 0.3, 1, 5, 10, 24.99, 25, 38, 40, 1e3, 1e8])
def test_log_f_is_exact_far_into_the_tail(distance):
    with mpmath.workdps(80):
        z = mpmath.mpf(distance)
        expected = mpmath.log(mpmath.npdf(z) - z * mpmath.ncdf(-z))
    assert log_f(float(distance)) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("freedom", [2, 3, 10, 400, 100_000])
@pytest.mark.parametrize("distance", [0, 0.5, 1.7, 1.8, 6, 60])
def test_student_gain_matches_quadrature(distance, freedom):
    law = stats.t(freedom)
    peak = law.logpdf(distance)
    area, _ = integrate.quad(lambda excess: excess * np.exp(law.logpdf(distance + excess) - peak), 0, np.inf)
    assert log_f_student(float(distance), float(freedom)) == pytest.approx(peak + np.log(area), abs=1e-6)


def test_a_ceiling_is_as_tight_as_the_search_takes_it_to_be():
    for distance in np.geomspace(1e-6, 1e4, 4001):
        assert log_f_ceiling(distance) - log_f(distance) <= log_f_slack(distance) + 1e-12


def test_ceilings_lie_above_what_they_bound():
    for distance in [0.0, *np.geomspace(1e-4, 1e4, 400)]:
        assert log_f_ceiling(distance) >= log_f(distance) - 1e-12
        for freedom in (2.0, 3.0, 4.0, 30.0, 5000.0):
            assert log_f_student_ceiling(distance, freedom) >= log_f_student(distance, freedom) - 1e-9


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 6))
def test_correlated_gains_match_quadrature(seed, size, rank):
    rng = np.random.default_rng(seed)
    mean, covariance = rng.normal(size=size).round(), oracles.random_covariance(rng, size, rank)
    gains = np.exp(correlated_belief([mean], [covariance], 0.7).log_gains()[0])
    np.testing.assert_allclose(gains, oracles.correlated_kg(mean, covariance, 0.7), atol=1e-11)


@given(st.integers(0, 10**6), st.integers(1, 150), st.booleans())
def test_the_envelope_is_the_highest_line_everywhere(seed, size, with_ties):
    heights, slopes = np.random.default_rng(seed).normal(size=(2, size)).round(0 if with_ties else 9)
    lines = np.empty((3, size))
    height, slope, start = lines[:, : upper_envelope(heights, slopes, 0.5, lines)]
    z = np.tan(np.linspace(-1.57, 1.57, 2001))
    on_top = np.searchsorted(start, z) - 1
    highest = np.max(heights + 0.5 * slopes * z[:, None], axis=1)
    np.testing.assert_allclose(height[on_top] + slope[on_top] * z, highest, atol=1e-10)


@given(st.floats(-1e6, 1e3))
def test_rounding_breaks_no_tie_and_a_real_lead_does(gain):
    scale = 1 + abs(gain)
    gains = np.array([[-np.inf, gain, gain + 1e-14 * scale], [-np.inf, gain, gain + 1e-9 * scale]])
    assert best_log_gain(gains, np.zeros((2, 3), np.int64)).tolist() == [1, 2]


def test_log_cdf_matches_scipy():
    z = np.linspace(-200, 3, 2001)
    np.testing.assert_allclose([log_cdf(each) for each in z], stats.norm.logcdf(z), rtol=1e-12)
