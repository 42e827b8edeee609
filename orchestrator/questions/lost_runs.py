"""A sensitivity check for missing runs: would the conclusion stand if they had been the bad ones?"""

from collections.abc import Callable

import numpy as np

from policies.arrays import Floats
from policies.beliefs.runs import Runs
from policies.guarantee.comparisons import look
from policies.guarantee.parameters import goal_of
from policies.setting import Setting


def fragile_choices(runs: Runs, setting: Setting, lacking: Floats) -> list[int]:
    """The chosen alternatives that lack runs, if the answer is conclusive only when those were not their worst.

    `lacking` has each alternative's share of runs that may have been lost. Runs must not be paired. The answer is
    judged twice more: with the lost runs put back, which suits short tails, and with the rivals losing as large a
    share of their own worst runs, which suits outputs of one shape.
    """
    comparisons, samples, goal = look(runs, setting), runs.samples, goal_of(setting)
    is_chosen = comparisons.alternatives["is_chosen"][0]
    short = np.flatnonzero(is_chosen & (lacking > 0))
    if not len(short) or comparisons.whole["confidence"][0] < setting.confidence:
        return []

    def put_back(x: int, values: Floats) -> None:
        # The lost runs of a normal output would lie about here. Bounded ones must stay within what was seen.
        bad = np.quantile(values, 0.1, axis=1) - values.std(axis=1)
        bad = np.where(np.isnan(goal.low), bad, np.maximum(bad, samples.low.min(axis=1)))
        lost = np.linspace(0, values.shape[1] - 1, round(is_chosen[x] * lacking[x] * values.shape[1]), dtype=int)
        values[:, lost] = np.where(samples.binary, np.minimum(goal.sign, 0), bad)[:, None]

    def trim(x: int, values: Floats) -> None:
        if not is_chosen[x] and (kept := (1 - lacking[short].max()) / (1 - lacking[x])) < 1:
            values[: goal.objectives] = _best_share(values[: goal.objectives], kept)

    for change in (put_back, trim):
        after = look(_changed(runs, change), setting)
        if after.whole["confidence"][0] < setting.confidence or (after.alternatives["is_chosen"] != is_chosen).any():
            return list(short.tolist())
    return []


def _changed(runs: Runs, change: Callable[[int, Floats], None]) -> Runs:
    """A copy, in which `change` has altered each alternative's values, given as (channel, run)."""
    samples, copy = runs.samples, Runs(*runs.samples.count.shape)
    for x, count in enumerate(samples.count[0].tolist()):
        values = samples.pool[samples.start[:, x, None] + np.arange(count)]
        change(x, values)
        copy.add(np.full(values.shape, x), values)
    copy.samples.is_random[:] = samples.is_random
    return copy


def _best_share(values: Floats, kept: float) -> Floats:
    """Each row's best share, stretched over the whole row so that every run keeps its rank."""
    ranks, count = np.argsort(np.argsort(values, axis=1), axis=1), values.shape[1]
    return np.take_along_axis(np.sort(values, axis=1), (count * (1 - kept) + ranks * kept).astype(int), axis=1)
