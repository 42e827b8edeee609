"""CMA-ES and random search, through the loop that every search uses."""

import numpy as np
import pytest

from policies.search.cma_es import CmaEs
from policies.search.random_search import RandomSearch
from policies.search.search import Search
from policies.search.solver import Task
from policies.search.space import Axis, Space

REAL, CHOICE = Axis(0.0, 1.0), Axis(0, 2, 1, is_choice=True)
SOLVERS = pytest.mark.parametrize("solver", [CmaEs(), RandomSearch(2)], ids=["cma_es", "random_search"])


def searched(solver, axes, model, budget=600, where=None, limits=0, width=1, seed=0):
    """`model` takes rows of values and each run's standard normals, and gives the objective and then the margins."""
    space = Space(tuple(axes), np.full(len(axes), 0.5), where)
    search = Search(solver, Task(space, (0.0,) * limits, width), np.random.default_rng(seed))
    noise = np.random.default_rng(seed + 1).standard_normal((budget, 4))
    while (runs := search.pending) and search.spent + len(runs.places) <= budget:
        search.tell(np.column_stack(model(runs.values, noise[runs.replications])))
    return search, space.to_values(search.best)


def bowl(x, z):
    return [-np.square(x - 0.3 - 0.1 * z[:, : x.shape[1]]).sum(axis=1)]


def test_averaging_the_means_beats_the_last_one():
    def miss(solver):
        return sum(np.square(searched(solver, [REAL] * 2, bowl, 400, seed=seed)[1] - 0.3).sum() for seed in range(4))

    assert miss(CmaEs()) < miss(CmaEs(averaged=0)) / 2


def test_a_generation_is_one_replication_and_as_wide_as_asked():
    search, _ = searched(CmaEs(), [REAL] * 2, bowl, 64, width=16)
    assert np.bincount(search.trace().replications).tolist() == [16] * 4


@pytest.mark.parametrize("axes", [[REAL] * 3, [Axis(1, 60, 1)], [REAL, Axis(0, 1, 1), Axis(1, 9, 1)]])
def test_it_stays_at_an_optimum_in_a_corner(axes):
    _, best = searched(CmaEs(), axes, lambda x, z: [x.sum(axis=1) + z[:, 0]], 1000)
    assert best == pytest.approx([axis.high for axis in axes], abs=0.01)


def test_mixed_ranges():
    axes = [CHOICE, Axis(1, 40, 1), Axis(1e-3, 10, is_log=True), Axis(1, 10**6, 1)]

    def model(x, z):
        misses = [x[:, 0] != 2, (x[:, 1] - 7) / 10, np.log10(x[:, 2] / 0.01), x[:, 3] / 3e5 - 1]
        return [z[:, 0] - np.square(misses).sum(axis=0)]

    assert searched(CmaEs(), axes, model)[1] == pytest.approx([2, 7, 0.01, 3e5], rel=0.1)


@SOLVERS
def test_choices_alone_and_a_plateau(solver):
    assert searched(solver, [CHOICE] * 2, lambda x, z: [x[:, 0] - x[:, 1]], 100)[1].tolist() == [2, 0]
    searched(solver, [REAL, CHOICE], lambda x, z: [0 * x[:, 0]], 200)


@SOLVERS
def test_where_and_failed_runs_are_kept_clear_of(solver):
    def model(x, z):
        assert (np.abs(x[:, 0] - x[:, 1]) < 0.05).all()
        return [np.where(x[:, 0] > 0.7, np.nan, x[:, 0])]

    _, best = searched(solver, [REAL] * 2, model, 300, where=lambda x: np.abs(x[:, 0] - x[:, 1]) < 0.05)
    assert 0.67 < best[0] <= 0.7


@SOLVERS
def test_a_constraint_holds_it_back(solver):
    def model(x, z):
        return [x.sum(axis=1) + z[:, 0], 0.98 - np.square(x).sum(axis=1) + 0.02 * z[:, 1]]

    search, best = searched(solver, [REAL] * 2, model, 1000, limits=1)
    assert best.sum() > 1.3
    assert np.square(best).sum() < 1.01
    assert len(search.rivals)


def test_a_chance_constraint_is_held_in_the_mean_and_not_the_median():
    def model(x, z):
        return [-x[:, 0], 0.05 - (0.5 + 0.1 * z[:, 0] > x[:, 0])]

    assert searched(CmaEs(), [REAL] * 2, model, 1000, limits=1)[1][0] > 0.5 + 0.1 * 1.645


@pytest.mark.parametrize("given", [{"spread": 0}, {"population": 3}, {"averaged": 2}])
def test_parameters_are_checked(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        CmaEs(**given)
