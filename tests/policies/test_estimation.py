"""The intervals that stay honest under stopping, and the size of the rounds that narrow them."""

import math

import numpy as np
import pytest
from scipy import stats

from policies.beliefs.runs import Runs
from policies.estimation.intervals import Target, floor_of, intervals_of, rarest_seen
from policies.estimation.rounds import runs_to_add
from policies.setting import Setting


def intervals(values, target, **keys):
    """`values` is (system, run)."""
    values = np.atleast_2d(np.asarray(values, float))
    runs = Runs(1, len(values))
    runs.add(np.repeat(np.arange(len(values)), values.shape[1])[None], values.reshape(1, -1))
    alternatives = len(values) // keys.get("scenarios", 1)
    return intervals_of(runs.samples, Setting(1, alternatives, budget=100, **keys), target)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
@pytest.mark.parametrize("runs", [2, 30, 20_000])
def test_an_interval_holds_students_and_ends_up_barely_wider(confidence, runs):
    values = np.random.default_rng(0).normal(size=runs)
    student = stats.sem(values) * stats.t.ppf((1 + confidence) / 2, runs - 1)
    ratio = intervals(values, Target(), confidence=confidence).half_width[0, 0] / student
    assert 1 < ratio < (1.06 if runs > 1000 else math.inf)


@pytest.mark.parametrize("runs", [10, 104, 500])
def test_a_coins_interval_covers_at_any_chance(runs):
    heads = np.arange(runs + 1)
    found = intervals(np.arange(runs) < heads[:, None], Target(bounds=(0, 1)))
    chances = np.linspace(0.001, 0.999, 999)[:, None]
    covers = np.abs(found.mean - chances) <= found.half_width
    assert (stats.binom.pmf(heads, runs, chances) * covers).sum(axis=1).min() >= 0.95


def test_the_floor_is_where_the_rarest_event_has_most_likely_shown():
    setting = Setting(1, 1, budget=100, rarest=0.01)
    floor = floor_of(setting, Target())
    assert 0.99**floor <= 0.005 < 0.99 ** (floor - 1)
    assert rarest_seen(floor, setting) <= 0.01 < rarest_seen(floor - 1, setting)


def test_equal_runs_beside_varying_ones_are_not_taken_for_exact():
    found = intervals([[0.0] * 200, [0.0] * 190 + [50.0] * 10], Target(0.5))
    assert found.half_width[0, 0] >= 50 * (1 - 0.025 ** (1 / 200))
    assert not found.is_precise.any()


def test_bounds_without_room_make_each_mean_exact():
    found = intervals([[0, 0], [7, 7]], Target(0.05, is_relative=True, bounds=(0, 0)), floor_for_all=True)
    assert (found.mean.tolist(), found.half_width.tolist()) == ([[0, 7]], [[0, 0]])
    assert found.is_precise.all()


def test_only_scenarios_that_could_be_the_worst_need_the_half_width():
    found = intervals(np.random.default_rng(0).normal([[0], [0.01], [9]], size=(3, 200)), Target(0.05), scenarios=3)
    assert (found.needed[0] > 200).tolist() == [True, True, False]


def test_a_round_adds_half_of_what_is_lacking_and_at_most_doubles():
    assert runs_to_add(np.full(4, 100), np.array([101, 160, 1e4, np.inf])).tolist() == [1, 30, 100, 100]
