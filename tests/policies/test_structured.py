"""Linear and hierarchical beliefs, against dense algebra and plain loops."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from orchestrator import Study, UserError, select_best
from policies import kg_values
from policies.beliefs.linear import LinearBelief
from policies.plain.greedy import Explore
from policies.setting import NormalPrior, Observations, Setting
from policies.structured.hierarchical_kg import HierarchicalKG
from policies.structured.linear_kg import MonteCarloKG
from simulators.factorial import Factorial
from simulators.generated import Subsets
from simulators.streams import StepDraws, Stream, Streams
from tests.helpers import assert_mean, run

Z = np.linspace(-9, 9, 18_001)
WEIGHTS = np.exp(-Z * Z / 2) / np.exp(-Z * Z / 2).sum()


def linear_and_dense(form, size=150):
    rng = np.random.default_rng(0)
    features, noise = rng.normal(size=(size, 6)), rng.uniform(0.5, 2, size)
    mean, covariance = rng.normal(size=size), features @ features.T
    belief = LinearBelief(Setting(1, size, 9), NormalPrior(mean, np.diag(covariance), noise, features=form(features)))
    systems, values = rng.integers(size, size=9), rng.normal(size=9)
    belief.update(np.append(systems, -1)[None], np.append(values, 99)[None])
    pull = covariance[:, systems] @ np.linalg.inv(covariance[np.ix_(systems, systems)] + np.diag(noise[systems]))
    return belief, mean + pull @ (values - mean[systems]), covariance - pull @ covariance[systems], noise


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_linear_belief_is_the_dense_one(form):
    belief, mean, covariance, noise = linear_and_dense(form)
    np.testing.assert_allclose([belief.mean[0], belief.variance[0]], [mean, np.diag(covariance)], atol=1e-10)
    np.testing.assert_allclose(belief.log_gains()[0], kg_values(mean, covariance, noise, log=True), rtol=1e-7)
    leads = np.diag(covariance) + covariance[4, 4] - 2 * covariance[4]
    np.testing.assert_allclose(belief.lead_variances(np.array([4]))[0], leads, atol=1e-10)
    deviations = belief.draws(0, np.eye(6)) - mean[:, None]
    np.testing.assert_allclose(deviations @ deviations.T, covariance, atol=1e-10)


def test_monte_carlo_kg_takes_the_best_gain_among_the_winners():
    belief, mean, covariance, noise = linear_and_dense(np.asarray)
    first, second = (StepDraws(Streams(0, "", range(1)), Stream.POLICY) for _ in range(2))
    among = np.unique([*belief.draws(0, first.normal(6, 30)[0]).argmax(axis=0), mean.argmax()])
    gains = kg_values(mean[among], covariance[np.ix_(among, among)], noise[among])
    assert len(among) > 2
    assert MonteCarloKG(draws=30).choose(belief, second) == among[gains.argmax()]


def test_87_000_alternatives_need_no_matrix():
    tracemalloc.start()
    try:
        run(Factorial(values=[10, 75, 116]), MonteCarloKG(), [3], 1)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


def test_many_subsets_have_the_truth_that_their_prior_states():
    simulator = Subsets(items=21, size=4).simulator(Streams(0, "", range(400)))
    assert simulator.prior.features.shape == (5985, 21)
    assert_mean(simulator.truth()[:, 0] * simulator.truth()[:, 1], 3)  # 1+2+3+4 and 1+2+3+5


class Levels:
    """Mes, Powell and Frazier (2011), written out. A group is a frozen set of alternatives."""

    def __init__(self, groups, noise):
        self.of = [[frozenset(np.flatnonzero(level == level[x])) for level in groups] for x in range(len(noise))]
        self.noise, self.known = noise, {}

    def step(self, group):
        seen = [x for x in group if self.of[x][0] in self.known]
        errors = [self.noise[x] + (self.known[self.of[x][0]][0] - self.known[group][0]) ** 2 for x in seen]
        return 1 / np.mean(errors or self.noise[list(group)])

    def after(self, x, value):
        changed = {}
        for group in self.of[x]:
            (mean, precision), step = self.known.get(group, (0, 0)), self.step(group)
            changed[group] = (precision * mean + step * value) / (precision + step), precision + step
        return self.known | changed

    def estimate(self, x, known):
        """From `known`, with the biases as they are now."""
        lowest = next(self.known[group][0] for group in self.of[x] if group in self.known)
        own = [group for group in self.of[x] if group in known]
        weights = [1 / (1 / known[each][1] + (self.known.get(each, [lowest])[0] - lowest) ** 2) for each in own]
        return sum(weight * known[group][0] for weight, group in zip(weights, own, strict=True)) / sum(
            weights
        ), 1 / sum(weights)

    def gain(self, x):
        mean, variance = self.estimate(x, self.known)
        known = self.after(x, mean + Z * np.sqrt(variance + self.noise[x]))
        later = np.array(np.broadcast_arrays(*(self.estimate(other, known)[0] for other in range(len(self.of)))))
        return later.max(axis=0) @ WEIGHTS - (later @ WEIGHTS).max()


def grid_setting(**axes):
    places = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    grid = {name: (values, own) for (name, values), own in zip(axes.items(), places, strict=True)}
    noise = np.linspace(0.5, 2, places.shape[1])
    return Setting(1, len(noise), 20, prior=NormalPrior(0 * noise, noise, noise), grid=grid)


@pytest.mark.parametrize("observations", [1, 4, 25])
def test_hierarchical_estimates_and_gains(observations):
    rng, policy, setting = (
        np.random.default_rng(observations),
        HierarchicalKG(),
        grid_setting(a=list("xyz"), b=list("pqrs")),
    )
    belief = policy.believe(setting, Observations(np.zeros((1, 0), int), np.zeros((1, 0))), None)
    oracle = Levels(belief.groups, setting.prior.noise)
    for x, value in zip(rng.integers(12, size=observations), rng.normal(size=observations), strict=True):
        belief.update(np.array([[x]]), np.array([[value]]))
        oracle.known = oracle.after(x, value)
    expected = np.array([oracle.estimate(x, oracle.known) for x in range(12)]).T
    np.testing.assert_allclose([belief.mean[0], belief.variance[0]], expected)
    np.testing.assert_allclose(np.exp(belief.log_gains()[0]), [oracle.gain(x) for x in range(12)], atol=1e-6)


@pytest.mark.parametrize(
    ("levels", "sizes"), [(None, [24, 12, 12, 8, 6, 3, 2, 1]), (["a", ["a", "n"]], [24, 12, 3, 1]), ([], [24, 1])]
)
def test_levels(levels, sizes):
    groups = HierarchicalKG(levels).groups(grid_setting(a=list("xyz"), b=list("pq"), n=["10", "2", "1", "20"]))
    assert [len(set(level)) for level in groups] == sizes
    assert len(set(groups.ravel())) == sum(sizes)


def test_hierarchical_kg_learns_from_what_it_has_not_sampled():
    problem = Factorial(residual=0.25)
    ours, theirs = (run(problem, each, [40], 60)["oc"] for each in (HierarchicalKG(), Explore()))
    assert (theirs - ours).mean() > 3 * (theirs - ours).std() / np.sqrt(60)


GRID = {"depot": ["north", "south", "east"], "fleet": ["van", "bike", "car", "lorry"], "staff": range(1, 9)}


def cost(design, rng):
    return (
        (design["depot"] != "south") + (design["fleet"] != "car") + (design["staff"] - 5) ** 2 / 4 + rng.normal(0, 0.1)
    )


@pytest.mark.parametrize("policy", ["hierarchical_kg", "linear_kg", "monte_carlo_kg"])
def test_a_study_with_fewer_observations_than_alternatives_guesses_and_says_so(policy):
    result = select_best(cost, GRID, budget=90, policy=policy)
    assert result.selected == {"depot": "south", "fleet": "car", "staff": 5}
    assert not result.conclusive
    assert str(result).startswith("The best guess is")


def test_the_columns_of_a_table_are_parameters_too():
    table = [{"name": f"{depot}{shift}", "depot": depot, "shift": shift} for depot in "ab" for shift in "xyz"]
    assert Study(table, {"use": "hierarchical_kg", "levels": ["depot"]}).ask() in table
    with pytest.raises(UserError, match="levels names site, but the parameters that vary are depot, shift"):
        Study(table, {"use": "hierarchical_kg", "levels": ["site"]})
    with pytest.raises(UserError, match="needs alternatives with parameters"):
        Study(["oak", "pine"], "linear_kg")
