"""Differential evolution on the surfaces, for the levels and the `where` that a gradient cannot see."""

from collections.abc import Callable

import numpy as np

from policies.arrays import Floats
from policies.search.local.design import Usable
from policies.search.local.region import Region

GENERATIONS, CHILDREN, PARENTS = 6, 150, 12


def evolved(
    region: Region,
    offsets: Floats,
    box: tuple[Floats, Floats],
    furthest: float,
    merit: Callable[[Floats], Floats],
    usable: Usable,
    rng: np.random.Generator,
) -> Floats:
    """The point of most merit that can be run, within the `box` and a distance of `furthest`.

    It begins from the `offsets`, of which the first is the best guess. If that can be run, little is left to find.
    """
    points, merits = np.zeros((0, len(region.centre))), np.zeros(0)
    for generation in range(GENERATIONS // 2 if usable(region.shifted(offsets[:1]))[0] else GENERATIONS):
        new = region.shifted(np.clip(offsets, box[0] - 1e-15, box[1] + 1e-15))
        new = new[usable(new) & (region.distances(new) <= furthest)]
        if len(new):
            points, merits = np.concatenate([points, new]), np.concatenate([merits, merit(new)])
            # Among equals the first wins, and points of equal merit are mostly the same point.
            kept = np.unique(-merits, return_index=True)[1][:PARENTS]
            points, merits = points[kept], merits[kept]
        parents = (points - region.centre)[:, region.ordered] if len(points) else np.zeros((1, region.size))
        offsets = _children(region, parents, 0.6**generation, rng)
    return np.asarray(points[0] if len(points) else region.centre)


def _children(region: Region, parents: Floats, scale: float, rng: np.random.Generator) -> Floats:
    base, first, second = parents[rng.integers(len(parents), size=(3, CHILDREN))]
    base[::2] = parents[0]
    crossed = (first - second) * rng.choice([0.5, 1, 1], (CHILDREN, 1))
    jolted = scale * rng.standard_normal(base.shape) @ region.shape * ~region.is_coarse
    # One axis moves, or two trade the same number of levels, as a sum that is fixed would need.
    traded, rows = np.zeros_like(base), np.arange(CHILDREN)
    up, down = rng.integers(region.size, size=(2, CHILDREN))
    strides = np.where(region.steps > 0, region.steps, scale * region.spread)
    lengths = np.ceil(rng.random(CHILDREN) ** 2 * (region.spread / strides)[up]) * rng.choice([-1, 1], CHILDREN)
    traded[rows, down] = -strides[down] * lengths * (rng.random(CHILDREN) < 0.6)
    traded[rows, up] = strides[up] * lengths
    kinds = rng.integers(3, size=(CHILDREN, 1))
    return np.asarray(base + np.where(kinds == 0, crossed, np.where((kinds == 1) & jolted.any(), jolted, traded)))
