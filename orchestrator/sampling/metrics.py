"""Scoring selections against the truth."""

from collections.abc import Callable, Sequence

import numpy as np

from orchestrator.sampling.method import Method
from policies.arrays import Floats, Ints
from simulators.problem import Problem

DEFAULT_METRICS = ("pcs", "noc", "oc", "value")


def metrics_of(problem: Problem, method: Method, asked: Sequence[str] | None) -> list[str]:
    """The metrics that were asked for, or else those that say something about this cell."""
    if asked:
        return list(dict.fromkeys(asked))
    extra = {"observations": method.may_stop, "cost": problem.costs is not None}
    return [*DEFAULT_METRICS, *(metric for metric, applies in extra.items() if applies)]


class Ledger:
    """What each replication has earned and paid while it sampled. The reward of observation n is `γⁿ·true mean`."""

    def __init__(self, problem: Problem, true_means: Floats) -> None:
        self._means, self._discount = true_means, problem.discount
        self._costs = np.repeat(problem.costs or [1.0] * problem.alternative_count, problem.scenario_count)
        self.totals = {"reward": np.zeros(len(true_means)), "cost": np.zeros(len(true_means))}
        self._weight = np.ones(len(true_means))

    def add(self, systems: Ints) -> None:
        rows = np.arange(len(systems))
        for column in systems.T:
            taken = column >= 0
            self.totals["reward"] += taken * self._weight * self._means[rows, column]
            self.totals["cost"] += taken * self._costs[column]
            self._weight[taken] *= self._discount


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
