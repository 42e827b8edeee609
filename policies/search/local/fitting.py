"""From blocks to a regression: their contrasts, on a scale of about 1, with the wildest pulled in."""

import numpy as np

from policies.arrays import Floats, Ints
from policies.search.local.blocks import CONTRASTS, Blocks
from policies.search.local.features import Features
from policies.search.local.noise import Noise
from policies.search.local.regression import Fit, Moments, fit

CHUNK = 1000  # blocks whose features are in memory at once


def fitted(blocks: Blocks, weights: Floats, features: Features, noise: Noise) -> tuple[list[Fit], Floats, bool]:
    """A fit to each output, the units that they are in, and whether the runs within every block were all equal.

    Each contrast of each of the blocks' strata has a noise of its own. So levels count for little where a replication
    shifts all of its runs together, and in full where it does not.
    """
    strata = np.unique(blocks.strata(features.region), return_inverse=True)[1]
    origins = np.median(blocks.outcomes[weights[:, 2] >= weights[:, 2].max() / 2, 0], axis=0)
    targets = contrasts(blocks.outcomes, origins)
    for stratum, contrast, output in np.ndindex(strata.max() + 1, 3, len(origins)):
        rows, spike = strata == stratum, noise.spike.item(output)
        targets[rows, contrast, output] = winsorised(targets[rows, contrast, output], weights[rows, contrast], spike)
    units = _units(targets, weights, origins, noise.floor)
    targets = np.clip(targets, -1e12 * units, 1e12 * units) / units
    moments = _moments(blocks.points, targets, weights, strata, features)
    floors = np.square(noise.floor / units)
    fits = [
        fit(each, features.groups, np.arange(len(each.gram)) // 3 * 3, floor)
        for each, floor in zip(moments, floors, strict=True)
    ]
    for each, origin in zip(fits[1:], (origins / units)[1:], strict=True):
        each.mean[0] += origin
    return fits, units, not targets[:, :2].any()


def contrasts(runs: Floats, origin: Floats | float = 0.0) -> Floats:
    """Of an array of (block, 3, column). Differences come first, so that equal runs give exactly 0."""
    result = CONTRASTS @ (runs - runs[:, :1])
    result[:, 2] += np.sqrt(3) * (runs[:, 0] - origin)
    return np.asarray(result)


def winsorised(values: Floats, weights: Floats, spike: float) -> Floats:
    """Pull in the few that dwarf the rest. Those that recur, or are like the centres' `spike`, belong to the mean."""
    sizes = np.abs(values) * np.sqrt(weights)
    ranked = np.sort(sizes[sizes > 0])
    if len(ranked) < 4:
        return values
    usual = ranked[len(ranked) * 2 // 3 - 1]
    limit = max((3 + np.sqrt(weights.sum())) * usual, 2 * ranked[-4], 2 * spike)
    return np.asarray(values * (limit / np.maximum(sizes, limit)))


def _units(targets: Floats, weights: Floats, origins: Floats, least: Floats) -> Floats:
    """For each output, the root mean square of its contrasts within blocks, or else any size that it has."""
    sizes = np.abs(targets[:, :2] * np.sqrt(weights[:, :2, None])).reshape(-1, len(origins))
    largest = np.maximum(sizes.max(axis=0), 1e-300)
    within = largest * np.sqrt(np.square(sizes / largest).sum(axis=0) / (weights[:, :2].sum() + 1e-9))
    within = np.maximum(within, least)
    overall = np.maximum(np.abs(targets[:, 2] * weights[:, 2:]).max(axis=0), np.abs(origins))
    return np.where(within > 0, np.maximum(within, 1e-14 * overall), np.where(overall > 0, overall, 1.0))


def _moments(points: Floats, targets: Floats, weights: Floats, strata: Ints, features: Features) -> list[Moments]:
    """For each output."""
    count, size, outputs = 3 * (strata.max() + 1), len(features.groups), targets.shape[2]
    gram, cross = np.zeros((count, size, size)), np.zeros((count, size, outputs))
    squares, totals = np.zeros((count, outputs)), np.zeros((2, count))
    for stratum in range(count // 3):
        members, own = np.flatnonzero(strata == stratum), slice(3 * stratum, 3 * stratum + 3)
        for rows in np.array_split(members, -(-len(members) // CHUNK)):
            terms = features(points[rows].reshape(3 * len(rows), -1)).reshape(len(rows), 3, size)
            roots = np.sqrt(weights[rows])[..., None]
            x, y = (contrasts(terms) * roots).transpose(1, 0, 2), (targets[rows] * roots).transpose(1, 0, 2)
            gram[own] += [each.T @ each for each in x]
            cross[own] += x.transpose(0, 2, 1) @ y
            squares[own] += np.square(y).sum(axis=1)
            totals[:, own] += weights[rows].sum(axis=0), np.square(weights[rows]).sum(axis=0)
    return [Moments(gram, cross[..., output], squares[:, output], *totals) for output in range(outputs)]
