"""The objective as a finished search's runs show it: a Gaussian process that is finest near the winner.

Its mean is a quadratic with smooth departures, which may grow with the distance from the winner, as may the noise.
Runs of one replication share a level and a tilt, so common random numbers cancel. The runs decide how large each part
is. A point that won by luck is thus drawn back towards the others, and flattered far less than by its own mean.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.space import Space

FINEST = 0.01  # the least share of a range that counts as near the winner
ROUNDS = 20  # of tuning
LEAST_FREEDOM = 0.3  # degrees of it that each part keeps, since one that the runs cannot rule out must widen the bands
FAR = 1.5  # times the spread of the runs near the winner
SURPRISE, SURPRISE_ROUNDS = 4.0, 3  # the first in standard deviations
JITTER = 1e-10  # keeps a covariance positive where outputs have no noise
SAME = 1e-9  # places of a choice that are closer than this
BUMPS = np.arange(-5.0, 5.5)  # their centres, along an axis on which distances shrink as their logarithm


class Sample(NamedTuple):
    """Some of a search's runs."""

    points: Floats
    replications: Ints
    values: Floats

    def at(self, which: Ints | Flags | slice) -> "Sample":
        return Sample(self.points[which], self.replications[which], self.values[which])


class Frame:
    """Offsets from the winner, in units of how far the runs near it spread along each axis."""

    def __init__(self, space: Space, centre: Floats, points: Floats) -> None:
        self.centre, self.is_choice = centre, np.array([axis.is_choice for axis in space.axes])
        self.steps = np.array([1 / axis.levels if axis.levels else 0.0 for axis in space.axes])
        self.spreads = np.ones(space.dimensions)
        for _ in range(2):
            radii = self.radii(points)
            near = points[radii <= np.median(radii)]
            spreads = np.maximum(np.sqrt(np.square(near - centre).mean(axis=0)), np.maximum(self.steps, FINEST))
            self.spreads = np.where(self.is_choice, 1.0, spreads)

    def offsets(self, points: Floats) -> Floats:
        """Another choice than the winner's is one unit away."""
        offsets = points - self.centre
        return np.where(self.is_choice, np.abs(offsets) > SAME, offsets / self.spreads)

    def radii(self, points: Floats) -> Floats:
        return np.sqrt(np.square(self.offsets(points)).mean(axis=1))


def _signals(frame: Frame, first: Floats, second: Floats) -> Iterator[Floats]:
    """For each part of the mean, its covariance between two lists of points. The slopes come first."""
    size = len(frame.centre)
    a, b = (frame.offsets(points)[:, ~frame.is_choice] for points in (first, second))
    reach = np.outer(frame.radii(first), frame.radii(second))
    # Over the choices: how many two points have alike and not the winner's, and in how many they differ.
    shared, unlike = np.zeros_like(reach), np.zeros_like(reach)
    for at in np.flatnonzero(frame.is_choice):
        is_same = np.abs(first[:, at, None] - second[:, at]) < SAME
        shared += is_same & (np.abs(first[:, at, None] - frame.centre[at]) > SAME)
        unlike += ~is_same

    slopes = (a @ b.T + shared) / size
    yield slopes
    yield (a**2 @ b.T**2 + shared) / size  # each axis's curvature
    yield reach**2  # a curvature that all share
    yield slopes**2  # interactions
    for power in (1, 3):  # each axis's departures from a parabola
        yield _bumps(a, power) @ _bumps(b, power).T / size

    # Departures along many axes at once, both smooth and rough.
    a, b = np.arcsinh(a), np.arcsinh(b)
    apart = np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0) / size + unlike
    for likeness in (np.exp(-apart / 2), np.exp(-2 * np.sqrt(apart))):
        yield likeness
        yield likeness * reach**2


def _bumps(offsets: Floats, power: int) -> Floats:
    """A row of bumps along each axis, whose heights grow as this power of the offset."""
    offsets = offsets[:, :, None]
    bumps = np.abs(offsets) ** power * np.exp(-np.square(np.arcsinh(offsets) - BUMPS))
    return np.asarray(bumps.reshape(len(offsets), -1))


def _parts(frame: Frame, sample: Sample) -> Iterator[Floats]:
    """The covariances among the runs: those of the mean, then of a replication's effects, then of a run's own noise."""
    signals = _signals(frame, sample.points, sample.points)
    yield (slopes := next(signals))
    yield from signals
    is_shared, radii = sample.replications[:, None] == sample.replications, frame.radii(sample.points)
    is_shared &= not is_shared.all()  # a lone replication's effects cannot be told from the mean
    for power in (0, 1, 2):
        yield is_shared * np.outer(radii, radii) ** power
    yield is_shared * slopes
    for power in (0, 2, 4):
        yield np.diag(radii**power)


def _factor(covariance: Floats) -> Floats:
    from scipy.linalg import cholesky

    np.fill_diagonal(covariance, covariance.diagonal() * (1 + JITTER) + JITTER)
    return np.asarray(cholesky(covariance, lower=True, check_finite=False))


def _precision(covariance: Floats) -> Floats:
    """The inverse, less what an unknown level explains."""
    from scipy.linalg.lapack import dpotri

    lower = dpotri(_factor(covariance), lower=True)[0]
    precision = lower + np.tril(lower, -1).T
    level = precision.sum(axis=1)
    return np.asarray(precision - np.outer(level, level / level.sum()))


def _surprises(covariance: Floats, values: Floats, is_far: Flags) -> Floats:
    """Further noise for the far runs that the others cannot explain, so that a spike does not bend the whole fit.

    Near the winner an extreme run counts in full, since it may be a rare event that belongs in the mean.
    """
    extra = np.zeros(len(values))
    for _ in range(SURPRISE_ROUNDS):
        precision = _precision(covariance + np.diag(extra))
        variances = 1 / np.maximum(precision.diagonal(), 1e-300)
        misses = (precision @ values) * variances  # of each run, by a fit to the others
        is_surprise = is_far & (np.abs(misses) > SURPRISE * np.sqrt(np.maximum(variances - extra, 0)))
        if not (is_surprise.any() or extra.any()):
            break
        extra = np.where(is_surprise, misses**2, 0.0)
    return extra


def _tuned(frame: Frame, sample: Sample) -> Floats:
    """The variance of each part, by MacKay's fixed point for the restricted likelihood."""
    parts = np.array(list(_parts(frame, sample)))
    # Each part starts large enough to explain a usual run alone, since a variance falls quickly but rises slowly.
    count, typical = len(sample.values), np.median(parts.diagonal(axis1=1, axis2=2), axis=1)
    parts = parts.reshape(len(parts), -1)
    variances = 1 / np.maximum(typical, 1.0)
    for _ in range(ROUNDS):
        precision = _precision((variances @ parts).reshape(count, count))
        weights = precision @ sample.values
        expected, seen = parts @ precision.ravel(), parts @ np.outer(weights, weights).ravel()
        # A part that the runs do not bear on, such as a slope where all are at one point, keeps its variance.
        is_told = variances * expected > 1e-6
        expected = np.where(is_told, expected, 1.0)
        variances = np.where(is_told, np.maximum(variances * seen, LEAST_FREEDOM) / expected, variances)
    return variances


class Hindsight:
    """The fit to `sample`, whose variances are tuned on the smaller `pilot`. The pilot's values must vary."""

    def __init__(self, frame: Frame, sample: Sample, pilot: Sample) -> None:
        self._frame, self._points = frame, sample.points
        self._level, self._scale = float(np.median(pilot.values)), float(np.std(pilot.values))
        self._variances = _tuned(frame, pilot._replace(values=self._standard(pilot.values)))
        covariance, values = self._total(_parts(frame, sample)), self._standard(sample.values)
        extra = _surprises(covariance, values, frame.radii(sample.points) > FAR)
        self._factor = _factor(covariance + np.diag(extra))
        self._ones, values = self._whitened(np.ones(len(values))), self._whitened(values)
        self._mean = self._ones @ values / (self._ones @ self._ones)
        self._residuals = values - self._mean * self._ones

    def means(self, points: Floats) -> tuple[Floats, Floats]:
        """The objective at these points, and its standard errors."""
        means, covariance = self._posterior(points)
        return self._level + self._scale * means, self._errors(covariance.diagonal())

    def differences(self, points: Floats) -> tuple[Floats, Floats]:
        """The objective at these points less that at the winner, and the standard errors of that."""
        means, covariance = self._posterior(np.vstack([self._frame.centre, points]))
        variances = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
        return self._scale * (means[1:] - means[0]), self._errors(variances[1:])

    def _posterior(self, points: Floats) -> tuple[Floats, Floats]:
        cross = self._whitened(self._total(_signals(self._frame, self._points, points)))
        prior, unmatched = self._total(_signals(self._frame, points, points)), 1 - self._ones @ cross
        covariance = prior - cross.T @ cross + np.outer(unmatched, unmatched) / (self._ones @ self._ones)
        return self._mean + self._residuals @ cross, covariance

    def _total(self, parts: Iterator[Floats]) -> Floats:
        return np.asarray(sum(variance * part for variance, part in zip(self._variances, parts, strict=False)))

    def _standard(self, values: Floats) -> Floats:
        return (values - self._level) / self._scale

    def _whitened(self, columns: Floats) -> Floats:
        from scipy.linalg import solve_triangular

        return np.asarray(solve_triangular(self._factor, columns, lower=True, check_finite=False))

    def _errors(self, variances: Floats) -> Floats:
        return self._scale * np.sqrt(np.maximum(variances, 0))
