"""Testing whether a sequence of values is clearly not independent draws from one distribution."""

import numpy as np

FEWEST, MOST = 20, 20_000  # how many values the tests need, and how many they use
FALSE_ALARMS = 0.001
LEAST_SHARE = 0.02  # of the ranks' variance. A smaller effect is harmless, even where a long log shows it


def dependence(values: np.ndarray) -> str | None:
    """A sentence on any trend or autocorrelation. The tests use ranks, so they suit skewed and discrete values."""
    from scipy.special import chdtrc, ndtr

    if len(values) < FEWEST:
        return None
    stride = -(-len(values) // MOST)
    spread, start = _standard_ranks(values[::stride]), _standard_ranks(values[:MOST])
    if not spread.any() or not start.any():
        return None
    splits = [2**power for power in range(1, 7) if len(spread) >= 8 * 2**power]
    level = FALSE_ALARMS / (len(splits) + 1)
    for parts in splits:  # the test of Kruskal and Wallis (1952), between consecutive blocks
        explained = sum(part.sum() ** 2 / len(part) for part in np.array_split(spread, parts)) / len(spread)
        if chdtrc(parts - 1, explained * (len(spread) - 1)) < level and explained > LEAST_SHARE:
            means = [part.mean() for part in np.array_split(values, min(4 * parts, splits[-1]))]
            return f"Their mean changes along the file, between {min(means):.3g} and {max(means):.3g}"
    correlation = start[1:] @ start[:-1] / len(start)
    if 2 * ndtr(-abs(correlation + 1 / len(start)) * np.sqrt(len(start))) < level and correlation**2 > LEAST_SHARE / 2:
        return f"Each value depends on the one before, with a rank correlation of {correlation:.2f}"
    return None


def _standard_ranks(values: np.ndarray) -> np.ndarray:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[inverse] - len(values) / 2
    return ranks / (ranks.std() or 1)
