"""Intervals for means that still cover when sampling stops as soon as they are narrow enough.

The rule is that of Chow and Robbins (1965), with a wider interval. After n runs of variance s², at error α, its
half width is `sqrt(INFLATION · t²s²/n + (D · ln(2/α) / n)²)`. Runs that lie D from the mean could have stayed unseen
with a share of up to ln(2/α)/n, and the second term is how far they would move it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.beliefs.runs import Runs, Samples
from policies.setting import Setting

INFLATION = 1.1  # of the variance, since sampling tends to stop when that looks small
FEW_EVENTS = 8.0  # D doubles where only this many runs carry the mean
UNSEEN_SHARE = 0.1  # of the error, for an event of share `rarest` that has not shown by the floor
FEWEST_RUNS = 10  # for the floor, however large `rarest` is
CLEAR_OF_ZERO = 3.0  # further standard errors from 0, before a share of the mean counts as reached
MOST_RUNS = 1e15


@dataclass(frozen=True)
class Target:
    """The half width to reach, and the output's declared bounds, signed as the runs are."""

    half_width: float = math.inf
    is_relative: bool = False  # whether that is a share of the mean
    bounds: tuple[float, float] | None = None

    @property
    def is_exact(self) -> bool:
        """Bounds that leave no room say that each system always gives one value, though not which."""
        return self.bounds is not None and self.bounds[0] == self.bounds[1]


class Intervals(NamedTuple):
    """The first four are (replication, alternative), and are about the worst scenario. NaN is unknown."""

    worst: Ints  # the system
    mean: Floats
    half_width: Floats
    is_precise: Flags
    needed: Floats  # (replication, system): the runs that each seems to need in all. It is its count once it is done
    is_constant: Flags  # by replication: no system has varied, and there are no bounds to say how far one could


def floor_of(setting: Setting, target: Target) -> int:
    """The fewest runs of a system that can be called precise. Bounds replace `rarest`, unless that was given."""
    if target.is_exact or (target.bounds is not None and not setting.floor_for_all):
        return 2
    return max(math.ceil(math.log(UNSEEN_SHARE * _error(setting)) / math.log1p(-setting.rarest)), FEWEST_RUNS)


def rarest_seen(runs: int, setting: Setting) -> float:
    """The share of the rarest event that this many runs allow for. It inverts `floor_of`."""
    return -math.expm1(math.log(UNSEEN_SHARE * _error(setting)) / max(runs, 1))


def look(runs: Runs, setting: Setting, target: Target) -> Intervals:
    """`intervals_of` these runs, kept until more are added."""
    if target not in runs.derived:
        runs.derived[target] = intervals_of(runs.samples, setting, target)
    found: Intervals = runs.derived[target]
    return found


def intervals_of(samples: Samples, setting: Setting, target: Target) -> Intervals:
    """Each alternative's interval at `setting.confidence`. It reads only summaries, and no single run."""
    from scipy.special import ndtri, stdtrit  # imported late, to keep the start quick

    count, error, shape = samples.count, _error(setting), (len(samples.count), -1, setting.scenarios)
    runs, z = np.maximum(count, 2), -ndtri(error / 2)
    distinct, places = np.unique(runs, return_inverse=True)
    t = stdtrit(distinct - 1, 1 - error / 2)[places].reshape(runs.shape)
    spread = np.sqrt(INFLATION * samples.squares / (runs - 1))
    tail = math.log(2 / error) * _reach(samples, target)
    is_constant = np.asarray(~(samples.high > samples.low).any(axis=1) & (target.bounds is None))
    width = np.where(count > 1, np.hypot(t * spread / np.sqrt(runs), tail / runs), np.nan)

    # A scenario that seems better than the worst one may have an interval that is wider by as much.
    means = np.where(count > 0, samples.mean, np.inf).reshape(shape)
    mean = np.where(count.reshape(shape).any(axis=2), means.min(axis=2), np.nan)
    lead = np.where(count > 0, (means - mean[..., None]).reshape(count.shape), 0)
    allowed = np.repeat(_allowed(mean, target, z), setting.scenarios, axis=1) + lead

    floor = floor_of(setting, target)
    is_done = (width <= allowed) & (count >= floor)
    needed = np.clip(_runs_for(z * spread, tail, allowed), np.maximum(count + 1, floor), MOST_RUNS)
    half_width = np.where(is_constant[:, None], np.nan, (width - lead).reshape(shape).max(axis=2))
    is_precise = is_done.reshape(shape).all(axis=2) & ~is_constant[:, None]
    worst = means.argmin(axis=2) + setting.scenarios * np.arange(means.shape[1])
    return Intervals(worst, mean, half_width, is_precise, np.where(is_done, count, needed), is_constant)


def _error(setting: Setting) -> float:
    """For each system. The interval of a worst case needs those of all its scenarios to hold."""
    return (1 - setting.confidence) / setting.scenarios


def _reach(samples: Samples, target: Target) -> Floats:
    """D: how far from its mean an unseen run of each system is taken to lie."""
    mean = samples.mean
    if target.is_exact:
        return np.zeros_like(mean)
    if target.bounds is not None:
        return np.maximum(mean - target.bounds[0], target.bounds[1] - mean)
    has_varied = samples.high > samples.low
    below, above = (np.where(has_varied, side, 0) for side in (mean - samples.low, samples.high - mean))
    # Kish's effective sample size, from the nearer extreme. It is about the number of runs that are not 0, if few are.
    near = np.minimum(below, above) ** 2 * samples.count
    events = np.maximum(samples.count * (near / np.maximum(near + samples.squares, np.finfo(float).tiny)), 1)
    seen = np.maximum(below, above) * np.where(samples.binary[:, None], 1, 1 + FEW_EVENTS / events)
    # Equal runs may be luck, so such a system borrows the widest range of any. If none has varied, 0 may yet be 1.
    widest = (below + above).max(axis=1, keepdims=True)
    return np.where(has_varied, seen, np.where(widest > 0, widest, samples.binary[:, None]))


def _allowed(mean: Floats, target: Target, z: float) -> Floats:
    """The half width that is asked of each alternative."""
    if not target.is_relative:
        return np.full_like(mean, target.half_width)
    # With a large share, a mean of 0 would sooner or later stray far enough from 0 to seem precise.
    return min(target.half_width, z / (z + CLEAR_OF_ZERO)) * np.abs(np.nan_to_num(mean))


def _runs_for(noise: Floats, tail: Floats, allowed: Floats) -> Floats:
    """Solve `noise²/n + tail²/n² = allowed²` for n."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        half = (noise / allowed) ** 2 / 2
        runs = np.ceil(half + np.hypot(half, tail / allowed))
    return np.where(allowed > 0, runs, np.where(noise + tail > 0, np.inf, 0))
