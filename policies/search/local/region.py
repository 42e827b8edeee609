"""The trust region: an ellipsoid over the ordered axes, about a point that can be run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.space import Space

WIDEST, NARROWEST = 0.3, 3e-6  # of the spread along an axis. Reals are rounded to about a millionth
LEAST_STEPS = 0.6  # of the spread along an axis with levels, so that the neighbouring levels are still run
TOWARDS_BOUND = 0.45  # of the way that a point may go, because models blow up at their bounds
NEAR_BOUND = 0.15  # of the spread, within which it may go all the way


@dataclass(frozen=True, eq=False)
class Region:
    """Points are drawn about `centre` with the given covariance, which has a row for each ordered axis."""

    space: Space
    centre: Floats
    covariance: Floats

    @classmethod
    def about(cls, space: Space, centre: Floats, spread: float) -> "Region":
        """A ball."""
        size = sum(not axis.is_choice for axis in space.axes)
        return cls(space, centre, spread**2 * np.eye(size)).moved(centre)

    @cached_property
    def ordered(self) -> Ints:
        return np.flatnonzero([not axis.is_choice for axis in self.space.axes])

    @cached_property
    def choices(self) -> Ints:
        return np.flatnonzero([axis.is_choice for axis in self.space.axes])

    @property
    def size(self) -> int:
        """The number of ordered axes."""
        return len(self.covariance)

    @cached_property
    def spread(self) -> Floats:
        return np.asarray(np.sqrt(self.covariance.diagonal()), float)

    @cached_property
    def shape(self) -> Floats:
        """The symmetric root of the covariance, which of all roots turns the axes least."""
        variances, directions = np.linalg.eigh(self.covariance)
        return (directions * np.sqrt(np.maximum(variances, NARROWEST**2 / 4))) @ directions.T

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.shape))

    @cached_property
    def steps(self) -> Floats:
        """How far apart each ordered axis's levels are at the centre, or 0 for a real."""
        steps = np.zeros(self.size)
        for at, place in enumerate(self.ordered):
            if (axis := self.space.axes[place]).step:
                value = axis.to_values(self.centre[place])
                around = np.clip(value + np.array([-1, 0, 1]) * axis.step, axis.low, axis.high)
                steps[at] = np.diff(axis.to_unit(around)).max()
        return steps

    @cached_property
    def is_coarse(self) -> Flags:
        """Which ordered axes have levels so far apart that the region cannot shrink along them."""
        return self.steps >= self.spread

    @cached_property
    def ends(self) -> Floats:
        """The first and last points of each ordered axis, as (2, axis)."""
        ends = np.array([(axis.low, axis.high) for axis in self.space.axes], float).T
        return self.space.to_points(ends)[:, self.ordered]

    def box(self, caution: float = 1.0) -> tuple[Floats, Floats]:
        """The least and greatest offsets from the centre along each ordered axis. A `caution` over 1 narrows them."""
        room = np.abs(self.ends - self.centre[self.ordered])
        is_near = room <= NEAR_BOUND / caution**4 * self.spread
        room = np.where(is_near, room, np.minimum(room, np.maximum(TOWARDS_BOUND / caution * room, self.steps)))
        return -room[0], room[1]

    def standardised(self, points: Floats) -> Floats:
        """Coordinates in which the region is a ball, with a spread of 1 in each direction."""
        return (points - self.centre)[..., self.ordered] @ self.inverse

    def distances(self, points: Floats) -> Floats:
        """Squared distances from the centre, on a scale on which the region's own points are at about 1."""
        return np.asarray(np.square(self.standardised(points)).sum(axis=-1) / max(self.size, 1))

    def shifted(self, offsets: Floats) -> Floats:
        """The points at these offsets along the ordered axes, snapped."""
        points = np.tile(self.centre, (*offsets.shape[:-1], 1))
        points[..., self.ordered] += offsets
        return self.space.snap(points)

    def moved(self, centre: Floats, stretch: Floats | None = None) -> "Region":
        """The region about another centre. `stretch` is the new covariance in the standardised coordinates."""
        covariance = self.covariance if stretch is None else self.shape @ stretch @ self.shape
        cut = np.minimum(WIDEST / np.sqrt(covariance.diagonal()), 1)
        region = replace(self, centre=centre, covariance=covariance * np.outer(cut, cut))
        # The floor is on the spread with the other axes held still, so that a step along one axis stays in reach.
        least = np.maximum(LEAST_STEPS * region.steps, NARROWEST)
        lacking = np.maximum(least**2 - 1 / np.square(region.inverse).sum(axis=0), 0)
        return replace(region, covariance=region.covariance + np.diag(lacking)) if lacking.any() else region
