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
BLOW_UP = 1e5  # times the usual distance of a value from those near the winner
MOST_STEPS = 200  # of the progress curve
PLACES, MOST_CHOICES = 21, 12  # along an axis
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
    numbers = np.flatnonzero(np.abs(runs.values) < 1e150)
    if len(numbers) < FEWEST_RUNS:
        return nothing
    frame = Frame(space, winner, runs.points[numbers[:: 1 + len(numbers) // 5000]])
    radii = frame.radii(runs.points)
    numbers = numbers[_are_tame(runs.values[numbers], radii[numbers])]
    runs, radii = runs.at(numbers), radii[numbers]
    steps = _steps(trace)
    pilot, sample = _samples(runs, radii, trace.bests[steps])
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
    distances = np.abs(values - np.median(values[np.argsort(radii)[:FEWEST_RUNS]]))
    return distances <= BLOW_UP * (np.quantile(distances[distances > 0], 0.25) if distances.any() else 0)


def _steps(trace: Trace) -> Ints:
    last = np.flatnonzero(np.diff(trace.spent, append=np.inf))
    if len(last) <= MOST_STEPS:
        return last
    end = trace.spent[-1]
    wanted = np.r_[np.linspace(0, end, MOST_STEPS // 2), np.geomspace(1, end, MOST_STEPS // 2)]
    return np.unique(np.searchsorted(trace.spent, wanted, side="right") - 1)


def _keys(points: Floats) -> Floats:
    return (points * np.random.default_rng(0).random(points.shape[1])).sum(axis=1)


def _samples(runs: Sample, radii: Floats, bests: Floats) -> tuple[Sample, Sample]:
    _, groups, sizes = np.unique(runs.replications, return_inverse=True, return_counts=True)
    keys = _keys(runs.points)
    if sizes[groups].mean() > LARGEST_GROUP:
        _, groups, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    rng = np.random.default_rng(0)
    first = np.unique(groups, return_index=True)[1]
    # Early runs are few and far apart, so each is worth more.
    turn = rng.random(len(sizes)) * np.sqrt(first + MOST_TUNED)
    pilot = np.argsort(turn[groups], kind="stable")[:MOST_TUNED]
    nearness = np.argsort(np.argsort(np.bincount(groups, radii) / sizes))
    rank = np.minimum(np.argsort(np.argsort(turn)), 3 * nearness)
    own = np.flatnonzero(np.isin(keys, _keys(bests)))
    rank[groups[own[np.unique(keys[own], return_index=True)[1]]]] = -1
    return runs.at(pilot), runs.at(np.lexsort((groups, rank[groups]))[:MOST_FITTED])


def _profile(fit: Hindsight, space: Space, frame: Frame, points: Floats, at: int) -> Curve | None:
    axis, centre = space.axes[at], frame.centre
    offsets = frame.offsets(points)
    others = np.square(np.delete(offsets, at, axis=1)).sum(axis=1)
    tried = np.sort(points[others <= np.quantile(others, 0.75), at])
    if axis.is_choice:
        levels, counts = np.unique(tried, return_counts=True)
        most = np.argsort(-counts, kind="stable")[: MOST_CHOICES - 1]
        places = levels[most[counts[most] >= SUPPORT]]
    else:
        places = np.linspace(min(tried[SUPPORT - 1], centre[at]), max(tried[-SUPPORT], centre[at]), PLACES)
    values = np.unique(axis.to_values(np.append(places, centre[at])))
    line = np.tile(centre, (len(values), 1))
    line[:, at] = axis.to_unit(values)
    allowed = space.allows(line)
    return Curve(values[allowed], *fit.differences(line[allowed])) if allowed.sum() > 1 else None
