"""The policies that other packages offer."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from orchestrator import select_best
from orchestrator.sampling.method import Method
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.plain.halving import SequentialHalving
from policies.plain.kn import KimNelson
from policies.plain.thompson import Thompson, TopTwoThompson
from policies.plain.ucb_e import UcbE
from policies.robust.robust_ocba import RobustOcba
from simulators.gaussian import FixedGaussian
from simulators.generated import MonotoneMeans, Slippage
from simulators.streams import StepDraws, Stream, Streams
from tests.helpers import normal_belief, run, truth


def counts(problem, policy, budget, replications=1):
    return run_chunk(Experiment(problem, Method(policy), (budget,)), range(replications)).allocation[0]


@pytest.mark.parametrize("noise", [[1, 1, 2, 3, 4, 6], [6, 4, 3, 2, 1, 1]])
@pytest.mark.parametrize("in_flight", [1, 4])
def test_kn_delivers_its_pcs_in_the_slippage_case_with_unequal_variances(noise, in_flight):
    problem, method = (
        Slippage(alternatives=6, noise=noise, delta=1, first_stage=10),
        Method(KimNelson(alpha=0.1), in_flight=in_flight),
    )
    scores = run(problem, method, [20_000], 2000, metrics=("pcs", "pgs", "observations"))
    assert scores["observations"].max() < 20_000
    assert 0.9 < scores["pcs"].mean() < 0.98  # and is not wastefully far above it
    assert np.array_equal(scores["pgs"], scores["pcs"])


def test_kn_as_a_studys_policy():
    result = select_best(lambda mean, rng: rng.normal(mean), [0, 1, 2], 10_000, policy="kn", delta=1)
    assert (result.selected, result.ended, result.conclusive) == (0, "rule", True)
    assert "probability at least 0.95" in repr(result)


def test_good_selection_allows_less_than_delta():
    scores = run(FixedGaussian(means=[0, 0.3, 0.5], delta=0.3), Thompson(), [15], 500, metrics=("pgs", "oc"))
    assert np.array_equal(scores["pgs"], scores["oc"] < 0.3)
    assert truth(MonotoneMeans(alternatives=3, goal="min")).tolist() == [0.5, 0.25, 0]


def test_thompson_and_top_two_sample_with_their_probabilities():
    mean = np.array([0, 0.3, 0.5])
    best = np.array(
        [
            integrate.quad(
                lambda x, i=i: stats.norm.pdf(x, mean[i]) * np.delete(stats.norm.cdf(x, mean), i).prod(), -9, 9
            )[0]
            for i in range(3)
        ]
    )
    odds = best / (1 - best)
    belief = normal_belief(np.tile(mean, (20_000, 1)), 1, 1)
    for policy, expected in ((Thompson(), best), (TopTwoThompson(0.3), best * (0.3 + 0.7 * (odds.sum() - odds)))):
        chosen = policy.choose(belief, StepDraws(Streams(0, "", range(20_000)), Stream.POLICY))
        assert stats.chisquare(np.bincount(chosen), 20_000 * expected / expected.sum()).pvalue > 1e-3


def test_sequential_halving_follows_its_schedule():
    spent = counts(FixedGaussian(means=[3, 0, 7, 5, 1, 6, 2, 4], noise=0), SequentialHalving(), 96)
    assert spent.tolist() == [4, 4, 28, 12, 4, 28, 4, 12]


def test_ucb_e_levels_the_upper_bounds():
    means = np.array([0, 0.5, 1])
    bounds = means + np.sqrt(50 / counts(FixedGaussian(means=means.tolist(), noise=0), UcbE(a=50), 1000))
    assert np.ptp(bounds) < 0.03


def test_robust_ocba_tends_to_the_allocation_with_the_best_rate():
    means = np.array([[2.0, 2.5], [1.0, 5], [0.5, 5]])

    def slack(point):  # the rates of the comparisons that matter, above the smallest
        leader, rivals = point[:2], point[2:4, None]
        return ((means[0] - means[1:, :1]) ** 2 / (1 / leader + 1 / rivals)).ravel() - point[4]

    constraints = [{"type": "ineq", "fun": slack}, {"type": "eq", "fun": lambda point: point[:4].sum() - 1}]
    best = optimize.minimize(
        lambda point: -point[4], [0.25] * 4 + [0], bounds=[(1e-3, 1)] * 5, constraints=constraints
    ).x
    spent = counts(FixedGaussian(means=means.tolist(), first_stage=10), RobustOcba(), 3000, 30)
    np.testing.assert_allclose(spent / spent.sum(), [best[:2].sum(), *best[2:4]], atol=0.03)
