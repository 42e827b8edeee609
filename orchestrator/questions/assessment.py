"""How sure a recommendation is, given the observations."""

from dataclasses import dataclass

import numpy as np

from policies.arrays import Floats
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief

MOST_DRAWS, FEWEST_DRAWS, MOST_NUMBERS = 10_000, 200, 2_000_000


@dataclass(frozen=True)
class Assessment:
    best: float  # the probability that the selection is the best
    good: float  # or within delta of it
    opportunity_cost: float


@dataclass(frozen=True)
class Estimates:
    """Independent Student posteriors, as (alternative, scenario). Larger is better.

    They come from the observations alone, so they owe nothing to a policy's model of how alternatives are related.
    """

    mean: Floats
    scale: Floats
    freedom: Floats

    @classmethod
    def of(cls, belief: NormalBelief) -> "Estimates":
        freedom = belief.count - 1.0 if isinstance(belief, SampleBelief) else np.full(belief.count.shape, 1e9)
        return cls(*(belief.by_scenario(values)[0] for values in (belief.mean, belief.sd, freedom)))

    def assess(self, selected: int, delta: float) -> Assessment | None:
        """By simulation from a fixed seed. None while some system has no variance to go by."""
        if self.freedom.min() < 1:
            return None
        draws = int(np.clip(MOST_NUMBERS / self.mean.size, FEWEST_DRAWS, MOST_DRAWS))
        rng, centre = np.random.default_rng(0), self.mean[selected].min()

        def worst_cases(rows: slice) -> Floats:
            errors = rng.standard_t(self.freedom[rows], (draws, *self.freedom[rows].shape))
            return (self.mean[rows] - centre + self.scale[rows] * errors).min(axis=-1)

        own, best = worst_cases(slice(selected, selected + 1))[:, 0], np.full(draws, -np.inf)
        step = max(MOST_NUMBERS // (draws * self.mean.shape[1]), 1)
        for first, last in ((0, selected), (selected + 1, len(self.mean))):
            for start in range(first, last, step):
                best = np.maximum(best, worst_cases(slice(start, min(start + step, last))).max(axis=-1))
        loss = np.maximum(best - own, 0)
        return Assessment(float(np.mean(loss == 0)), float(np.mean(loss <= delta)), float(loss.mean()))
