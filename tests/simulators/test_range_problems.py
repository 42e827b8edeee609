"""Each bundled problem with ranges: its truth against simulation, and its optimum against another way to find it."""

import itertools
import pkgutil

import numpy as np
import pytest
from scipy.optimize import differential_evolution, minimize
from scipy.stats import poisson

from orchestrator.config.catalogue import BUNDLED, Catalogue
from orchestrator.user.alternatives.ranges import Ranges
from simulators.activity_network import ARCS, NAMES, mean_project_cost
from simulators.inventory import mean_inventory_cost
from tests.helpers import assert_mean

CATALOGUE = Catalogue(BUNDLED)
ENTRIES = {
    name: entry for name in CATALOGUE.names("problem") if "ranges" in (entry := CATALOGUE.entry("problem", name))
}


def called(name, key, point, *rest):
    function = pkgutil.resolve_name(ENTRIES[name][key])
    return function(*point.values(), *rest) if name == "inventory" else function(point, *rest)


@pytest.mark.parametrize("name", ENTRIES)
def test_runs_average_to_the_truth(name):
    ranges, rng = Ranges.of(ENTRIES[name]["ranges"], ENTRIES[name].get("where")), np.random.default_rng(0)
    space = ranges.space()
    for point in [ENTRIES[name]["start"], *ranges.alternatives(space.to_values(space.draw(rng, 2)))]:
        assert_mean([called(name, "simulate", point, rng) for _ in range(3000)], called(name, "truth", point))


@pytest.mark.parametrize(("low", "high"), [(15, 65), (0, 1), (30, 35), (5, 300)])
def test_the_inventorys_truth_is_that_of_its_markov_chain(low, high):
    levels, demands = np.arange(low + 1, high + 1), np.arange(150)
    moves = poisson.pmf(levels[:, None] - levels, 21)
    orders = poisson.sf(levels - low - 1, 21)
    moves[:, -1] += orders
    shares = np.linalg.solve((np.eye(len(levels)) - moves + 1).T, np.ones(len(levels)))
    left = levels[:, None] - demands
    costs = np.maximum(left, -9 * left) @ poisson.pmf(demands, 21) + 64 * orders
    assert mean_inventory_cost(low, high) == pytest.approx(shares @ costs, rel=1e-10)


def test_the_inventorys_optimum_is_the_best_of_a_grid():
    # Every policy near the optimum, and every fifth level further out.
    lows, highs = [*range(30), *range(30, 201, 5)], [*range(1, 100), *range(100, 301, 5)]
    cost, *best = min((mean_inventory_cost(s, S), s, S) for s, S in itertools.product(lows, highs) if s < S)
    assert best == [15, 65]
    assert cost == pytest.approx(ENTRIES["inventory"]["optimum"], rel=1e-11)


def test_the_networks_optimum_is_that_of_a_large_sample():
    def paths(node):
        onward = [[arc, *rest] for arc, (tail, head) in enumerate(ARCS) if tail == node for rest in paths(head)]
        return onward or [[]]

    uses = np.array([[arc in path for arc in range(13)] for path in paths(1)], float)
    draws = np.random.default_rng(0).standard_exponential((40_000, 13))

    def sampled(means):
        on_longest = draws * uses[np.argmax(draws * means @ uses.T, axis=1)]
        return on_longest.mean(axis=0) @ means + np.sum(1 / means), on_longest.mean(axis=0) - means**-2

    def exact(means):
        return mean_project_cost(dict(zip(NAMES, means, strict=True)))

    bounds, optimum = [(0.01, 10)] * 13, ENTRIES["activity_network"]["optimum"]
    found = minimize(sampled, np.ones(13), jac=True, bounds=bounds, tol=1e-6)
    assert found.fun == pytest.approx(optimum, abs=0.06)
    assert optimum < exact(found.x) < optimum + 0.002
    assert minimize(exact, found.x, bounds=bounds, tol=1e-13).fun == pytest.approx(optimum, abs=1e-8)


@pytest.mark.parametrize("name", ["valleys", "narrow_valley", "mixed"])
def test_a_formulas_optimum_is_found_by_differential_evolution(name):
    ranges = Ranges.of(ENTRIES[name]["ranges"])
    space = ranges.space()

    def means(points):
        return [called(name, "truth", point) for point in ranges.alternatives(space.to_values(points.T))]

    options = {"vectorized": True, "updating": "deferred", "polish": False, "strategy": "rand1bin", "popsize": 10}
    found = differential_evolution(means, [(0, 1)] * space.dimensions, seed=0, tol=0, atol=1e-6, **options)
    assert -1e-9 <= found.fun - ENTRIES[name]["optimum"] < 1e-5
