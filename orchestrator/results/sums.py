"""Sums that hardly depend on how the replications were split into chunks.

Each is a double-double: a second float holds the first one's rounding error (Dekker 1971). That gives about 32 digits.
A variance loses two of them for each power of ten in mean / sd, and the CSV files need twelve.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import Floats

Pair = tuple[Floats, Floats]


def _add(first: Pair, second: Pair) -> Pair:
    total = first[0] + second[0]
    share = total - first[0]
    error = (first[0] - (total - share)) + (second[0] - share) + (first[1] + second[1])
    high = total + error
    return high, error - (high - total)


def _halves(values: Floats) -> Pair:
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high


def _product(first: Floats, second: Floats) -> Pair:
    (a, b), (c, d), product = _halves(first), _halves(second), first * second
    return product, ((a * c - product) + a * d + b * c) + b * d


def _total(high: Floats, low: Floats) -> Pair:
    """The sum along the last axis, by folding it in half."""
    while high.shape[-1] > 1:
        half, odd = divmod(high.shape[-1], 2)
        folded = _add((high[..., :half], low[..., :half]), (high[..., half + odd :], low[..., half + odd :]))
        high, low = (
            np.concatenate([new, old[..., half : half + odd]], -1) for new, old in zip(folded, (high, low), strict=True)
        )
    return high[..., 0], low[..., 0]


@dataclass(frozen=True)
class Sums:
    count: int
    parts: Floats  # on the first axis: the sum and its error, then the sum of squares and its error

    @classmethod
    def of(cls, values: Floats) -> "Sums":
        """Sum over the replications of `values`, which is (metric, budget, replication)."""
        parts = [(*_total(each, np.zeros_like(each)), *_total(*_product(each, each))) for each in values]
        return cls(values.shape[-1], np.array(parts).swapaxes(0, 1))

    def __add__(self, other: "Sums") -> "Sums":
        high, low = _add((self.parts[::2], self.parts[1::2]), (other.parts[::2], other.parts[1::2]))
        return Sums(self.count + other.count, np.array([high[0], low[0], high[1], low[1]]))

    @property
    def mean(self) -> Floats:
        return self.parts[0] / self.count

    @property
    def variance(self) -> Floats:
        """The sample variance, from `n·Σx² − (Σx)²`. NaN for a single replication."""
        total, total_error, squares, squares_error = self.parts
        if self.count < 2:
            return np.full_like(total, np.nan)
        scaled, squared = _product(squares, np.full_like(squares, self.count)), _product(total, total)
        spread, _ = _add(
            (scaled[0], scaled[1] + self.count * squares_error), (-squared[0], -squared[1] - 2 * total * total_error)
        )
        return np.where(spread > 1e-28 * scaled[0], spread, 0) / (self.count * (self.count - 1))
