"""Each policy of the papers against a plain statement of its rule."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from orchestrator.sampling.method import Method
from policies.equal import Equal
from policies.maths.gaussian_process import JITTER, coordinate_distances
from policies.maths.likelihood import Likelihood
from policies.plain.boltzmann import Boltzmann
from policies.plain.correlated_kg import CorrelatedKG
from policies.plain.gittins import bonus
from policies.plain.greedy import EpsilonGreedy, Exploit
from policies.plain.kg import KnowledgeGradient
from policies.plain.kg_star import log_average_gains
from policies.plain.lls import LinearLossSequential, stage_shares
from policies.plain.ocba_ll import OcbaLinearLoss, log_reductions
from policies.plain.online_kg import OnlineKG
from policies.plain.rkg import RobustKG
from policies.selection import RiskAverse
from policies.setting import Setting
from policies.stopping import KgBelowCost
from simulators.gaussian import FixedGaussian, Gaussian
from simulators.generated import Subsets
from simulators.queue import Queue
from simulators.streams import StepDraws, Stream, Streams
from tests.helpers import assert_mean, normal_belief, run
from tests.policies import oracles

seeds = st.integers(0, 10**6)


def random_state(seed, size=6):
    rng = np.random.default_rng(seed)
    return rng.normal(size=size), rng.uniform(0.1, 2, size), rng.uniform(0.5, 4, size)


@given(seeds, st.integers(1, 4))
def test_ocba_ll_lowers_its_bound_most(seed, tau):
    mean, variance, noise = random_state(seed)
    leader = mean.argmax()

    def bound(variances):
        spread = np.sqrt(variances + variances[leader])
        return np.delete(spread * oracles.f((mean - mean[leader]) / spread), leader).sum()

    expected = np.array([bound(variance) - bound(1 / (1 / variance + tau * one / noise)) for one in np.eye(6)])
    np.testing.assert_allclose(
        np.exp(log_reductions(mean[None], variance[None], noise[None] / tau))[0], expected, atol=1e-13
    )
    chosen = OcbaLinearLoss(m=2, tau=tau).choose(normal_belief(mean, variance, noise), None)[0]
    assert sorted(chosen) == sorted([*np.argsort(-expected)[:2]] * tau)


@given(seeds, st.integers(1, 30))
def test_lls_follows_appendix_b(seed, tau):
    mean, variance, _ = random_state(seed)
    leader, included, n = mean.argmax(), set(range(6)), 2 / variance
    while True:
        precision = 1 / (variance + (variance[leader] if leader in included else 0))
        gamma = np.sqrt(precision) * stats.norm.pdf(np.sqrt(precision) * (mean[leader] - mean))
        gamma[leader] = sum(gamma[j] for j in included - {leader}) or 1
        total = tau + sum(n[j] for j in included)
        expected = {i: total / sum(np.sqrt(gamma[j] / gamma[i]) for j in included) - n[i] for i in included}
        if min(expected.values()) >= 0:
            break
        included = {i for i in included if expected[i] >= 0}
    shares = [expected.get(i, 0) for i in range(6)]
    np.testing.assert_allclose(stage_shares(mean, variance, np.full(6, 2.0), tau), shares, atol=1e-9)
    chosen = LinearLossSequential(tau).choose(normal_belief(mean, variance, 2), None)[0]
    assert np.abs(np.bincount(chosen, minlength=6) - shares).max() < 1


@given(seeds, st.floats(0, 3))
def test_rkg_matches_quadrature(seed, alpha):
    mean, variance, noise = random_state(seed)
    now, later = mean - alpha * np.sqrt(variance), 1 / (1 / variance + 1 / noise)
    lines = zip(oracles.best_other(now), mean - alpha * np.sqrt(later), np.sqrt(variance - later), strict=True)
    expected = [oracles.expectation(lambda z, a=a, b=b, s=s: max(a, b + s * z), [a, b], [0, s]) for a, b, s in lines]
    gains = np.exp(RobustKG(alpha=alpha).log_gains(normal_belief(mean, variance, noise)))[0]
    np.testing.assert_allclose(gains, expected - now.max(), atol=1e-11)


def test_risk_averse_selection():
    assert RiskAverse(epsilon=0.05).penalty(Setting(1, 50, 1)) == pytest.approx(8.216, abs=1e-3)
    belief = normal_belief([1, 0.5], [1, 0.01], 1)
    assert [RiskAverse(alpha=alpha).select(belief)[0] for alpha in (0.5, 0.6)] == [0, 1]


@given(st.floats(0, 5), st.floats(0.2, 3), st.floats(0, 300), st.integers(1, 400))
def test_kg_star_finds_the_best_average(gap, variance, noise, left):
    n = np.arange(1, left + 1)
    spread = variance / np.sqrt(variance + noise / n)
    expected = np.max(spread * oracles.f(-gap / spread) / n)
    found = log_average_gains(*(np.array([[each]]) for each in (gap, variance, noise)), np.array([left]))
    assert np.exp(found.item()) == pytest.approx(expected, rel=1e-6, abs=1e-200)


@given(seeds, st.sampled_from([(1.0, 29), (0.9, 9)]))
def test_online_kg_adds_the_gain_over_the_horizon(seed, case):
    (discount, horizon), state = case, random_state(seed)
    chosen = OnlineKG(discount).choose(normal_belief(*state, budget=30), None)[0]
    assert chosen == np.argmax(state[0] + horizon * oracles.kg(*state))


@pytest.mark.parametrize(("variance", "discount"), [(1, 0.9), (0.2, 0.9), (0.5, 0.95)])
def test_gittins_is_near_the_index_from_dynamic_programming(variance, discount):
    grid, (nodes, weights) = np.linspace(-6, 6, 1201), np.polynomial.hermite_e.hermegauss(41)
    value = np.maximum(grid, 0) / (1 - discount)  # of an arm that can be left for a reward of 0
    for step in reversed(range(200)):
        now = 1 / (1 / variance + step)
        moved = grid[:, None] + nodes * now / np.sqrt(now + 1)
        playing = grid + discount * np.interp(moved, grid, value) @ weights / weights.sum()
        value = np.maximum(playing, 0)
    # The approximation is for continuous time. Chernoff's (1965) correction converts the index to it.
    expected = -np.interp(0, playing, grid) + 0.5826 * variance / np.sqrt(variance + 1)
    assert bonus(np.array(variance), np.array(1.0), discount) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("zeta", [1 / 7, 100])
def test_the_gittins_approximation_has_no_large_jump(zeta):
    below, above = bonus(zeta * np.array([0.999, 1.001]), np.array(1.0), np.exp(-1))
    assert above == pytest.approx(below, rel=0.15)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (Boltzmann(2), np.exp([0, 0.5, 1])),
        (Boltzmann(0.5, cooling=0.5), np.exp([0, 0.25, 0.5])),
        (EpsilonGreedy(0.3), [0.1, 0.1, 0.8]),
        (EpsilonGreedy(c=0.6), [0.2, 0.2, 0.6]),
    ],
)
def test_random_policies_have_their_probabilities(policy, expected):
    belief = normal_belief(np.tile([0, 1, 2], (20_000, 1)), 1, 1, budget=3)
    counts = np.bincount(policy.choose(belief, StepDraws(Streams(0, "", range(20_000)), Stream.POLICY)))
    assert stats.chisquare(counts, 20_000 * np.divide(expected, np.sum(expected))).pvalue > 1e-3


def test_equal_by_precision_passes_over_what_is_known():
    assert Equal("precision").choose(normal_belief([0, 0], [0.001, 1], 1), None)[0] == 1


def test_kg_per_cost_prefers_the_cheaper_of_equals():
    problem, metrics = Gaussian(alternatives=2, costs=[5, 1]), ("cost",)
    assert run(problem, KnowledgeGradient(), [1], 3, metrics=metrics)["cost"].tolist() == [[5] * 3]
    assert run(problem, KnowledgeGradient(per_cost=True), [1], 3, metrics=metrics)["cost"].tolist() == [[1] * 3]


@given(seeds, st.floats(0.01, 0.5))
def test_the_stopping_rule_compares_the_best_gain_with_the_cost(seed, cost):
    state = random_state(seed)
    assert KgBelowCost(cost).stop(normal_belief(*state))[0] == (oracles.kg(*state).max() < cost)


def test_a_stopped_replication_keeps_the_selection_it_had():
    method, budgets = Method(KnowledgeGradient(), stopping=KgBelowCost(0.01)), list(range(1, 80))
    stopped = run(Gaussian(), method, budgets, 40, metrics=("observations", "oc"))
    used = stopped["observations"][-1].astype(int)
    assert 1 <= used.min() < used.max() < 79
    assert np.array_equal(
        stopped["oc"][-1], run(Gaussian(), KnowledgeGradient(), budgets, 40)["oc"][used - 1, range(40)]
    )


def test_reward_is_the_discounted_sum_of_true_means():
    problem = FixedGaussian(means=[1, 3], noise=0, first_stage=2, discount=0.5, goal="min")
    reward = run(problem, Exploit(), [4, 6], 1, metrics=("reward",))["reward"]
    assert reward.ravel().tolist() == [1 + 3 / 2 + 1 / 4 + 3 / 8, 3.125 + 1 / 16 + 1 / 32]


@pytest.mark.parametrize("shape", ["squared_exponential", "matern", "matern32"])
@pytest.mark.parametrize("wide", [False, True])
def test_the_likelihood_and_its_gradient(shape, wide):
    rng = np.random.default_rng(0)
    places, own = coordinate_distances(rng.normal(size=(9, 2)), 9), rng.integers(9, size=12)
    inputs = coordinate_distances(rng.normal(size=(12, 1)), 12)
    values, noise = rng.normal(size=12), rng.uniform(0.05, 0.2, 12)
    likelihood, logs = Likelihood(shape, places, own, inputs, values, noise, wide), rng.normal(size=4 + 3 * wide)
    numeric = optimize.approx_fprime(logs, lambda point: likelihood.evaluate(point)[0])
    np.testing.assert_allclose(likelihood.evaluate(logs)[1], numeric, atol=1e-4)

    fit = likelihood.maximise(3)
    prior = fit.alternative_covariance(places)[np.ix_(own, own)] * fit.scenario_correlation(inputs)
    prior += fit.trend_covariance(places)[np.ix_(own, own)]

    def density(shift=0.0, factor=1.0):
        covariance = factor * prior + np.diag(noise + JITTER)
        return stats.multivariate_normal(np.full(12, fit.mean + shift), covariance).logpdf(values)

    assert density() > max(density(0.05), density(-0.05), density(factor=1.1), density(factor=0.9))


@pytest.mark.parametrize(
    ("problem", "kernel", "budget"),
    [(Queue(first_stage=3, customers=500), None, 200), (Subsets(first_stage=3, noise=25), "linear", 170)],
)
def test_a_fitted_covariance_beats_independent_beliefs(problem, kernel, budget):
    gain = (
        run(problem, KnowledgeGradient("unknown"), [budget], 150)["oc"]
        - run(problem, CorrelatedKG(kernel), [budget], 150)["oc"]
    )
    assert gain.mean() > 3 * gain.std() / np.sqrt(150)


def test_the_true_noise_may_differ_from_the_assumed():
    simulator = Gaussian(noise=9, assumed_noise=1).simulator(Streams(0, "", range(5000)))
    errors = simulator.sample(np.zeros((5000, 1), int), np.zeros((5000, 1), int))[:, 0] - simulator.truth()[:, 0]
    assert_mean(errors**2, 9)
    assert np.all(simulator.prior.noise == 1)
