"""Searches that are driven by hand, on models whose true means are known."""

import itertools

import numpy as np

from policies.search.search import Search
from policies.search.solver import Round, Task


class Generations:
    """A plain evolution strategy, with a fresh replication for each generation. It never runs what it recommends."""

    def rounds(self, task, rng):
        centre = task.space.start
        for number in itertools.count():
            points = np.clip(centre + max(0.25 * 0.95**number, 0.02) * rng.normal(size=(12, len(centre))), 0, 1)
            values, _ = yield Round(points, np.full(12, number), centre)
            centre = points[np.argsort(-np.nan_to_num(values, nan=-np.inf))[:4]].mean(axis=0)


def searched(solver, space, mean, budget, common=0.0, own=0.0, seed=0):
    """Minimise `mean`, of rows of values, under noise that a replication's runs have in `common`, and their `own`."""
    rng = np.random.default_rng(seed)
    search, shared = Search(solver, Task(space), rng), rng.normal(size=100_000)
    while search.pending and search.spent + len(search.pending.places) <= budget:
        _, values, replications = search.pending
        search.tell(-(mean(values) + common * shared[replications] + own * rng.normal(size=len(values)))[:, None])
    return search
