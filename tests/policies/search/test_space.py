"""The unit cube, and drawing from it where `where` allows little."""

import numpy as np
import pytest
from scipy.stats import kstest

from policies.search.space import Axis, Space


def starting_at(values, axes, where=None):
    return Space(axes, Space(axes, np.zeros(len(axes))).to_points(np.array(values, float)), where)


@pytest.mark.parametrize(
    "axis", [Axis(-3.0, 7.0), Axis(1e-6, 1e3, is_log=True), Axis(1, 1e9, 1, is_log=True), Axis(0.1, 0.9, 0.1)]
)
def test_snapping_twice_changes_nothing_and_the_ends_are_the_bounds(axis):
    space = Space((axis,), np.array([0.5]))
    points = space.snap(np.random.default_rng(0).random((500, 1)))
    assert (space.snap(points) == points).all()
    assert space.to_values(np.array([[0.0], [1.0]])).ravel().tolist() == [axis.low, axis.high]


def test_draws_are_uniform_over_what_is_allowed():
    space = starting_at([0.1, 0.1], (Axis(0.0, 1.0),) * 2, lambda rows: rows.sum(axis=1) <= 1)
    points = space.draw(np.random.default_rng(0), 2000)
    assert kstest(points[:, 0], "beta", (1, 2)).pvalue > 0.01


@pytest.mark.parametrize(
    ("axes", "start", "where"),
    [
        ((Axis(0, 5000, 1),) * 3, [5000, 0, 0], lambda rows: rows.sum(axis=1) == 5000),
        ((Axis(0, 20, 1),) * 10, [2] * 10, lambda rows: rows.sum(axis=1) == 20),
        ((Axis(0.0, 1.0),) * 12, [0.01] * 12, lambda rows: rows.sum(axis=1) <= 1),
        ((Axis(0.0, 1.0),) * 10, np.linspace(0.4, 0.6, 10), lambda rows: (np.diff(rows) > 0).all(axis=1)),
    ],
    ids=["large sum", "many terms", "shared budget", "ordered"],
)
def test_draws_spread_over_a_region_that_uniform_points_miss(axes, start, where):
    space = starting_at(start, axes, where)
    points = space.draw(np.random.default_rng(0), 100)
    assert space.allows(points).all()
    assert len(np.unique(points, axis=0)) >= 95
    assert points.std(axis=0).mean() > 0.05


def test_a_lone_allowed_point_is_all_that_is_drawn():
    space = starting_at([0.25, 3], (Axis(0.0, 1.0), Axis(0, 9, 1)), lambda rows: (rows == [0.25, 3]).all(axis=1))
    assert space.to_values(space.draw(np.random.default_rng(0), 3)).tolist() == [[0.25, 3]] * 3


def test_neighbours_are_one_step_or_one_choice_away():
    space = starting_at([0.5, 0, 1], (Axis(0.0, 1.0), Axis(0, 9, 1), Axis(0, 2, 1, is_choice=True)))
    assert space.neighbours(np.array([0.5, 0, 1])).tolist() == [[0.5, 1, 1], [0.5, 0, 0], [0.5, 0, 2]]
