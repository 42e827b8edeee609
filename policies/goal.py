"""What is sought where it is more than the best mean: the best that meet constraints, the best few, or a front."""

from typing import NamedTuple

from policies.arrays import Floats


class GoalArrays(NamedTuple):
    """A *channel* is an output, signed so that larger is better. The objectives come first, and then the constraints.

    Row `replication * channels + channel` of a belief's `runs` holds a channel. The belief itself is of the first.
    Arrays have an entry for each channel.
    """

    objectives: int  # with more than one, their Pareto front is sought
    top: int  # how many to choose, with one objective
    sign: Floats
    slack: Floats  # δ of an objective, or the tolerance of a constraint
    limit: Floats  # the mean that a constraint asks for at least
    low: Floats  # the declared bounds, or NaN
    high: Floats

    @property
    def channels(self) -> int:
        return len(self.sign)

    def tests(self, alternatives: int) -> int:
        """How many false claims could each make a conclusion wrong. docs/derivation.md counts them."""
        constraints = self.channels - self.objectives
        if self.objectives > 1:
            pairs = self.objectives * alternatives * (alternatives - 1) // 2
        else:
            pairs = self.top * (alternatives if constraints else alternatives - self.top)
        return max(pairs + alternatives * constraints, 1)

    def hiding_places(self, alternatives: int, scenarios: int) -> tuple[int, int]:
        """In how many series of runs an unseen rare event could make a conclusion wrong: in all, and of one rival.

        A rival can be lost through any one of its scenarios or constraints, since only its worst counts.
        """
        if self.channels == 1:
            return max(alternatives - self.top + self.top * (scenarios - 1), 1), scenarios
        own = self.channels - (self.objectives == 1)
        return alternatives * own, own
