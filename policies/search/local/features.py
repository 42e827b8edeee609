"""The terms of a surface: a quadratic in the ordered axes, their cubes, and an effect for each choice."""

import numpy as np

from policies.arrays import Floats, Ints
from policies.search.local.region import Region

LEVEL, SLOPES, BOWL, SQUARES, PRODUCTS, CUBES, CHOICES, COMBINATIONS = range(8)  # groups that share a prior
MOST_WITH_PRODUCTS = 24  # ordered axes. Beyond that, the products would take too many runs and too much time
MOST_CHOICES, MOST_COMBINATIONS = 200, 40  # that get a term, of those that were run most


class Features:
    """The terms about a region's centre, with effects for the choices among the points that were `seen`."""

    def __init__(self, region: Region, seen: Floats) -> None:
        self.region, size = region, region.size
        self._products = np.triu_indices(size if size <= MOST_WITH_PRODUCTS else 0, 1)
        self._levels = np.array([region.space.axes[at].levels for at in region.choices], np.int64)
        self._choices = _commonest(self._codes(seen), MOST_CHOICES)
        self._combinations = _commonest(self._combined(seen), MOST_COMBINATIONS * (len(self._levels) > 1))
        counts = [1, size, 1, size, len(self._products[0]), size, len(self._choices), len(self._combinations)]
        self.groups = np.repeat(np.arange(len(counts)), counts)

    def __call__(self, points: Floats) -> Floats:
        """As (point, feature)."""
        region = self.region
        z = region.standardised(points)
        squares = z * z
        # The cubes take up skew, which would otherwise bias the slopes. It mostly lies along the parameters' own axes.
        own = (points - region.centre)[:, region.ordered] / region.spread
        columns = [
            np.ones((len(z), 1)),
            z,
            squares.sum(axis=1, keepdims=True),
            squares,
            z[:, self._products[0]] * z[:, self._products[1]],
            own * own * own / 3,
        ]
        if len(self._levels):
            axes = np.searchsorted(np.cumsum(self._levels), self._choices, side="right")
            columns += [self._codes(points)[:, axes] == self._choices]
            columns += [self._combined(points)[:, None] == self._combinations]
        return np.concatenate(columns, axis=1)

    def slope(self, coefficients: Floats) -> Floats:
        """The gradient at the centre, in the standardised coordinates."""
        return coefficients[self.groups == SLOPES]

    def curvature(self, coefficients: Floats) -> Floats:
        """The Hessian at the centre, in the standardised coordinates."""
        half = np.diag(coefficients[self.groups == SQUARES] + coefficients[self.groups == BOWL])
        half[self._products] = coefficients[self.groups == PRODUCTS]
        return half + half.T

    def unseen_variance(self, rows: Floats, prior: Floats) -> Floats:
        """The prior variance of the effects that these rows of features have no term for."""
        variance = np.zeros(len(rows))
        for group, count in ((CHOICES, len(self._levels)), (COMBINATIONS, 1)):
            if group < len(prior):
                variance += (count - rows[:, self.groups == group].sum(axis=1)) * prior[group]
        return variance

    def _codes(self, points: Floats) -> Ints:
        """A number for each choice of each point, counting through all the axes' choices."""
        places = (points[:, self.region.choices] * self._levels).astype(np.int64)
        return np.asarray(places + np.cumsum(self._levels) - self._levels)

    def _combined(self, points: Floats) -> Ints:
        """A hash of each point's choices, which wraps around."""
        return np.asarray(self._codes(points) @ np.cumprod(np.full(len(self._levels), 1_000_003, np.int64)))


def _commonest(codes: Ints, most: int) -> Ints:
    distinct, counts = np.unique(codes, return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")[:most]]
