"""Bonferroni's bound on the expected opportunity cost."""

import numpy as np
from scipy import stats

from orchestrator.sampling.method import Method
from policies.beliefs.sample import SampleBelief
from policies.plain.kg import KnowledgeGradient
from policies.setting import Observations, Setting
from policies.stopping import EocBonferroni, bonferroni_bound
from simulators.gaussian import Gaussian
from tests.helpers import assert_mean, correlated_belief, run


def test_it_sums_the_expected_losses_to_each_rival():
    rng = np.random.default_rng(0)
    mean, root = rng.normal(size=5), rng.normal(size=(5, 5))
    draws = mean + rng.normal(size=(400_000, 5)) @ root.T
    losses = np.maximum(draws - draws[:, [mean.argmax()]], 0)
    (bound,) = bonferroni_bound(correlated_belief(mean[None], (root @ root.T)[None], 1))
    assert_mean(losses.sum(axis=1), bound)
    assert losses.max(axis=1).mean() < bound


def test_without_a_prior_it_is_built_on_welchs_t():
    first, second = np.array([1.0, 3, 2, 6]), np.array([0.0, 1, 5, 1, 2, 2])
    told = Observations(np.repeat([0, 1], [4, 6])[None], np.append(first, second)[None])
    welch, gap = stats.ttest_ind(first, second, equal_var=False), first.mean() - second.mean()
    expected = stats.t(welch.df, -gap, gap / welch.statistic).expect(lb=0)
    np.testing.assert_allclose(bonferroni_bound(SampleBelief(Setting(1, 2, 10), told)), expected)


def test_under_a_true_prior_the_mean_cost_at_the_stop_is_within_the_bound():
    method = Method(KnowledgeGradient(), stopping=EocBonferroni(0.1))
    scores = run(Gaussian(alternatives=5), method, [1000], 2000, metrics=("oc", "observations"))
    assert scores["observations"].max() < 1000
    assert 0.1 / 3 < scores["oc"].mean() < 0.1
