"""The goal of a selection, as arrays for kernels: the best under constraints, the top m, or a Pareto front."""

from typing import NamedTuple

import numpy as np

from policies.arrays import Flags, Floats


class GoalArrays(NamedTuple):
    """A *channel* is an output, signed so that larger is better. The objectives come first, and then the constraints.

    Row `replication * channels + channel` of a belief's `runs` holds a channel. The belief models only the first.
    Arrays have an entry for each channel.
    """

    objectives: int  # with more than one, their Pareto front is sought
    top: int  # how many to choose, with one objective
    sign: Floats
    slack: Floats  # the indifference zone δ of an objective, or the tolerance of a constraint
    limit: Floats  # the lowest mean that a constraint allows
    low: Floats  # the declared bounds, or NaN. They are equal in a channel that is known to be exact
    high: Floats

    @property
    def channels(self) -> int:
        return len(self.sign)

    @property
    def is_exact(self) -> Flags:
        return np.equal(self.low, self.high)

    def tests(self, alternatives: int) -> int:
        """The number of hypothesis tests that share the error rate (Bonferroni). docs/derivation.md counts them."""
        is_noisy = ~self.is_exact  # a claim about an exact channel cannot be wrong
        objectives, constraints = int(is_noisy[: self.objectives].sum()), int(is_noisy[self.objectives :].sum())
        if self.objectives > 1:
            pairs = objectives * alternatives * (alternatives - 1) // 2
        else:
            pairs = objectives * self.top * (alternatives if self.channels > 1 else alternatives - self.top)
        return max(pairs + alternatives * constraints, 1)

    def hiding_places(self, alternatives: int, scenarios: int) -> tuple[int, int]:
        """Count the series of runs in which an unseen rare event could make a conclusion wrong: all, and one rival's.

        Any one of its scenarios or constraints can wrongly eliminate a rival, since only its worst counts.
        """
        if self.channels == 1:
            return max(alternatives - self.top + self.top * (scenarios - 1), 1), scenarios
        own = self.channels - (self.objectives == 1)
        return alternatives * own, own
