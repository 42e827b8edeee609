"""Posterior probabilities for a selection. They describe the belief, and are no guarantee."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.runs import Samples
from policies.guarantee.leads import leads_of

MOST_DRAWS, FEWEST_DRAWS, MOST_NUMBERS = 10_000, 200, 2_000_000
MOST_DRAWN = 5_000  # the closest rivals get every draw, and of the others only the upper tail is drawn


class Assessment(NamedTuple):
    best: float  # the probability that the selection is the best
    good: float  # or within delta of it
    opportunity_cost: float


@dataclass(frozen=True)
class Estimates:
    """Independent Student posteriors, as (alternative, scenario). Larger is better."""

    mean: Floats
    scale: Floats
    freedom: Floats

    @classmethod
    def of_belief(cls, belief: NormalBelief) -> "Estimates":
        """The policy's posterior, for a problem that came with a prior."""
        freedom = np.full(belief.count.shape, 1e9)
        return cls(*(belief.by_scenario(values)[0] for values in (belief.mean, belief.sd, freedom)))

    @classmethod
    def of_samples(cls, samples: Samples, scenarios: int) -> "Estimates":
        """Estimates from each system's own runs, which ignore any model that the policy has of their relations."""
        count = samples.count[0]
        scale = np.sqrt(samples.squares[0] / np.maximum(count * (count - 1), 1))
        return cls(*(values.reshape(-1, scenarios) for values in (samples.mean[0], scale, count - 1.0)))

    def of_leads(self, samples: Samples, anchor: int) -> "Estimates":
        """Estimates of each mean minus that of system `anchor`, from runs paired by common random numbers."""
        leads, errors = (values.reshape(self.mean.shape) for values in leads_of(samples, 0, anchor, True))
        return Estimates(-leads, errors, np.minimum(self.freedom, self.freedom.flat[anchor]))

    def never_certain(self) -> "Estimates":
        """Give a system whose runs were all equal the others' typical sd over its count, as that may be luck."""
        count = np.maximum(self.freedom + 1, 1)
        varied = self.scale > 0
        typical = np.mean(self.scale[varied] ** 2 * count[varied]) if varied.any() else 0.0
        return Estimates(self.mean, np.where(varied, self.scale, np.sqrt(typical) / count), self.freedom)

    def assess(self, selected: int, delta: float) -> Assessment:
        """Estimate the probabilities by Monte Carlo, from a fixed seed. Every system must have two runs or more."""
        draws = int(np.clip(MOST_NUMBERS / self.mean.size, FEWEST_DRAWS, MOST_DRAWS))
        rng, centre = np.random.default_rng(0), self.mean[selected].min()

        def worst_cases(rows: Ints) -> Floats:
            errors = rng.standard_t(self.freedom[rows], (draws, *self.freedom[rows].shape))
            return (self.mean[rows] - centre + self.scale[rows] * errors).min(axis=-1)

        own, best = worst_cases(np.array([selected]))[:, 0], np.full(draws, -np.inf)
        rivals = np.delete(np.arange(len(self.mean)), selected)
        if len(rivals) > MOST_DRAWN:
            with np.errstate(divide="ignore", invalid="ignore"):
                distance = ((centre - self.mean) / self.scale).max(axis=1)
            rivals = rivals[np.argsort(distance[rivals], kind="stable")]
        drawn, step = rivals[:MOST_DRAWN], max(MOST_NUMBERS // (draws * self.mean.shape[1]), 1)
        for start in range(0, len(drawn), step):
            best = np.maximum(best, worst_cases(drawn[start : start + step]).max(axis=-1))
        if len(rivals) > MOST_DRAWN:
            floor = centre + np.maximum(best, own).min()
            best = np.maximum(best, self._highest_above(floor, rivals[MOST_DRAWN:], draws, rng) - centre)
        loss = np.maximum(best - own, 0)
        # Add half a draw to each side, so that no probability comes out as exactly 0 or 1.
        is_best, near = ((np.count_nonzero(loss <= most) + 0.5) / (draws + 1) for most in (0, delta))
        return Assessment(float(is_best), float(near), float(loss.mean()))

    def _highest_above(self, floor: float, rivals: Ints, draws: int, rng: np.random.Generator) -> Floats:
        """For each draw, the highest of many far rivals. Only their rare values above `floor` are drawn."""
        from scipy.special import stdtr, stdtrit

        own = rivals, self.mean[rivals].argmin(axis=1)
        mean, scale, freedom = self.mean[own], self.scale[own], self.freedom[own]
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = np.nan_to_num(stdtr(freedom, (mean - floor) / scale))
        which = np.repeat(np.arange(len(rivals)), rng.binomial(draws, chance))
        values = mean[which] - scale[which] * stdtrit(freedom[which], chance[which] * (1 - rng.random(len(which))))
        highest = np.full(draws, -np.inf)
        np.maximum.at(highest, rng.integers(draws, size=len(which)), values)
        return highest
