"""Curves from a finished search: how its recommendation improved, and the objective along each axis near the winner."""

from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.hindsight import Frame, Hindsight, Sample
from policies.search.search import Trace
from policies.search.space import Space

FEWEST_RUNS = 20  # for any curve
MOST_FITTED, MOST_TUNED = 1000, 350  # runs
LARGEST_GROUP = 50  # runs that are kept or left together
LARGEST = 1e150  # of a value, so that its square is finite
MOST_SCANNED = 5000  # runs, to find which lie near a point
BLOW_UP = 1e5  # times the usual distance of a value from those near the winner
MOST_STEPS = 200  # of the progress curve
PLACES, MOST_CHOICES = 21, 12  # along an axis
MOST_WEIGHED = 200  # choices, of which those that are shown are a spread from best to worst
NEAR_SHARE = 0.75  # of the runs count as near the line through the winner along an axis
REACH = 0.3  # of a range, on each side of the winner, unless that is under three steps
SUPPORT = 3  # runs that a profile must have at or beyond each of its ends


class Curve(NamedTuple):
    """Estimates of the signed objective, or of differences in it, with their standard errors."""

    places: Floats
    means: Floats
    errors: Floats


class Curves(NamedTuple):
    """None stands for a curve that the runs do not support."""

    progress: Curve | None  # against the runs made
    profiles: list[Curve | None]  # for each axis, against its values, as a difference from the winner
    fitted: int  # the runs that they rest on
    replications: int  # the distinct ones among those


def curves_of(trace: Trace, space: Space, winner: Floats) -> Curves:
    """`winner` is a point of the unit cube."""
    nothing = Curves(None, [None] * space.dimensions, 0, 0)
    runs = Sample(trace.points, trace.replications, trace.outcomes[:, 0])
    is_kept = np.abs(runs.values) < LARGEST
    if is_kept.sum() < FEWEST_RUNS:
        return nothing
    frame = Frame(space, winner, runs.points[is_kept][:: 1 + is_kept.sum() // MOST_SCANNED])
    radii = frame.radii(runs.points)
    is_kept[is_kept] = _are_tame(runs.values[is_kept], radii[is_kept])
    steps = _steps(trace)
    steps = steps[_are_among_kept(trace.bests[steps], runs.points, is_kept) | (steps == steps[-1])]
    pilot, sample = _samples(runs.at(is_kept), radii[is_kept], trace.bests[steps])
    if len(pilot.values) < FEWEST_RUNS or np.std(pilot.values) <= 1e-12 * np.abs(pilot.values).max():
        return nothing
    try:
        fit = Hindsight(frame, sample, pilot)
    except np.linalg.LinAlgError:
        return nothing
    progress = Curve(trace.spent[steps].astype(float), *fit.means(trace.bests[steps]))
    profiles = [_profile(fit, space, frame, sample.points, at) for at in range(space.dimensions)]
    return Curves(progress, profiles, len(sample.values), len(np.unique(sample.replications)))


def _are_tame(values: Floats, radii: Floats) -> Flags:
    """Which values are no blow-ups. Most may be, so the measure is the least quarter of the distances."""
    distances = np.abs(values - np.median(values[np.argsort(radii)[:FEWEST_RUNS]]))
    return distances <= BLOW_UP * (np.quantile(distances[distances > 0], 0.25) if distances.any() else 0)


def _steps(trace: Trace) -> Ints:
    """The recommendations to show: no two at one count of runs, and more of the early ones, where most happens."""
    wanted, end = trace.spent, trace.spent[-1]
    if len(wanted) > MOST_STEPS:
        wanted = np.r_[np.linspace(0, end, MOST_STEPS // 2), np.geomspace(1, end, MOST_STEPS // 2)]
    return np.unique(np.searchsorted(trace.spent, wanted, side="right") - 1)


def _are_among_kept(bests: Floats, points: Floats, is_kept: Flags) -> Flags:
    """Where the nearest run failed or blew up, a fit to the others would promise too much."""
    from scipy.spatial.distance import cdist

    if is_kept.all():
        return np.ones(len(bests), bool)
    stride = 1 + len(points) // MOST_SCANNED
    distances, is_kept = cdist(bests, points[::stride]), is_kept[::stride]
    kept, lost = (distances[:, which].min(axis=1, initial=np.inf) for which in (is_kept, ~is_kept))
    return np.asarray(kept <= lost)


def _samples(runs: Sample, radii: Floats, bests: Floats) -> tuple[Sample, Sample]:
    """The runs to tune on, which are chosen blindly, and the runs to fit, which favour the points that are shown.

    Runs are kept in whole replications, so that their noise cancels. Where a replication spans much of the search,
    they are kept in whole points instead.
    """
    keys = _keys(runs.points)
    _, first, groups, sizes = np.unique(runs.replications, return_index=True, return_inverse=True, return_counts=True)
    if sizes[groups].mean() > LARGEST_GROUP:
        _, first, groups, sizes = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    # Early runs lie far apart, so each is worth more.
    turns = np.random.default_rng(0).random(len(sizes)) * np.sqrt(first + MOST_TUNED)
    # About one group in four is taken for being near the winner.
    ranks = np.minimum(_ranks(turns), 3 * _ranks(np.bincount(groups, radii) / sizes))
    at_bests = np.flatnonzero(np.isin(keys, _keys(bests)))
    ranks[groups[at_bests[np.unique(keys[at_bests], return_index=True)[1]]]] = -1
    pilot, sample = np.lexsort((groups, turns[groups])), np.lexsort((groups, ranks[groups]))
    return runs.at(pilot[:MOST_TUNED]), runs.at(sample[:MOST_FITTED])


def _keys(points: Floats) -> Floats:
    """A number for each point that tells it from the others, since sorting whole rows is slow."""
    return np.asarray((points * np.random.default_rng(0).random(points.shape[1])).sum(axis=1))


def _ranks(values: Floats) -> Ints:
    return np.argsort(np.argsort(values))


def _profile(fit: Hindsight, space: Space, frame: Frame, points: Floats, at: int) -> Curve | None:
    axis = space.axes[at]
    values = np.unique(axis.to_values(np.append(_supported(frame, points, at), frame.centre[at])))
    line = np.tile(frame.centre, (len(values), 1))
    line[:, at] = axis.to_unit(values)
    allowed = space.allows(line)
    if allowed.sum() < 2:
        return None
    curve = Curve(values[allowed], *fit.differences(line[allowed]))
    if not axis.is_choice or len(curve.places) <= MOST_CHOICES:
        return curve
    # The commonest choices are all good ones, and alone would make the parameter look idle.
    spread = np.argsort(curve.means)[np.linspace(0, len(curve.places) - 1, MOST_CHOICES - 1).round().astype(int)]
    shown = np.union1d(spread, np.flatnonzero(curve.places == axis.to_values(frame.centre[at : at + 1])))
    return Curve(*(each[shown] for each in curve))


def _supported(frame: Frame, points: Floats, at: int) -> Floats:
    """Places on an axis that the runs bear on: the commonest choices, or the span of those that lie near its line."""
    if frame.is_choice[at]:
        levels, counts = np.unique(points[:, at], return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:MOST_WEIGHED]
        return levels[commonest[counts[commonest] >= SUPPORT]]
    aside = np.square(np.delete(frame.offsets(points), at, axis=1)).sum(axis=1)
    tried, centre = np.sort(points[aside <= np.quantile(aside, NEAR_SHARE), at]), frame.centre[at]
    reach = max(REACH, 3 * frame.steps[at])
    low, high = np.clip(tried[SUPPORT - 1], centre - reach, centre), np.clip(tried[-SUPPORT], centre, centre + reach)
    return np.linspace(low, high, PLACES)
