"""Estimates that weigh levels of aggregation by their precision and bias (Mes, Powell and Frazier 2011)."""

import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.compiled import kernel
from policies.maths.choice import contenders
from policies.maths.envelope import log_gain_of_lines
from policies.setting import NormalPrior, Setting


class HierarchicalBelief(NormalBelief):
    """`groups` is (level, alternative), with the alternatives themselves first and one group of them all last.

    No two levels share a group's number. The arrays of (replication, group) are each group's mean, the precision of
    that, and the precision of one more observation in it. `bias` is (replication, level, alternative).
    """

    is_independent = False

    def __init__(self, setting: Setting, noise: Floats, groups: Ints) -> None:
        super().__init__(setting, NormalPrior(np.zeros(1), np.full(1, np.inf), noise))
        self.groups, shape = groups, (setting.replications, groups.max() + 1)
        self.group_mean, self.precision, self.step_precision = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self.bias = np.zeros((setting.replications, *groups.shape))
        for row in range(setting.replications):
            _renew_steps(groups, self.group_mean[row], self.precision[row], self.noise[row], self.step_precision[row])

    def log_gains(self) -> Floats:
        """Log knowledge gradients, computed for the `contenders` only. Before any observation, all are infinite."""
        gains = np.where(self.spent[:, None] > 0, np.full(self.mean.shape, -math.inf), math.inf)
        for row in np.flatnonzero(self.spent):
            among = contenders(self.mean[row], self.variance[row])
            groups, bias = self.groups.take(among, axis=1), self.bias[row].take(among, axis=1)
            own = self.group_mean[row, groups], self.precision[row, groups], self.step_precision[row, groups]
            spread = np.sqrt(self.variance[row, among] + self.noise[row, among])
            gains[row, among] = _log_gains(groups, *own, bias, self.mean[row, among], spread)
        return gains

    def _absorb(self, systems: Ints, values: Floats) -> None:
        for row, column in np.argwhere(systems >= 0):
            means, precision, step = self.group_mean[row], self.precision[row], self.step_precision[row]
            own = self.groups[:, systems[row, column]]
            precision[own] += step[own]
            means[own] += step[own] / precision[own] * (values[row, column] - means[own])
            self.count[row, systems[row, column]] += 1
            _renew_steps(self.groups, means, precision, self.noise[row], step)
            _renew_estimates(self.groups, means, precision, self.bias[row], self.mean[row], self.variance[row])


@kernel
def _renew_steps(groups: Ints, means: Floats, precision: Floats, noise: Floats, step: Floats) -> None:
    """Set `step`, the precision that one more observation adds to each group.

    Its inverse is the noise plus the squared distance from the group's mean, averaged over the sampled members, if any.
    """
    total, members = np.zeros(len(step)), np.zeros(len(step))
    for level in range(len(groups)):
        for x, group in enumerate(groups[level]):
            if precision[x] > 0 or precision[group] == 0:
                total[group] += noise[x] + (means[x] - means[group]) ** 2
                members[group] += 1
    for group in range(len(step)):
        step[group] = members[group] / total[group]


@kernel
def _renew_estimates(
    groups: Ints, means: Floats, precision: Floats, bias: Floats, estimate: Floats, variance: Floats
) -> None:
    """Recompute each alternative's estimate. A level's bias is its distance from the finest level that has data."""
    for x in range(groups.shape[1]):
        lowest, weights, weighted = math.nan, 0.0, 0.0
        for level, group in enumerate(groups[:, x]):
            if precision[group] > 0:
                lowest = means[group] if weights == 0 else lowest
                bias[level, x] = abs(means[group] - lowest)
                weight = 1 / (1 / precision[group] + bias[level, x] ** 2)
                weights, weighted = weights + weight, weighted + weight * means[group]
        estimate[x], variance[x] = weighted / weights, 1 / weights


@kernel
def _log_gains(
    groups: Ints, means: Floats, precision: Floats, step: Floats, bias: Floats, estimate: Floats, spread: Floats
) -> Floats:
    """The first five arrays are (level, alternative). `spread` is the predictive sd of each one's next observation."""
    levels, size = groups.shape
    now, later, pull = np.empty(groups.shape), np.empty(groups.shape), np.empty(groups.shape)
    for level in range(levels):
        for x in range(size):
            now[level, x] = 1 / (1 / precision[level, x] + bias[level, x] ** 2)
            later[level, x] = 1 / (1 / (precision[level, x] + step[level, x]) + bias[level, x] ** 2)
            pull[level, x] = step[level, x] / (precision[level, x] + step[level, x])
    gains, lines = np.empty(size), np.empty((3, size))
    for sampled in range(size):
        weights, heights, slopes = np.zeros(size), np.zeros(size), np.zeros(size)
        for level in range(levels):
            for x in range(size):
                is_shared = groups[level, x] == groups[level, sampled]
                weight, moved = later[level, x] if is_shared else now[level, x], pull[level, x] * is_shared
                weights[x] += weight
                heights[x] += weight * (means[level, x] + moved * (estimate[sampled] - means[level, x]))
                slopes[x] += weight * moved
        for x in range(size):
            heights[x], slopes[x] = heights[x] / weights[x], slopes[x] / weights[x]
        gains[sampled] = log_gain_of_lines(heights, slopes, spread[sampled], lines)
    return gains
