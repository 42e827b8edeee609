"""How the region changes shape: it is as wide in each direction as the noise needs, and as the surfaces can fit."""

import numpy as np

from policies.arrays import Floats
from policies.search.local.step import Step

DEPTH = 1.0  # of the bowl at the region's points, beside the scatter, at which the region keeps its size
SMOOTH_DEPTH = 0.6  # the same where a narrower region measures the slopes just as well
PLENTY = 30  # blocks for each axis, beyond which that depth falls
FEW = 4  # blocks for each axis, below which the region shrinks more slowly
PACE = 0.35  # the most that the logarithm of a width changes, for each new block per axis
TURNING = 0.8  # of that pace, for the shape
SHRINKING = -0.7  # the most growth where the surfaces do not fit
EXCESS = 3.0  # of the scatter over the centre's own noise, beyond which the region reaches too far
LIMIT_SLOPE = 2.0  # a margin's slope counts so many times as depth, because its level must be right as well


def stretch(step: Step, reached: Floats, blocks: int) -> Floats:
    """The next covariance in the standardised coordinates, after so many new blocks and a step to `reached`."""
    surfaces, region = step.surfaces, step.region
    size = region.size
    # A round that adds little to what is known changes the region little.
    pace = PACE * min(blocks / size, 1.5) * min(np.sqrt(3 * blocks / surfaces.support), 1)
    if surfaces.is_flat:
        return np.asarray(np.exp(2 * pace) * np.eye(size))
    multipliers = step.multipliers
    scatter = step.scatter
    depths, directions = np.linalg.eigh(_depths(step, multipliers, reached))
    depths = np.maximum(depths, 0) + 0.1 * depths.mean() + step.damping / 4 + 1e-12
    # Bias falls with the width and error with the runs, so the depth that balances them falls too.
    wanted = (
        (SMOOTH_DEPTH if surfaces.is_smooth else DEPTH) * scatter * (1 + surfaces.support / (PLENTY * size)) ** (-1 / 3)
    )
    growth = np.clip(np.log(wanted / depths.sum()), -1, 1)
    if step.misfits:
        growth = min(growth, SHRINKING)
    is_at_edge = region.distances(reached) * size > 0.8 * step.radius**2
    gain = np.diff(surfaces(np.array([region.centre, reached])) @ multipliers)[0]
    if is_at_edge and gain > 2 * scatter:
        growth = 1
    elif surfaces.excess > EXCESS and not step.misfits:
        # Where a model blows up, so does its noise, which hides the misfit and would keep the region wide.
        growth = min(growth, SHRINKING)
    elif is_at_edge:
        growth = max(growth, 0)
    elif growth < 0:
        growth *= min(1, surfaces.support / (FEW * (size + 1)))
    turns = np.log(depths).mean() - np.log(depths)
    return np.asarray((directions * np.exp(2 * pace * (growth + TURNING * np.clip(turns, -1, 1)))) @ directions.T)


def _depths(step: Step, multipliers: Floats, reached: Floats) -> Floats:
    """A matrix that says how much is lost by going one spread in each direction."""
    region = step.region
    bends, directions = np.linalg.eigh(np.tensordot(multipliers, step.curvatures, 1))
    depths = (directions * np.abs(bends) / 2) @ directions.T
    for multiplier, slope in zip(multipliers[1:], step.slopes[1:], strict=True):
        depths += LIMIT_SLOPE * multiplier * np.outer(slope, slope) / (np.linalg.norm(slope) + 1e-12)
    on_bound = (np.abs(region.ends - reached[region.ordered]) < 1e-12).any(axis=0) & ~region.is_coarse
    normals = (region.shape / region.spread)[:, on_bound]
    slopes = (multipliers @ step.slopes @ region.inverse * region.spread)[on_bound]
    depths += (normals * np.abs(slopes) / 4) @ normals.T
    if region.is_coarse.any() and not region.is_coarse.all():
        # The coarse axes cannot shrink, and the finer ones must not shrink in their place.
        fine = ~region.is_coarse
        usual = depths.diagonal()[fine].mean()
        shrink = np.where(fine, 1, np.sqrt(np.minimum((usual + 1e-12) / (depths.diagonal() + 1e-12) * 3, 1)))
        depths = depths * np.outer(shrink, shrink)
    return np.asarray(depths)
