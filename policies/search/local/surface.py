"""Local surfaces of the objective and the margins, fitted to the contrasts within blocks."""

import numpy as np
from scipy.special import fdtri

from policies.arrays import Flags, Floats
from policies.search.local.blocks import CONTRASTS, LEAST_WEIGHT, Blocks
from policies.search.local.features import SLOPES, Features
from policies.search.local.fitting import CHUNK, fitted
from policies.search.local.noise import Noise, noise_of
from policies.search.local.region import Region

MISFIT_LEVEL, MISFIT_RATIO = 0.02, 2.0  # of the test for lack of fit, and the least F that matters
SMOOTH = 0.55  # the curvature contrast's variance beside the slope contrast's, below which the noise is mostly slope
LEAST_SCATTER = 0.6  # of a margin, beside its noise from run to run
AVERSION = 6.0  # certain failure costs so many times as much as the objective varies over the region
OF_FAILURES = Noise(spread=np.ones(1), spike=np.ones(1), floor=np.zeros(1), mishap=np.ones(1))  # none is a freak


class Surfaces:
    """A fit for each output, in that output's `units`. The objective is output 0, and the margins follow.

    Attributes:
        fits: The objective's is lowered where runs tend to fail.
        scatter: Each output's standard deviation about its surface, within blocks. It holds both noise and misfit.
        run_noise: Each output's standard deviation from one replication to another.
        excess: The objective's scatter over its run noise. Above 1, the region reaches where the model is wilder.
        mishap: For each output, the size of the worst rare event at the centres. It is not in `units`.
        misfits: Which outputs' surfaces miss their runs by more than noise would.
        is_exact: Whether repeated blocks have the same contrasts, so that there is no noise to average out.
        is_flat: Whether the runs within every block were all equal.
        is_smooth: Whether a replication mostly tilts the objective, so that narrow blocks measure slopes as well.
        support: The number of blocks that the fits rest on, by weight.
    """

    def __init__(self, blocks: Blocks, region: Region) -> None:
        weights, at_centres = blocks.weights(region), noise_of(blocks)
        kept = weights[:, 0] >= LEAST_WEIGHT
        blocks, weights = blocks.only(kept), weights[kept]
        self.region, self.features = region, Features(region, blocks.points.reshape(-1, len(region.centre)))
        self.support = float(weights[:, 0].sum())
        failed = np.isnan(blocks.outcomes[..., 0])
        sound, is_void = blocks.without(failed), np.asarray(failed.all(axis=1))
        sound = sound._replace(outcomes=np.where(is_void[:, None, None], 0, sound.outcomes))
        sound_weights = weights * ~is_void[:, None]
        self.fits, self.units, self.is_flat = fitted(sound, sound_weights, self.features, at_centres)
        strata, members = np.unique(sound.strata(region), return_inverse=True)
        self._finest = strata[0] // 2
        shares = (np.bincount(members, sound_weights[:, 0]) + 1e-9) * (strata // 2 == self._finest)
        noise = np.array([each.noise.reshape(-1, 3) for each in self.fits])
        self.scatter = np.sqrt(noise[..., :2].mean(axis=2) @ shares / shares.sum())
        self.run_noise = np.minimum(at_centres.spread, 1e6 * self.units) / self.units
        # A margin of 0 or 1 looks free of noise in a region where it happens to be all 1s.
        self.scatter[1:] = np.maximum(self.scatter[1:], LEAST_SCATTER * self.run_noise[1:])
        self.is_smooth = bool(strata[0] % 2 == 0 and noise[0, 0, 1] < SMOOTH * noise[0, 0, 0])
        self.misfits, self.is_exact = self._lack_of_fit(sound, sound_weights[:, 0])
        self.mishap = at_centres.mishap
        # A misfit is no reason to shrink the region while rare events matter more.
        self.misfits &= self.scatter * self.units > 1.1 * at_centres.floor
        self.is_exact &= not at_centres.floor.any()
        self.excess = float(self.scatter[0] / self.run_noise[0]) if self.run_noise[0] else 0.0
        self._anchor(sound, sound_weights[:, 2] * ~failed[:, 0])
        self.has_failures = bool(failed.any())
        if self.has_failures:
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
        least = self.run_noise[1:] ** 2 / (1.5 * self.support)
        return np.sqrt(np.maximum(np.reshape(variances, (-1, len(points))).T, least))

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
    def slope_errors(self) -> Floats:
        """The typical standard error of each output's slopes."""
        variances = np.array([each.covariance.diagonal()[self.features.groups == SLOPES] for each in self.fits])
        return np.asarray(np.sqrt(variances.sum(axis=1) / max(self.region.size, 1)))

    def _lack_of_fit(self, blocks: Blocks, weights: Floats) -> tuple[Flags, bool]:
        """`misfits` and `is_exact`, by an F test: a block and its repeat share the misfit, but not the noise."""
        later = np.flatnonzero(blocks.is_repeat & (blocks.kinds(self.region) == self._finest))[-CHUNK:]
        rows = np.concatenate([later - 1, later])
        observed = blocks.outcomes[rows] - blocks.outcomes[rows, :1]
        observed = np.clip(observed, -1e6 * self.units, 1e6 * self.units) / self.units
        expected = self(blocks.points[rows].reshape(-1, len(self.region.centre))).reshape(observed.shape)
        first, second = np.split(CONTRASTS[:2] @ (observed - expected), 2)
        # Outputs of 0 or 1 often tie throughout, which says nothing about their noise.
        counted = weights[later, None] * np.logical_or(*np.split(observed.any(axis=1), 2))
        shared, own = ((counted * np.square(each).sum(axis=1)).sum(axis=0) for each in (first + second, first - second))
        freedom = 2 * counted.sum(axis=0)
        least = np.maximum(freedom, 1)
        critical = np.maximum(fdtri(least, least, 1 - MISFIT_LEVEL), MISFIT_RATIO)
        return (freedom >= 1) & (shared >= own * critical), bool(len(later) and (own <= 1e-12 * freedom).all())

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
        failures = blocks._replace(outcomes=failed[..., None].astype(float))
        (risk,), (unit,), _ = fitted(failures, weights, self.features, OF_FAILURES)
        self.fits[0].mean[1:] -= AVERSION * unit * risk.mean[1:]
