import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from orchestrator.sweep.chunk import run_chunk
from policies.maths.gaussian_process import coordinate_distances
from policies.maths.likelihood import Likelihood
from policies.risk.noise import FREEDOMS, SharedNoise, likeliest_freedom, steadied_noise
from policies.risk.srsi import Srsi
from policies.risk.srsi_plus import SrsiPlus
from simulators.queue_from_data import QueueFromData
from tests.helpers import plan
from tests.policies.test_risk_sets import STREAMS, after


def test_srsi_plus_predicts_new_scenarios_far_better_than_srsi_and_refits():
    problem = QueueFromData(max_capacity=12, draws=17, customers=300)
    (inputs,) = problem.drawn_inputs(STREAMS, 100)
    exact = -problem.exact_outputs(inputs[0].means, inputs[1].means)["cost"]

    def error(policy):
        (process,) = after(150, policy, problem).processes
        return np.abs(process.at(inputs).mean - exact)[:, 17:].mean()

    plus = SrsiPlus(repeats=10, design_size=40)
    assert error(plus) < error(Srsi(repeats=10, design_size=40)) / 2
    assert after(1, plus, problem).processes[0].prior.variance != after(60, plus, problem).processes[0].prior.variance


def test_srsi_plus_has_truer_probabilities_than_srsi_on_the_ambulance():
    def errors(cell):
        risks = np.array([run_chunk(cell.experiment, range(at, at + 1)).risk for at in range(8)])
        return np.abs(risks[:, 0] - risks[:, 1]).sum(axis=1)

    options = ("problems.ambulance_data.candidate=21", "problems.ambulance_data.draws=40", "budget=240")
    plain, plus = map(errors, plan("+sweep=risk_set_ambulance", *options).cells)
    assert np.mean(plain - plus) > 2 * stats.sem(plain - plus)


@pytest.mark.parametrize(("join", "expected"), [(np.add, 1), (np.multiply, 0)])
def test_the_fit_finds_whether_coordinates_act_separately(join, expected):
    grid, rng = np.argwhere(np.ones((7, 7))), np.random.default_rng(0)
    values = join(np.sin(grid[:, 0]), np.cos(1.3 * grid[:, 1])) + rng.normal(0, 0.05, 49)
    places, no_inputs = coordinate_distances(grid, 49), np.zeros((0, 49, 49))
    fit = Likelihood("matern", places, np.arange(49), no_inputs, values, np.full(49, 0.05**2), True).maximise(2)
    assert fit.additive == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_likeliest_freedom_is_that_of_the_f_distribution(seed):
    rng = np.random.default_rng(seed)
    freedom = rng.integers(1, 30, 60).astype(float)
    ratios = rng.f(freedom, 2 ** (seed + 1))
    expected = max(FREEDOMS, key=lambda prior: stats.f.logpdf(ratios, freedom, prior).sum())
    assert likeliest_freedom(ratios, freedom) == expected


def noise_error(model, variances, freedom):
    """The root mean square error of the logarithms, over the systems that were sampled."""
    freedom = np.broadcast_to(freedom, variances.shape)
    squares = variances * np.random.default_rng(0).gamma(freedom / 2, 2)
    estimate = (model or SharedNoise.fitted(squares, freedom))(squares, freedom)
    return np.sqrt(np.mean(np.log(estimate / variances)[freedom > 0] ** 2))


def test_noise_is_shared_where_it_is_alike_and_kept_apart_where_it_is_not():
    sparse, rng = np.arange(10) < 3, np.random.default_rng(1)
    alike = np.full((40, 10), 8.0)
    assert noise_error(None, alike, sparse) < noise_error(steadied_noise, alike, sparse) / 3
    for unlike in (rng.lognormal(0, 1, (40, 1)) * alike, rng.lognormal(0, 1, (40, 10))):
        assert noise_error(None, unlike, 29 * sparse) < 1.5 * np.sqrt(2 / 29)  # near what a system's own data give


@given(arrays(np.int64, (3, 4), elements=st.integers(0, 40)), st.sampled_from([0, 1e-12, 1, 1e12]), st.integers(0, 99))
def test_shared_noise_lies_among_the_sample_variances(freedom, scale, seed):
    assume(freedom.any())
    own = scale * np.random.default_rng(seed).integers(0, 3, freedom.shape)
    noise = SharedNoise.fitted(own * freedom, freedom)(own * freedom, freedom)
    assert np.all((noise >= own[freedom > 0].min() * (1 - 1e-9)) & (noise <= own[freedom > 0].max() * (1 + 1e-9)))
