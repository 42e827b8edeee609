"""Local surfaces of the objective and the margins, fitted to the contrasts within blocks."""

import numpy as np

from policies.arrays import Flags, Floats
from policies.search.local.blocks import CONTRASTS, LEAST_WEIGHT, Blocks, winsorised
from policies.search.local.features import SLOPES, Features
from policies.search.local.region import Region
from policies.search.local.regression import Fit, Moments, fit

CHUNK = 1000  # blocks whose features are in memory at once
AVERSION = 2.0  # certain failure costs so many times as much as the objective varies over the region


class Surfaces:
    """A fit for each output, in that output's `units`. The objective is output 0, and the margins follow.

    Attributes:
        fits: The objective's is lowered where runs tend to fail.
        scatter: Each output's standard deviation about its surface, within blocks. It holds both noise and misfit.
        noise: The same without the misfit, from blocks that were run twice, and `repeats` is how many those were.
        support: The number of blocks that the fits rest on, by weight.
    """

    def __init__(self, blocks: Blocks, region: Region) -> None:
        weights = blocks.weights(region)
        kept = weights[:, 0] >= LEAST_WEIGHT
        blocks, weights = blocks.only(kept), weights[kept]
        self.region, self.features = region, Features(region, blocks.points.reshape(-1, len(region.centre)))
        self.support = float(weights[:, 0].sum())
        failed = blocks.failures()
        sound = blocks.without(failed)
        sound = sound._replace(outcomes=np.nan_to_num(sound.outcomes))
        sound_weights = weights * ~failed.all(axis=1)[:, None]
        self.fits, self.units, self.scatter = self._fitted(sound, sound_weights)
        self.noise, self.repeats = self._pure_error(sound, sound_weights[:, 0])
        self._anchor(sound, sound_weights[:, 2] * ~failed[:, 0])
        if failed.any():
            self._avoid(blocks, failed, weights)

    def __call__(self, points: Floats) -> Floats:
        """The fitted means, as (point, output). The objective's has an arbitrary offset."""
        return self.features(points) @ np.array([each.mean for each in self.fits]).T

    def errors(self, points: Floats) -> Floats:
        """The standard errors of the fitted margins, as (point, limit)."""
        rows = self.features(points)
        variances = [
            (rows @ each.covariance * rows).sum(axis=1) + self.features.unseen_variance(rows, each.prior)
            for each in self.fits[1:]
        ]
        return np.sqrt(np.maximum(np.reshape(variances, (-1, len(points))).T, 0))

    def sampled(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """So many draws of the means from their posterior, as (draw, point, output)."""
        rows, draws = self.features(points), []
        for each in self.fits:
            variances, directions = np.linalg.eigh(each.covariance)
            errors = rng.standard_normal((count, len(variances))) * np.sqrt(np.maximum(variances, 0)) @ directions.T
            unseen = np.sqrt(self.features.unseen_variance(rows, each.prior))
            draws.append((each.mean + errors) @ rows.T + unseen * rng.standard_normal((count, len(rows))))
        return np.stack(draws, axis=-1)

    @property
    def slope_error(self) -> float:
        """The typical standard error of the objective's slopes."""
        variances = self.fits[0].covariance.diagonal()[self.features.groups == SLOPES]
        return float(np.sqrt(variances.sum() / max(len(variances), 1)))

    def _fitted(self, blocks: Blocks, weights: Floats) -> tuple[list[Fit], Floats, Floats]:
        kinds, strata = np.unique(blocks.kinds(self.region), return_inverse=True)
        origins = np.median(blocks.outcomes[weights[:, 2] >= weights[:, 2].max() / 2, 0], axis=0)
        # Differences come first, so that equal runs give contrasts of exactly 0.
        targets = CONTRASTS @ (blocks.outcomes - blocks.outcomes[:, :1])
        targets[:, 2] += np.sqrt(3) * (blocks.outcomes[:, 0] - origins)
        for stratum, contrast, output in np.ndindex(len(kinds), 3, len(origins)):
            rows = strata == stratum
            targets[rows, contrast, output] = winsorised(targets[rows, contrast, output], weights[rows, contrast])
        units = _units(targets, weights, origins)
        targets = np.clip(targets, -1e12 * units, 1e12 * units) / units * (weights > 0)[..., None]
        size, count = len(self.features.groups), 3 * len(kinds)
        gram, cross = np.zeros((count, size, size)), np.zeros((count, size, len(units)))
        squares, totals = np.zeros((count, len(units))), np.zeros((2, count))
        for stratum in range(len(kinds)):
            members, own = np.flatnonzero(strata == stratum), slice(3 * stratum, 3 * stratum + 3)
            for rows in np.array_split(members, -(-len(members) // CHUNK)):
                terms = self.features(blocks.points[rows].reshape(3 * len(rows), -1)).reshape(len(rows), 3, size)
                contrasts = CONTRASTS @ (terms - terms[:, :1])
                contrasts[:, 2] += np.sqrt(3) * terms[:, 0]
                roots = np.sqrt(weights[rows])[..., None]
                x, y = (contrasts * roots).transpose(1, 0, 2), (targets[rows] * roots).transpose(1, 0, 2)
                gram[own] += [each.T @ each for each in x]
                cross[own] += x.transpose(0, 2, 1) @ y
                squares[own] += np.square(y).sum(axis=1)
                totals[:, own] += weights[rows].sum(axis=0), np.square(weights[rows]).sum(axis=0)
        references = np.arange(count) // 3 * 3
        fits = []
        for output, origin in enumerate(origins / units):
            fits.append(
                fit(Moments(gram, cross[..., output], squares[:, output], *totals), self.features.groups, references)
            )
            fits[-1].mean[0] += origin * (output > 0 or len(origins) == 0)
        self.is_flat = not targets[:, :2].any()
        self._finest = kinds[0]
        return fits, units, np.sqrt([each.noise[:2].mean() for each in fits])

    def _pure_error(self, blocks: Blocks, weights: Floats) -> tuple[Floats, float]:
        later = np.flatnonzero(blocks.is_repeat & (blocks.kinds(self.region) == self._finest))
        changes = blocks.outcomes[later] - blocks.outcomes[later - 1]
        changes = np.clip(CONTRASTS[:2] @ (changes - changes[:, :1]), -1e6 * self.units, 1e6 * self.units) / self.units
        repeats = float(weights[later].sum())
        return np.sqrt(weights[later] @ np.square(changes).sum(axis=1) / (4 * repeats + 1e-9)), repeats

    def _anchor(self, blocks: Blocks, weights: Floats) -> None:
        """Shift each margin's surface to the runs at the centre, as far as they show that it misses them."""
        if len(self.fits) == 1:
            return
        weights = weights / (1 + self.region.distances(blocks.points[:, 0]) / 0.1) ** 2
        weights = weights * (blocks.points[:, 0] == self.region.centre)[:, self.region.choices].all(axis=1)
        if not weights.any():
            return
        rows = np.argsort(-weights, kind="stable")[: 10 * CHUNK]
        weights = weights[rows] / weights[rows].sum()
        residuals = (blocks.outcomes[rows, 0] / self.units - self(blocks.points[rows, 0]))[:, 1:]
        misses = weights @ residuals
        variances = (weights @ np.square(residuals - misses)) * (weights @ weights)
        for each, miss, variance in zip(self.fits[1:], misses, variances, strict=True):
            share = max(0, 1 - 2 * variance / (miss**2 + 1e-300))
            each.mean[0] += share * miss
            each.covariance[0, 0] += share * variance

    def _avoid(self, blocks: Blocks, failed: Flags, weights: Floats) -> None:
        """Failures get a surface of their own, which the ridge flattens if they come at random."""
        is_flat, finest = self.is_flat, self._finest
        (risk,), (unit,), _ = self._fitted(blocks._replace(outcomes=failed[..., None].astype(float)), weights)
        self.is_flat, self._finest = is_flat, finest
        self.fits[0].mean[1:] -= AVERSION * unit * risk.mean[1:]


def _units(targets: Floats, weights: Floats, origins: Floats) -> Floats:
    """For each output, the root mean square of its contrasts within blocks, or else any size that it has."""
    sizes = np.abs(targets[:, :2] * np.sqrt(weights[:, :2, None])).reshape(-1, len(origins))
    largest = np.maximum(sizes.max(axis=0), 1e-300)
    within = largest * np.sqrt(np.square(sizes / largest).sum(axis=0) / (weights[:, :2].sum() + 1e-9))
    overall = np.maximum(np.abs(targets[:, 2]).max(axis=0), np.abs(origins))
    return np.where(within > 0, np.maximum(within, 1e-14 * overall), np.where(overall > 0, overall, 1.0))
