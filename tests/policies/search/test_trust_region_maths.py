"""The parts of a local search, against independent calculations."""

import numpy as np
import pytest

from policies.search.local.blocks import Blocks
from policies.search.local.design import pairs
from policies.search.local.fitting import winsorised
from policies.search.local.region import Region
from policies.search.local.regression import Moments, fit, posterior
from policies.search.local.step import Step
from policies.search.local.surface import Surfaces
from policies.search.space import Axis, Space

SPACE = Space((Axis(0.0, 1.0),) * 3, np.full(3, 0.5))
REGION = Region(SPACE, SPACE.start, np.array([[4, 1, 0], [1, 3, -1], [0, -1, 5]]) / 1000)
PEAK, BOWL = np.array([0.53, 0.48, 0.55]), np.array([[3.0, 1.0, 0.0], [1.0, 2.0, 0.5], [0.0, 0.5, 1.0]])


def hill(points):
    return -((points - PEAK) @ BOWL * (points - PEAK)).sum(axis=-1)


def surfaces_of(*outputs):
    """Of 40 blocks that are each run twice."""
    about = np.repeat(pairs(REGION, 40, 0.3, SPACE.allows, np.random.default_rng(0)), 2, axis=0)
    points = np.concatenate([np.tile(REGION.centre, (80, 1, 1)), about], axis=1)
    return Surfaces(Blocks(points, np.stack([each(points) for each in outputs], -1), np.arange(80) % 2 == 1), REGION)


def moments_of(x, y):
    counts = np.full(len(x), float(x.shape[1]))
    return Moments(x.transpose(0, 2, 1) @ x, np.einsum("sij,si->sj", x, y), (y**2).sum(axis=1), counts, counts)


def test_the_posterior_is_that_of_a_gaussian_process_with_a_linear_kernel():
    rng = np.random.default_rng(0)
    x, y, noise, prior = rng.normal(size=(2, 5, 4)), rng.normal(size=(2, 5)), np.array([0.5, 2]), rng.random(4)
    mean, covariance = posterior(moments_of(x, y), noise, prior)
    rows = x.reshape(10, 4)
    gain = (rows * prior).T @ np.linalg.inv(rows * prior @ rows.T + np.diag(np.repeat(noise, 5)))
    assert mean == pytest.approx(gain @ y.ravel())
    assert covariance == pytest.approx(np.diag(prior) - gain @ rows * prior)


def test_the_evidence_finds_each_noise_and_the_group_that_does_not_matter():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1, 2, 3], [1, 3, 30, 30])
    x, truth = rng.normal(size=(2, 1000, 64)), 0.2 * rng.normal(size=64) * (groups < 3)
    found = fit(moments_of(x, x @ truth + [[0.3], [1.0]] * rng.normal(size=(2, 1000))), groups, np.array([0, 0]))
    assert found.noise == pytest.approx([0.09, 1.0], rel=0.15)
    assert found.prior[2] == pytest.approx(np.mean(truth[groups == 2] ** 2), rel=0.1)
    assert found.prior[3] < found.prior[2] / 300


def test_the_step_finds_the_peak_of_a_quadratic_whatever_each_replication_adds():
    shifts = 1000 * np.random.default_rng(1).normal(size=(80, 1))
    surfaces = surfaces_of(lambda points: hill(points) + shifts)
    assert surfaces.is_exact
    assert Step(surfaces, np.zeros(0), 2).best(SPACE.allows, np.random.default_rng(0)) == pytest.approx(PEAK, abs=1e-5)


def test_the_step_meets_a_limit_where_lagrange_says():
    normal = np.ones(3)
    surfaces = surfaces_of(hill, lambda points: 1.5 - points @ normal)
    direction = np.linalg.solve(BOWL, normal)
    expected = PEAK - direction * (PEAK @ normal - 1.5) / (direction @ normal)
    found = Step(surfaces, np.zeros(1), 2).best(SPACE.allows, np.random.default_rng(0))
    assert found == pytest.approx(expected, abs=1e-4)


def test_repeated_blocks_tell_misfit_from_noise():
    noise = np.random.default_rng(1).normal(size=(80, 3))
    surfaces = surfaces_of(lambda points: hill(points) + noise, lambda points: np.sin(90 * points[..., 0]) + noise / 9)
    assert surfaces.misfits.tolist() == [False, True]
    assert surfaces.scatter[0] * surfaces.units[0] == pytest.approx(1, rel=0.2)


def test_a_lone_outlier_is_pulled_in_but_a_recurring_one_is_not():
    values = np.random.default_rng(0).normal(size=100)
    values[0] = 1e4
    assert winsorised(values, np.ones(100), 0)[0] < 20
    assert winsorised(values, np.ones(100), 1e4) == pytest.approx(values)
    values[:5] = 1e4
    assert winsorised(values, np.ones(100), 0) == pytest.approx(values)
