"""A first stage of a few alternatives, for a policy that cannot afford to sample them all."""

import numpy as np

from policies.arrays import Floats, Ints
from policies.setting import Observations, Setting

REPEATS = 2
GOLDEN = (5**0.5 - 1) / 2


def pilot(setting: Setting, size: int) -> Ints:
    """Choose `size` alternatives in golden-ratio steps, which vary a grid's last parameters as well as its first."""
    if setting.alternatives <= size:
        return np.tile(np.arange(setting.alternatives), REPEATS)
    steps = (np.arange(1, 4 * size) * GOLDEN % 1 * setting.alternatives).astype(np.int64)
    return np.tile(list(dict.fromkeys(steps.tolist()))[:size], REPEATS)


def scales(first_stage: Observations) -> tuple[Floats, Floats, Floats]:
    """The observations' mean, their variance, and their variance within an alternative, each as (replication, 1)."""
    found = []
    for systems, values in zip(first_stage.systems, first_stage.values, strict=True):
        seen = values[systems >= 0]
        _, own, counts = np.unique(systems[systems >= 0], return_inverse=True, return_counts=True)
        within = np.sum((seen - (np.bincount(own, seen) / counts)[own]) ** 2) / (len(seen) - len(counts))
        total = seen.var(ddof=1) or 1.0
        found.append((seen.mean(), total, max(within, 1e-9 * total)))  # no noise at all would divide by zero
    mean, total, noise = np.array(found).T[..., None]
    return mean, total, noise
