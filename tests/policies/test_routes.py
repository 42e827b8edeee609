"""KG on a graph, against a list of all routes and quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.sampling.setting import setting_of
from policies.beliefs.normal import NormalBelief
from policies.maths.routes import best_routes, route_gaps
from policies.plain.greedy import Explore
from policies.structured.graph_kg import GraphKG
from simulators.links import Links
from simulators.network import Network
from simulators.streams import Streams
from tests.helpers import run


def random_network(seed):
    """With parallel links, bridges, dead ends and nodes named out of order."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 8)
    pairs = [(at, at + 1) for at in range(size - 1)] + [sorted(rng.choice(size + 1, 2, False)) for _ in range(size)]
    names, pairs = rng.permutation(size + 1).astype(str), rng.permutation(pairs)
    links = Links(*names[pairs.T].tolist(), rng.uniform(1, 3, len(pairs)), rng.uniform(0.3, 2, len(pairs)))
    return Network(links=links, start=names[0], end=names[size - 1])


def all_routes(ends, node=0):
    onward = np.flatnonzero(ends[:, 0] == node)
    return [[link, *rest] for link in onward for rest in all_routes(ends, ends[link, 1])] or [[]]


def incidence(ends):
    return np.array([np.isin(np.arange(len(ends)), route) for route in all_routes(ends)])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10_000))
def test_gaps_and_the_best_route_are_those_of_a_list_of_all(seed):
    ends = random_network(seed).ends
    routes, values = incidence(ends), np.random.default_rng(seed).integers(-3, 4, len(ends)) / 2.0  # with ties
    worth = routes @ values
    expected = [abs(worth[uses].max() - worth[~uses].max(initial=-np.inf)) for uses in routes.T]
    assert route_gaps(ends, values[None])[0].tolist() == expected
    (best,) = best_routes(ends, values[None])
    assert values[best].sum() == worth.max()
    assert (routes == best).all(axis=1).any()


@pytest.mark.parametrize("seed", range(6))
def test_gains_are_the_expected_rise_of_the_best_route(seed):
    problem = random_network(seed)
    setting = setting_of(problem, problem.simulator(Streams(0, "", range(1))), 1, 10)
    belief, routes = NormalBelief(setting, setting.prior), incidence(problem.ends)
    z, worth = np.linspace(-9, 9, 36_001), routes @ belief.mean[0]
    weights, steps = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum(), belief.variance / np.sqrt(belief.variance + 0.25)
    expected = [(worth + np.outer(z, moves)).max(axis=1) @ weights - worth.max() for moves in (routes * steps).T]
    np.testing.assert_allclose(np.exp(GraphKG().log_gains(belief)[0]), expected, atol=1e-7)


def test_it_beats_timing_links_at_random():
    ours, theirs = (run(Network(), each, [100], 200, metrics=("oc",))["oc"] for each in (GraphKG(), Explore()))
    assert (theirs - ours).mean() > 4 * (theirs - ours).std() / np.sqrt(200)


def test_ten_thousand_links():
    problem = Network(rows=72, columns=72)
    losses = run(problem, GraphKG(), [1, 500], 3, metrics=("oc",))["oc"]
    assert problem.alternative_count > 10_000
    assert losses[1].mean() < losses[0].mean()
