"""The default solver, on problems whose optima are known."""

import numpy as np
import pytest
from scipy.stats import norm

from policies.search.search import Search
from policies.search.solver import Outcome, Task
from policies.search.space import Axis, Space
from policies.search.trust_region import TrustRegion

REAL = Axis(0.0, 1.0)
OPTIMUM = np.array([0.3, 0.72, 0.6])
SHARED = np.random.default_rng(0).normal(size=(5000, 3))  # by replication


def choice(levels):
    return Axis(0, levels - 1, 1, is_choice=True)


def bowl(x):
    return 5 * np.square(x[:, :3] - OPTIMUM).sum(axis=1)


def searched(cost, axes=(REAL,) * 3, budget=600, sd=0.0, start=None, where=None, margins=(), tolerance=0.0, seed=0):
    """`cost` and the `margins` take the values and the replications. The noise of `sd` is shared by no two runs."""
    space, rng = Space(tuple(axes), np.full(len(axes), 0.5)), np.random.default_rng([seed, 1])
    space = Space(space.axes, space.snap(space.start) if start is None else space.to_points(np.array(start)), where)
    search = Search(TrustRegion(), Task(space, (tolerance,) * len(margins)), np.random.default_rng(seed))
    while search.spent + len(search.pending.places) <= budget:
        _, x, r = search.pending
        search.tell(np.column_stack([sd * rng.normal(size=len(x)) - cost(x, r), *(each(x, r) for each in margins)]))
    return search


def best(*arguments, **options):
    search = searched(*arguments, **options)
    return search.space.to_values(search.best)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1e12, -1e12), (1, 1e4)])
def test_a_deterministic_model_is_solved_tightly_at_any_scale(scale, offset):
    assert best(lambda x, r: offset + scale * bowl(x), budget=300) == pytest.approx(OPTIMUM, abs=1e-4)


def test_it_follows_a_curved_valley():
    found = best(lambda x, r: 100 * (x[:, 1] - x[:, 0] ** 2) ** 2 + (1 - x[:, 0]) ** 2, [Axis(-2.0, 2.0)] * 2)
    assert found == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("cost", "sd"),
    [
        (lambda x, r: bowl(x), 0.2),
        (lambda x, r: bowl(x + 0.1 * SHARED[r]) + 1e3 * SHARED[r, 0], 0),
        (lambda x, r: 1.0 * (SHARED[r, 0] > 0.5 - 3 * bowl(x)), 0),
        (lambda x, r: bowl(x) * np.exp(SHARED[r, 0]), 0.05),
        (lambda x, r: np.abs(x - OPTIMUM).sum(axis=1), 0.05),
        (lambda x, r: np.minimum(bowl(x), 0.3) + SHARED[r, 0], 0),
        (lambda x, r: np.where(x[:, 0] > 0.45, np.nan, bowl(x)), 0.05),
        (lambda x, r: np.where(x[:, 0] > 0.45, 1e30, bowl(x)), 0.05),
        (lambda x, r: np.where(x.sum(axis=1) * 1e4 % 1 < 0.15, np.nan, bowl(x)), 0.05),
    ],
    ids=["independent", "shared", "0 or 1", "heavy", "kink", "plateau", "failing start", "penalty", "random failures"],
)
def test_it_comes_near_the_optimum(cost, sd):
    assert best(cost, sd=sd) == pytest.approx(OPTIMUM, abs=0.07)


def test_skewed_noise_gives_the_best_mean_and_not_the_best_median():
    demands = np.exp(SHARED[:, 0] / 2)
    found = best(lambda x, r: np.maximum(x[:, 0] - demands[r], 4 * (demands[r] - x[:, 0])), [Axis(0.0, 5.0)], 1500)
    assert found == pytest.approx(np.exp(norm.ppf(0.8) / 2), abs=0.2)  # the median is 1


def test_an_optimum_in_a_corner_is_met_exactly():
    assert best(lambda x, r: x @ [1, -2, 1], sd=0.05).tolist() == [0, 1, 0]


def test_it_comes_close_to_a_bound_where_the_model_blows_up():
    found = best(lambda x, r: (x + 1e-3 / x).sum(axis=1), [Axis(1e-9, 1.0)] * 2, sd=0.005)
    assert found == pytest.approx([1e-3**0.5] * 2, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_queues_whose_noise_blows_up_with_their_waits_are_tuned(seed):
    waits = np.random.default_rng(1).exponential(size=(5000, 4))
    found = best(
        lambda x, r: (10 * x + waits[r] / np.maximum(x - 1, 1e-4)).sum(axis=1), [Axis(0.5, 5.0)] * 4, 950, seed=seed
    )
    assert (10 * found + 1 / (found - 1)).sum() == pytest.approx(4 * (10 + 2 * 10**0.5), rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_it_slides_along_the_edges_of_a_region_that_fails(seed):
    def cost(x, r):
        return np.where(x.min(axis=1) < 0.5, np.nan, 10 * x.sum(axis=1))

    assert best(cost, [REAL] * 5, 950, sd=0.3, start=[0.9] * 5, seed=seed).mean() < 0.55


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_loss_that_close_points_share_still_counts(seed):
    chances = np.random.default_rng(seed).random(5000)
    found = best(lambda x, r: 10 * x[:, 0] + 1000 * (chances[r] < 0.05 * np.exp(-6 * x[:, 0])), [REAL], 3000, seed=seed)
    assert found > 0.2  # the optimum is at 0.57, and most runs favour 0


def test_a_slope_that_a_scout_finds_takes_the_lead_from_a_plateau():
    def cost(x, r):
        return np.minimum(np.abs(x[:, 0] - 0.01) - 0.008, 0) * (1 + 0.2 * SHARED[r, 0])

    found = [best(cost, [REAL], 950, seed=seed)[0] for seed in range(6)]
    assert sum(abs(each - 0.01) < 0.008 for each in found) >= 5


def test_log_scales_steps_and_whole_numbers_of_any_size_mix():
    axes = [Axis(1e-6, 1e2, is_log=True), Axis(0, 2, 1), Axis(0, 1e9, 1), Axis(0.0, 5.0, 0.25)]
    found = best(
        lambda x, r: np.log10(x[:, 0] / 1e-3) ** 2 + np.square((x[:, 1:] - [2, 3e8, 1.25]) / [1, 2e8, 1]).sum(axis=1),
        axes,
    )
    assert found == pytest.approx([1e-3, 2, 3e8, 1.25], rel=0.01)


def test_it_finds_the_choice_that_is_best_only_at_its_own_reals():
    def cost(x, r):
        made = x[:, 0].astype(int)
        return np.array([0.3, 0.0, 0.4])[made] + 6 * (x[:, 1] - np.array([0.5, 0.9, 0.3])[made]) ** 2

    assert best(cost, [choice(3), REAL], sd=0.05, start=[0, 0.5]) == pytest.approx([1, 0.9], abs=0.05)


@pytest.mark.parametrize(("count", "levels"), [(6, 4), (12, 2), (1, 60)])
def test_choices_alone_are_searched(count, levels):
    wanted = np.arange(1, count + 1) % levels
    assert (best(lambda x, r: (x != wanted).sum(axis=1), [choice(levels)] * count, sd=0.1) == wanted).all()


def test_an_equality_among_whole_numbers_is_followed():
    options = {"start": [20, 0, 0, 0], "where": lambda x: x.sum(axis=1) == 20, "budget": 400}
    found = best(lambda x, r: np.square(x - [4, 9, 3, 8]).sum(axis=1), [Axis(0, 20, 1)] * 4, **options)
    assert found.tolist() == [3, 8, 2, 7]


def test_the_optimum_may_lie_on_the_edge_of_where():
    found = best(lambda x, r: bowl(x), start=[0.1] * 3, where=lambda x: x.sum(axis=1) <= 1.02, budget=300)
    assert found == pytest.approx(OPTIMUM - 0.2, abs=0.01)


def test_it_leaves_the_valley_of_the_start_for_a_better_one():
    def cost(x, r):
        return np.minimum(0.3 + 3 * np.square(x - 0.3).sum(axis=1), 60 * np.square(x - 0.85).sum(axis=1))

    assert best(cost, [REAL] * 2, 1500, sd=0.02, start=[0.3, 0.3]) == pytest.approx([0.85, 0.85], abs=0.02)


def test_a_narrow_valley_at_the_start_is_not_lost():
    found = best(lambda x, r: 0.3 * x[:, 0] - np.exp(-100 * bowl(x)), sd=0.01, start=OPTIMUM + 0.01)
    assert found == pytest.approx(OPTIMUM, abs=0.01)


def test_two_limits_are_met_from_an_infeasible_start():
    margins = [lambda x, r: 0.04 - np.square(x[:, :2]).sum(axis=1), lambda x, r: x[:, 2] - 0.8]
    expected = [*(0.2 * OPTIMUM[:2] / np.linalg.norm(OPTIMUM[:2])), 0.8]
    assert best(lambda x, r: bowl(x), margins=margins) == pytest.approx(expected, abs=0.005)


def test_with_nothing_feasible_it_comes_as_near_as_it_can():
    found = best(lambda x, r: x.sum(axis=1), margins=[lambda x, r: -1 - bowl(x)], budget=300)
    assert found == pytest.approx(OPTIMUM, abs=0.02)


def test_a_chance_constraint_is_mostly_kept_and_the_rivals_lie_further_inside():
    options = {"margins": [lambda x, r: (x.sum(axis=1) > 1 + 0.2 * SHARED[r, 0]) - 0.9], "tolerance": 0.02}
    searches = [searched(lambda x, r: np.square(x).sum(axis=1), [REAL] * 2, 900, seed=at, **options) for at in range(6)]
    chances = [norm.cdf((np.array([each.best, *each.rivals]).sum(axis=1) - 1) / 0.2) for each in searches]
    assert sum(0.88 <= each[0] < 0.96 for each in chances) >= 4
    assert sum(each.max() > max(each[0] + 0.01, 0.92) for each in chances) >= 4


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_it_goes_on_when_every_run_is_the_same_or_fails(value):
    assert searched(lambda x, r: np.full(len(x), value), budget=500).spent > 400


def test_fifty_dimensions_work():
    assert np.abs(best(lambda x, r: np.square(x - 0.3).sum(axis=1), [REAL] * 50, 1500) - 0.3).max() < 0.02


def test_rounds_are_wide_enough_allowed_and_the_same_for_one_seed():
    space = Space((REAL,) * 3, np.full(3, 0.2), lambda x: x.sum(axis=1) <= 1.2)
    both = [TrustRegion().rounds(Task(space, width=30), np.random.default_rng(0)) for _ in range(2)]
    outcome, sizes = None, []
    while sum(sizes) < 3000:
        one, other = (each.send(outcome) for each in both)
        assert (one.points == other.points).all()
        assert space.allows(one.points).all()
        assert max(30, 0.04 * sum(sizes)) <= len(one.points) <= 70 + 0.08 * sum(sizes) or not sizes
        sizes.append(len(one.points))
        outcome = Outcome(-bowl(one.points), np.zeros((sizes[-1], 0)))
    assert sizes[0] == 12


@pytest.mark.parametrize("settings", [{"spread": 0}, {"spread": 0.5}, {"exploration": -0.1}, {"exploration": 1}])
def test_settings_out_of_range_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        TrustRegion(**settings)
