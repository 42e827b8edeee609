"""Where to run next: pairs of points on opposite sides of the centre, and points with other choices."""

from collections.abc import Callable

import numpy as np

from policies.arrays import Flags, Floats
from policies.search.local.region import Region

Usable = Callable[[Floats], Flags]  # which snapped points meet `where` and have never failed


def pairs(region: Region, count: int, opened: float, usable: Usable, rng: np.random.Generator) -> Floats:
    """So many pairs, as (pair, 2, axis). A point that cannot be run gives way to another from the region.

    The part `opened` of them are at right angles instead of opposite, and so measure two slopes instead of one.
    """
    points = _drawn(region, count, opened, rng).reshape(2 * count, -1)
    missing = np.flatnonzero(~usable(points))
    if len(missing):
        spare = _drawn(region, min(20 + 4 * len(missing), 2000), 0, rng).reshape(-1, points.shape[1])
        spare = rng.permutation(spare[usable(spare) & (spare != region.centre).any(axis=1)])[: len(missing)]
        points[missing[: len(spare)]], missing = spare, missing[len(spare) :]
    if len(missing):
        reach = np.zeros(points.shape[1])
        reach[region.ordered] = 3 * region.spread
        origins = np.tile(region.centre, (len(missing), 1))
        points[missing] = region.space.walk(rng, origins, reach, 6 + 2 * region.size)
    return points.reshape(count, 2, -1)


def _drawn(region: Region, count: int, opened: float, rng: np.random.Generator) -> Floats:
    size = region.size
    is_open = rng.random(count) < opened * (size > 1)
    total = count + int(is_open.sum())
    # Orthogonal directions measure every slope with the fewest points.
    frames = np.linalg.qr(rng.standard_normal((-(-total // size), size, size)))[0]
    directions = frames.transpose(0, 2, 1).reshape(-1, size)[:total] * rng.choice([-1, 1], (total, 1))
    offsets = directions * np.sqrt(size) * rng.uniform(0.6, 1.3, (total, 1)) @ region.shape
    grid = np.where(region.steps > 0, region.steps, 1.0)
    offsets = np.where(region.is_coarse, np.floor(offsets / grid + rng.random(offsets.shape)) * grid, offsets)
    last = np.cumsum(1 + is_open) - 1
    offsets = np.stack([offsets[last - is_open], offsets[last] * np.where(is_open, 1, -1)[:, None]], axis=1)
    if not region.is_coarse.all():
        # Whole steps would drown the effects of the finer axes, so half of the pairs take none.
        offsets *= ~(region.is_coarse & (rng.random((count, 1, 1)) < 0.5))
    inside = np.clip(offsets, *region.box())
    # Clipping can push a point far out of a region that is thin and aslant, so such a point is drawn back in.
    before, after = (np.linalg.norm(each @ region.inverse, axis=-1, keepdims=True) for each in (offsets, inside))
    return region.shifted(inside * np.minimum(1.2 * before / (after + 1e-12), 1))


def other_choices(region: Region, count: int, usable: Usable, rng: np.random.Generator) -> Floats:
    """Up to so many different points that are the centre but for a few choices."""
    levels = np.array([region.space.axes[at].levels for at in region.choices])
    rates = rng.choice([1, 2, max(2, len(levels) / 2)], (count, 1)) / len(levels)
    changes = rng.random((count, len(levels))) < rates
    changes[np.arange(count), rng.integers(len(levels), size=count)] = True
    points = np.tile(region.centre, (count, 1))
    points[:, region.choices] = np.where(changes, rng.random(changes.shape), region.centre[region.choices])
    points[:, region.choices] = region.space.snap(points)[:, region.choices]
    points = np.unique(points, axis=0)
    return np.asarray(points[usable(points) & (points != region.centre).any(axis=1)])
