"""The noise variance of every system, from the few that have been sampled. Arrays are (alternative, scenario)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from policies.arrays import Floats, Ints

NoiseModel = Callable[[Floats, Ints], Floats]  # of summed squared deviations, and their degrees of freedom

POOLED_FREEDOM = 2  # the pooled variance's weight in a system's own: two observations can be equal by chance
FREEDOMS = 2.0 ** np.arange(1, 8)


def steadied_noise(squares: Floats, freedom: Ints) -> Floats:
    """Each system's sample variance, pulled towards its alternative's. An unsampled system gets its alternative's."""
    totals, systems = (squares / np.maximum(freedom, 1)).sum(axis=1), np.count_nonzero(freedom, axis=1)
    pooled = np.where(totals > 0, totals / np.maximum(systems, 1), totals.sum() / max(systems.sum(), 1))
    return (squares + POOLED_FREEDOM * pooled[:, None]) / (freedom + POOLED_FREEDOM)


def likeliest_freedom(ratios: Floats, freedom: Floats | Ints) -> float:
    """Estimate how alike some true variances are, from the ratios of their estimates to a common value.

    If they are scaled inverse χ² with ν degrees of freedom, a ratio is F-distributed. This is the ν of
    greatest likelihood.
    """
    from scipy.special import betaln

    own, prior = freedom[:, None] / 2, FREEDOMS / 2
    density = -betaln(own, prior) - own * np.log(prior) - (own + prior) * np.log1p(own * ratios[:, None] / prior)
    return float(FREEDOMS[density.sum(axis=0).argmax()])


@dataclass(frozen=True)
class SharedNoise:
    """A system's variance is drawn towards its alternative's, and that towards the mean of all.

    The fields are the strengths of those two pulls, in degrees of freedom.
    """

    within: float = POOLED_FREEDOM
    between: float = POOLED_FREEDOM

    @classmethod
    def fitted(cls, squares: Floats, freedom: Ints) -> "SharedNoise":
        if not squares.any():
            return cls()
        seen, own = freedom > 0, squares / np.maximum(freedom, 1)
        typical = np.broadcast_to(cls()._by_alternative(squares, freedom)[:, None], own.shape)
        within = likeliest_freedom(own[seen] / typical[seen], freedom[seen])
        pooled, weight, overall = cls(within)._pooled(squares, freedom)
        return cls(within, likeliest_freedom(pooled[weight > 0] / overall, weight[weight > 0]))

    def __call__(self, squares: Floats, freedom: Ints) -> Floats:
        return (squares + self.within * self._by_alternative(squares, freedom)[:, None]) / (freedom + self.within)

    def _pooled(self, squares: Floats, freedom: Ints) -> tuple[Floats, Floats, float]:
        """Each alternative's variance, its degrees of freedom, and the mean over the sampled alternatives."""
        # However often a system is sampled, it adds at most `within` degrees of freedom to its alternative's variance.
        worth = self.within / (freedom + self.within)
        weight = (freedom * worth).sum(axis=1)
        pooled = (squares * worth).sum(axis=1) / np.where(weight > 0, weight, 1)
        return pooled, weight, pooled.sum() / max(np.count_nonzero(weight), 1)

    def _by_alternative(self, squares: Floats, freedom: Ints) -> Floats:
        pooled, weight, overall = self._pooled(squares, freedom)
        return (weight * pooled + self.between * overall) / (weight + self.between)
