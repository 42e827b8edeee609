"""The curves of a finished search, against the true means."""

import numpy as np
import pytest

from policies.search.profiles import curves_of
from policies.search.random_search import RandomSearch
from policies.search.space import Axis, Space
from policies.search.trust_region import TrustRegion
from tests.searches import Generations, searched

REALS = Space((Axis(0.0, 1.0),) * 3, np.full(3, 0.2))
MIXED = Space((Axis(0.0, 1.0), Axis(0, 9, 1), Axis(0, 3, 1, is_choice=True)), np.full(3, 0.2))


def bowl(values):
    return np.square(values - 0.7) @ [30, 5, 0]


def mixed(values):
    real, whole, choice = values.T
    return 20 * (real - 0.3 - 0.1 * choice) ** 2 + 0.1 * (whole - 6) ** 2 + np.array([1, 0, 2, 0.5])[choice.astype(int)]


def misses(search, mean):
    """The errors of the progress curve and of the profiles, each with its standard errors."""
    space, trace = search.space, search.trace()
    curves, winner = curves_of(trace, space, search.best), space.to_values(search.best)
    bests = trace.bests[np.searchsorted(trace.spent, curves.progress.places, side="right") - 1]
    profiles = []
    for at, curve in enumerate(curves.profiles):
        line = np.tile(winner, (len(curve.places), 1))
        line[:, at] = curve.places
        profiles.append(
            np.array([curve.means + mean(line) - mean(winner[None]), curve.errors])[:, curve.places != winner[at]]
        )
    return np.array([curves.progress.means + mean(space.to_values(bests)), curves.progress.errors]), np.hstack(profiles)


@pytest.mark.parametrize(
    "solver", [TrustRegion(), Generations(), RandomSearch(5)], ids=lambda each: type(each).__name__
)
def test_the_bands_cover_the_truth_and_are_not_idly_wide(solver):
    cases = [(REALS, bowl, 0.0, 1.0), (MIXED, mixed, 1.0, 0.3)]
    found = [
        misses(searched(solver, space, mean, 150, common, own, seed), mean)
        for space, mean, common, own in cases
        for seed in range(12)
    ]
    for errors, standard in map(np.hstack, zip(*found, strict=True)):
        assert np.mean(np.abs(errors) <= 1.96 * standard) > 0.85
        assert np.median(standard) < 0.6


def test_a_winner_by_luck_is_not_flattered():
    fitted, lucky = [], []
    for seed in range(20):
        search = searched(RandomSearch(4), REALS, lambda values: 0 * values[:, 0], 160, own=1.0, seed=seed)
        trace = search.trace()
        fitted.append(curves_of(trace, REALS, search.best).progress.means[-1])
        lucky.append(trace.outcomes[(trace.points == search.best).all(axis=1)].mean())
    assert abs(np.mean(fitted)) < 0.25 * np.mean(lucky)


def test_shared_noise_cancels_and_an_idle_parameter_is_flat():
    search = searched(Generations(), REALS, bowl, 300, common=100.0, own=0.01)
    strong, _, idle = curves_of(search.trace(), REALS, search.best).profiles
    assert np.max(np.abs(idle.means) + 2 * idle.errors) < 0.1 * np.ptp(strong.means)


@pytest.mark.parametrize("spike", [1e30, 300.0])
def test_far_spikes_do_not_bend_the_curves(spike):
    def spiky(values):
        return np.where(values[:, 1] < 0.03, spike, bowl(values))

    search = searched(Generations(), REALS, spiky, 600, own=0.1)
    assert (search.trace().outcomes < -200).any()
    errors, _ = misses(search, bowl)[1]
    assert np.median(np.abs(errors)) < 0.1


@pytest.mark.parametrize("lost", [np.nan, 1e30])
def test_a_start_that_fails_or_blows_up_is_given_no_value(lost):
    search = searched(Generations(), REALS, lambda x: np.where(x[:, 0] < 0.35, lost, bowl(x)), 200, own=0.1)
    assert curves_of(search.trace(), REALS, search.best).progress.places[0] > 0


def test_a_long_list_shows_its_bad_choices_too():
    space = Space((Axis(0, 29, 1, is_choice=True),), np.array([0.5]))
    search = searched(RandomSearch(5), space, lambda values: 1.0 * (values[:, 0] == 27), 150, own=0.05)
    (curve,) = curves_of(search.trace(), space, search.best).profiles
    assert len(curve.places) <= 12
    assert curve.places[np.argmin(curve.means)] == 27
