"""Blocks of three runs on one replication: the centre of the time, and two points about it."""

from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.local.region import Region

# The rows are orthonormal. They measure slope, curvature and level, and only the level keeps what the runs share.
CONTRASTS = np.array([[0, 1, -1], [-2, 1, 1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])
FINE, COARSE, CHOICE = range(3)  # kinds of block: what its points differ in
KERNEL = 3.0  # the squared distance, beside that of the region's own points, at which a block has half its weight
LEAST_WEIGHT = 1e-3
OTHER_CHOICE = 0.2  # the weight of what was learnt about the ordered axes under a choice that has since changed
CHOICE_REACH = 0.05  # what was learnt about the choices holds this far along each ordered axis


class Blocks(NamedTuple):
    """Blocks in the order in which they were run."""

    points: Floats  # (block, 3, axis)
    outcomes: Floats  # (block, 3, output): the objective and then the margins, or NaN
    is_repeat: Flags  # whether it has the points of the block before

    def joined(self, later: "Blocks") -> "Blocks":
        return Blocks(*(np.concatenate(parts) for parts in zip(self, later, strict=True)))

    def only(self, kept: Flags) -> "Blocks":
        return Blocks(self.points[kept], self.outcomes[kept], (self.is_repeat & np.roll(kept, 1))[kept])

    def kinds(self, region: Region) -> Ints:
        differs = (self.points != self.points[:, :1]).any(axis=1)
        is_coarse = differs[:, region.ordered[region.is_coarse]].any(axis=1) | region.is_coarse.all()
        return np.where(differs[:, region.choices].any(axis=1), CHOICE, np.where(is_coarse, COARSE, FINE))

    def strata(self, region: Region) -> Ints:
        """Twice each block's kind, plus 1 if its points are not opposite, since that changes its contrasts' noise."""
        one, other = (self.points[:, 1:] - self.points[:, :1])[..., region.ordered].transpose(1, 0, 2) @ region.inverse
        is_open = np.square(one + other).sum(axis=1) > np.square(one - other).sum(axis=1) / 4
        return np.asarray(2 * self.kinds(region) + is_open)

    def weights(self, region: Region) -> Floats:
        """How much each contrast says about this region, as (block, 3)."""
        near = 1 / (1 + (region.distances(self.points).max(axis=1) / KERNEL) ** 4)
        changed = (self.points[:, 0] != region.centre)[:, region.choices].sum(axis=1)
        weights = np.repeat((near * OTHER_CHOICE**changed)[:, None], 3, axis=1)
        if len(region.choices):
            away = np.square((self.points[:, 0] - region.centre)[:, region.ordered]).sum(axis=1) / max(region.size, 1)
            of_choices = self.kinds(region) == CHOICE
            weights[of_choices, :2] = np.maximum(near, 1 / (1 + (away / CHOICE_REACH**2) ** 2))[of_choices, None]
            weights[of_choices, 2] = near[of_choices]
        return np.asarray(weights / max(weights.max(), 1e-300))

    def without(self, failed: Flags) -> "Blocks":
        """With a copy of a sound run from its block in place of each failed run, which keeps the contrasts true."""
        source = np.where(failed, failed.argmin(axis=1)[:, None], np.arange(3))
        rows = np.arange(len(source))[:, None]
        is_whole = ~failed.any(axis=1)
        is_repeat = self.is_repeat & is_whole & np.roll(is_whole, 1)
        return Blocks(self.points[rows, source], self.outcomes[rows, source], is_repeat)
