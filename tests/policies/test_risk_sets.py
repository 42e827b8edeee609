import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import jensenshannon

from benchmarks.dense_srsi import DenseSrsi
from orchestrator.questions.risk_set import RiskSet
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import setting_of
from policies.maths.gaussian_process import JITTER
from policies.risk import covariance
from policies.risk.kernels import divergence
from policies.risk.naive_mc import NaiveMonteCarlo
from policies.risk.scenario_choice import expected_change, explained_variances
from policies.risk.srsi import Srsi, SrsiMarginal, SrsiVariance
from policies.risk.srsi_plus import SrsiPlus
from policies.setting import RiskQuestion
from simulators.queue_from_data import QueueFromData
from simulators.streams import StepDraws, Stream, Streams
from tests.helpers import assert_mean, run
from tests.policies import oracles

SMALL = QueueFromData(max_capacity=12, draws=17, customers=300, sample_size=30)
STREAMS = Streams(0, "", range(1))


def steps(policy, problem=SMALL, budget=10**6, output=lambda values: values, **changes):
    """Runs SRSI, and yields the belief and the systems chosen before each step after the first stage."""
    simulator = problem.simulator(STREAMS)
    setting = setting_of(problem, simulator, 1, budget, RiskQuestion(0.2, 1.0, np.array([7])))
    scheduler = Scheduler(Method(policy), dataclasses.replace(setting, **changes), StepDraws(STREAMS, Stream.POLICY))
    while (request := scheduler.ask()) is not None:
        if scheduler.belief is not None:
            yield scheduler.belief, sorted(set(request[0].ravel()) - {-1})
        scheduler.take_due()
        scheduler.tell(request[0], -output(simulator.sample(*request)))


def after(count, *arguments, **options):
    return next(belief for step, (belief, _) in enumerate(steps(*arguments, **options)) if step == count)


@pytest.mark.parametrize(("variant", "kind"), [("srsi", Srsi), ("srsi_m", SrsiMarginal), ("srsi_v", SrsiVariance)])
def test_decisions_match_the_dense_oracle(variant, kind):
    sizes = set()
    for _, (belief, chosen) in zip(range(250), steps(kind(repeats=4, design_size=30)), strict=False):
        (process,) = belief.processes
        error = belief.noise[0] / 4 + JITTER * process.prior.variance
        assert chosen == sorted(DenseSrsi.like(process).choose(error, 0.2, 1.0, variant))
        sizes.add(len(chosen))
    assert sizes == {1, 2}


@pytest.mark.parametrize("largest_dense", [10_000, 0])
@pytest.mark.parametrize(("kind", "count"), [(Srsi, 2500), (SrsiPlus, 450)])
def test_the_posterior_matches_a_fresh_solve_after_many_updates(kind, count, largest_dense, monkeypatch):
    monkeypatch.setattr(covariance, "LARGEST_DENSE", largest_dense)
    belief = after(count, kind(repeats=2, design_size=30))
    (process,) = belief.processes
    dense, sampled = DenseSrsi.like(process), belief.count[0] > 0
    np.testing.assert_array_equal(process.target[sampled], belief.sample.mean[0, sampled])
    np.testing.assert_allclose(belief.mean[0], dense.mean, atol=1e-6)
    np.testing.assert_allclose(process.marginals.advantage(0)[1][:7], dense.state(0)[1][:7], rtol=1e-5)
    systems = np.arange(0, 204, 3)
    slots = process.covariance.columns(systems)
    np.testing.assert_allclose(process.covariance.cache[slots], dense.covariance[systems], atol=1e-7)


def test_supposing_matches_a_fresh_solve_and_leaves_the_belief_alone():
    belief = after(20, Srsi(repeats=3, design_size=30))
    mean, variance, pending = belief.mean.copy(), belief.variance.copy(), [5, 5, int(belief.count.argmax())]
    supposed, dense = belief.supposing(np.array([pending])), DenseSrsi.like(belief.processes[0])
    _, expected = oracles.posterior(
        dense.mean, dense.covariance, pending, dense.mean[pending], belief.noise[0, pending]
    )
    np.testing.assert_allclose(supposed.variance[0], np.diag(expected), rtol=1e-3)
    np.testing.assert_allclose(supposed.mean, mean, atol=1e-3)
    assert np.array_equal(belief.variance, variance)


@pytest.mark.parametrize("paired", [False, True])
def test_equations_21_and_26_match_monte_carlo(paired):
    rng = np.random.default_rng(0)
    joint, errors = oracles.random_covariance(rng, 3), np.array([0.5, 0.8])  # the system, the candidate, another
    truths = rng.multivariate_normal(np.zeros(3), joint, 200_000)
    observed = (truths[:, :2] + rng.normal(size=(200_000, 2)) * np.sqrt(errors))[:, : 1 + paired]
    dense = DenseSrsi(0, joint, np.ones((1, 1)), 1, np.zeros(3), np.array([1e-300, 0, 0]))
    moves = dense.moves([0, 1][: 1 + paired], np.append(errors, 0))
    for other in (0, 2):
        lead = truths[:, other] - truths[:, 1]
        residual = lead - observed @ np.linalg.lstsq(observed, lead)[0]
        before = joint[other, other] + joint[1, 1] - 2 * joint[other, 1]
        assert_mean(residual**2, before - np.sum(moves[:, other] ** 2))
    assert explained_variances(joint[0, 0], joint[1, 1], joint[0, 1], *errors)[paired] == pytest.approx(
        np.sum(moves[:, 0] ** 2)
    )


@pytest.mark.parametrize(("z", "share"), [(0, 0.3), (0.8, 0.1), (-2, 0.7), (4, 0.02)])
def test_equation_30_matches_monte_carlo(z, share):
    sd, moves = np.sqrt(1 - share), np.random.default_rng(0).normal(0, np.sqrt(share), 200_000)
    change = stats.norm.cdf(z / sd) - stats.norm.cdf(z) + stats.norm.pdf(z / sd) / sd * moves
    assert_mean(np.abs(change), expected_change(float(z), share))


@given(st.integers(0, 10**6))
def test_divergences_are_right_and_give_positive_definite_kernels(seed):
    p, q = weights = np.random.default_rng(seed).dirichlet(np.full(6, 0.3), (2, 12))
    expected = {
        "hellinger": 1 - np.sqrt(p[0] * q[1]).sum(),
        "total_variation": np.maximum(p[0] - q[1], 0).sum(),
        "jensen_shannon": jensenshannon(p[0], q[1]) ** 2,
    }
    for kind, value in expected.items():
        assert divergence(kind, *weights)[0, 1] == pytest.approx(value)
        assert np.linalg.eigvalsh(np.exp(-divergence(kind, p, p) / 0.7))[0] > -1e-12


@pytest.fixture(scope="module")
def fitted():
    return after(150, Srsi(repeats=10, design_size=40)).processes[0]


@given(st.floats(0.01, 0.5), st.floats(0, 0.4), st.floats(0, 5), st.floats(0, 5))
def test_risk_sets_shrink_as_alpha_or_delta_grows(fitted, alpha, more_alpha, delta, more_delta):
    larger = fitted.marginals.probabilities(delta) > alpha
    assert np.all(larger >= (fitted.marginals.probabilities(delta + more_delta) > alpha + more_alpha))


def test_more_draws_need_no_more_simulation(fitted):
    (inputs,) = SMALL.drawn_inputs(STREAMS, 60)
    wider = fitted.at(inputs)
    np.testing.assert_allclose(wider.mean[:, :17], fitted.marginals.mean, atol=1e-6)
    np.testing.assert_allclose(wider.cross[:, :17], fitted.marginals.cross, atol=1e-6)

    belief = after(150, Srsi(repeats=10, design_size=40, input_kernel="summaries"))
    (inputs,) = SMALL.drawn_inputs(STREAMS, 2000)
    cost = SMALL.exact_outputs(inputs[0].means, inputs[1].means)["cost"]
    exact = (cost[7] - cost > 1).mean(axis=1)
    estimated = belief.processes[0].at(inputs).probabilities(1)
    assert np.abs(estimated - exact).mean() < 0.05


@pytest.mark.parametrize(
    "options",
    [
        {"output": np.zeros_like},
        {"output": lambda values: np.round(values / 60)},  # many equal pairs, so sample variances of zero
        {"output": lambda values: 1e9 + values / 1000},
        {"coordinates": None},
        {"coordinates": np.ones((12, 1))},  # a singular prior
        {"problem": dataclasses.replace(SMALL, arrival_model="exponential", resample=True)},
    ],
)
@pytest.mark.parametrize(
    "policy",
    [
        Srsi(2, 20, 2, "squared_exponential", "total_variation", starts=2),
        Srsi(2, 20, 2, "matern", "jensen_shannon", starts=2),
        SrsiPlus(2, 20, 2),
    ],
)
def test_degenerate_data_do_not_break_it(options, policy):
    belief = after(100, policy, **options)
    chances = belief.processes[0].marginals.probabilities(1.0)
    assert np.all((chances >= 0) & (chances <= 1))
    dense = DenseSrsi.like(belief.processes[0])
    np.testing.assert_allclose(belief.mean[0], dense.mean, atol=1e-3 * np.sqrt(belief.processes[0].prior.variance))


@pytest.mark.parametrize("policy", [Srsi(repeats=50, design_size=20, design_repeats=5), NaiveMonteCarlo()])
def test_the_estimate_converges_to_the_exact_set(policy):
    problem = QueueFromData(max_capacity=5, draws=7, customers=300, sample_size=10, candidate="3", delta=6, alpha=0.5)
    wrong = run(problem, policy, [100, 12_000], 12, metrics=RiskSet.metrics)["misclassified"]
    assert wrong[0].sum() > 0
    assert wrong[1].sum() == 0
