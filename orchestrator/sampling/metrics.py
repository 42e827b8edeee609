"""Scoring selections against the truth."""

from collections.abc import Callable

import numpy as np

from policies.arrays import Floats, Ints

DEFAULT_METRICS = ("pcs", "noc", "oc", "value")


def selection_metrics(truth: Floats, sign: float) -> Callable[[Ints], dict[str, Floats]]:
    """A function that scores each replication's selection.

    `truth` is (replication, alternative, scenario), signed so that larger is better.
    """
    worst, rows = truth.min(axis=-1), np.arange(len(truth))
    best = worst.max(axis=-1)
    # Equation 14 of Zhang and Ding (2016): the root mean square distance of all systems from the optimum.
    distance = np.ascontiguousarray(truth.reshape(len(truth), -1) - best[:, None])
    scale = np.sqrt((distance**2).mean(axis=-1))
    scale[scale == 0] = 1

    def score(selected: Ints) -> dict[str, Floats]:
        value = worst[rows, selected]
        loss = best - value
        return {"pcs": (loss == 0) * 1.0, "noc": loss / scale, "oc": loss, "value": sign * value}

    return score


def allocation(truth: Floats, count: Ints) -> Floats:
    """Observations summed over the replications: a row by alternative, and a row by true rank with the best first."""
    by_alternative = count.reshape(truth.shape).sum(axis=-1)
    by_rank = np.take_along_axis(by_alternative, np.argsort(-truth.min(axis=-1), axis=-1, kind="stable"), axis=-1)
    return np.array([by_alternative.sum(axis=0), by_rank.sum(axis=0)], float)
