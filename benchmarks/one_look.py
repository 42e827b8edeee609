"""How often the classical one-look intervals hold together, name the winner, and are warned of."""

from collections.abc import Iterator

import numpy as np

from orchestrator import select_best

MEANS = np.array([1.0, 0, 0, 0])
NOISES = {
    "normal": lambda x, rng: rng.normal(size=4)[x],
    "normal, variances 1 to 16": lambda x, rng: rng.normal(size=4)[x] * [1, 4, 2, 1][x],
    "exponential": lambda x, rng: rng.exponential(size=4)[x] - 1,
    "counts": lambda x, rng: rng.poisson(0.5, size=4)[x] - 0.5,
    "a disaster in a tenth of a rival's runs": lambda x, rng: (
        rng.normal(size=4)[x] + (x == 1) * (5 - 50 * (rng.random() < 0.1))
    ),
}


def looked(noise: str, runs: int, common: bool, repeats: int) -> dict[str, float]:
    """The share of studies in which each thing happens."""
    better, found = [MEANS[x] - np.delete(MEANS, x).max() for x in range(4)], []
    for seed in range(repeats):
        keys = {"replications": runs, "common_random_numbers": common, "progress": False}
        result = select_best(lambda x, rng: MEANS[x] + NOISES[noise](x, rng), range(4), None, "max", seed, **keys)
        low, high = np.transpose(list(result.mcb.values()))
        holds, warned = ((low <= better) & (better <= high)).all(), bool(result.warnings)
        found.append([holds, low[0] == 0, warned, not holds and not warned])
    return dict(zip(("hold", "name the winner", "warned", "miss unwarned"), np.mean(found, axis=0), strict=True))


def coverage(repeats: int = 1000) -> Iterator[str]:
    for noise in NOISES:
        for common in (False, True):
            for runs in (10, 20, 30):
                shares = ", ".join(
                    f"{name} {share:.1%}" for name, share in looked(noise, runs, common, repeats).items()
                )
                yield f"{noise}, {runs} runs each{', common numbers' * common}: {shares}"
