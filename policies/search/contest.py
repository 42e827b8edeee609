"""Local searches that compete: which leads, which go on, and which are given up."""

from dataclasses import dataclass, field

import numpy as np

from policies.arrays import Floats
from policies.search.local.valley import Valley

LEAST_ROUNDS = 3  # before a challenger is judged
WIN, EARLY_WIN = 2.2, 4.0  # standard errors by which it must lead after those rounds, and before
PROBATION = 300  # runs, after which a challenger is taken to have met its share of rare events
MOST_KEPT = 3  # challengers that are neither better nor clearly worse, and wait for more runs
TURN = 0.08  # of all runs so far, after which a challenger makes way for another


@dataclass(eq=False)
class Challenger:
    """A local search, and how its centre has done against the leader's on the same replications."""

    valley: Valley
    differences: list[Floats] = field(default_factory=list)  # by round

    def tell(self, outcomes: Floats, leading: Floats, prices: Floats) -> None:
        """Take in its blocks' outcomes, and those at the leader's centre, with the leader's `prices` of the margins."""
        was_short = self.valley.rounds_short > 0
        self.valley.tell(outcomes)
        # A gain that is bought by going nearer to a limit, or over it, is no sign of a better valley.
        differences = outcomes[:, 0] - leading[: len(outcomes)]
        prices = np.maximum(prices, self.valley.prices) * (np.nansum(differences[:, 1:], axis=0) < 0)
        differences = differences @ np.r_[1, prices]
        self.differences.append(differences[~np.isnan(differences) & (not was_short)])

    def recent(self) -> Floats:
        """The differences of the later rounds only, since both centres were moving."""
        return np.concatenate([np.zeros(0), *self.differences[len(self.differences) * 3 // 5 :]])

    def lead(self) -> tuple[float, float]:
        """The mean recent difference and its standard error."""
        differences = self.recent()
        if (count := len(differences)) < 3:
            return 0.0, np.inf
        scale = max(np.abs(differences).max(), 1e-300)
        # The last factor widens the error of a few runs, much as Student's t would.
        error = scale * (differences / scale).std(ddof=1) / np.sqrt(count) * (1 + 3 / count)
        return float(differences.mean()), float(error)


class Contest:
    """The leader, the challengers that are running, and those that wait."""

    def __init__(self, leader: Valley) -> None:
        self.leader = leader
        self.running: list[Challenger] = []
        self.waiting: list[Challenger] = []
        self._ends: list[Floats] = []
        self._mishap = leader.mishap  # the worst that any leader has met

    def visited(self) -> Floats:
        """Where the local searches are, or ended."""
        centres = [each.valley.centre for each in self.running + self.waiting]
        return np.array([self.leader.centre, *centres, *self._ends[-200:]])

    def resume(self, spent: int) -> bool:
        """Let a waiting challenger run again, if the search has outgrown the turn that it had."""
        due = [each for each in self.waiting if each.valley.runs < TURN * spent / 2 and not each.valley.is_settled]
        if due:
            self.waiting.remove(due[0])
            self.running.append(due[0])
        return bool(due)

    def judge(self, spent: int) -> None:
        """Change the leader if a challenger has passed it, and stop those that have had their chance."""
        self._mishap = np.maximum(self._mishap, self.leader.mishap)
        if winners := [each for each in self.running if self._has_won(each)]:
            winner = max(winners, key=lambda each: (-each.valley.shortfall.sum(), each.lead()[0]))
            winner.valley, self.leader = self.leader, winner.valley
            for each in self.running + self.waiting:
                each.differences = [-part for part in each.differences] if each is winner else []
        for each in list(self.running):
            valley = each.valley
            is_hopeless = valley.rounds >= LEAST_ROUNDS and self._is_behind(each)
            if valley.is_lost or is_hopeless or self._has_joined(each):
                self.running.remove(each)
                self._ends.append(valley.centre)
                if self._has_joined(each):
                    self.leader.absorb(valley)
            elif _has_had_turn(each, spent):
                self.running.remove(each)
                self.waiting.append(each)
        self.waiting.sort(key=lambda each: -each.lead()[0])
        self._ends += [each.valley.centre for each in self.waiting[MOST_KEPT:]]
        del self.waiting[MOST_KEPT:]

    def rivals(self) -> list[Floats]:
        """The centres that may be as good as the leader's, the most promising first."""
        judged = [each for each in self.running + self.waiting if each.valley.rounds >= LEAST_ROUNDS]
        plausible = [
            each for each in judged if not each.valley.shortfall.any() and each.lead()[0] + 2 * each.lead()[1] > 0
        ]
        plausible = [each for each in plausible if not self._has_joined(each)]
        return [each.valley.centre for each in sorted(plausible, key=lambda each: -each.lead()[0])]

    def _has_won(self, challenger: Challenger) -> bool:
        valley, leader = challenger.valley, self.leader
        if valley.is_lost or leader.is_lost:
            return not valley.is_lost
        # It takes longer to learn where the limits are than which way is up.
        is_ripe = valley.rounds >= LEAST_ROUNDS * (2 if len(valley.shortfall) else 1)
        if leader.rounds_short >= 2 * LEAST_ROUNDS:
            return is_ripe and _missed(valley, leader) < 0.7 * _missed(leader, valley)
        if valley.rounds_short or valley.rounds < 2 or (valley.prices.any() and not is_ripe):
            return False
        lead, error = challenger.lead()
        if valley.runs < PROBATION:
            # It may only have been spared a mishap. An event that n runs have not shown can have a chance of 3/n.
            at_centre = valley.runs / 3
            lead -= 3 / at_centre * (self._mishap @ np.r_[1, leader.prices])
        # Skewed differences can look steady for a while, so the error is no less than the leader's scatter implies.
        error = max(error, leader.scatter / np.sqrt(len(challenger.recent()) + 1))
        return lead > (WIN if is_ripe else EARLY_WIN) * error

    def _is_behind(self, challenger: Challenger) -> bool:
        valley, (lead, error) = challenger.valley, challenger.lead()
        if valley.shortfall.any() or self.leader.shortfall.any():
            return valley.rounds >= 4 * LEAST_ROUNDS and _missed(valley, self.leader) > _missed(self.leader, valley)
        return lead + 2 * error + valley.promise < 0

    def _has_joined(self, challenger: Challenger) -> bool:
        """Whether it has come to the leader's valley, so that it can find nothing new."""
        valley, leader = challenger.valley, self.leader.region
        if (valley.centre != leader.centre)[leader.choices].any():
            return False
        lead, error = challenger.lead()
        is_within = valley.rounds >= LEAST_ROUNDS and leader.distances(valley.centre) < 1 and lead < error
        return bool(is_within or valley.region.distances(leader.centre) < 0.5)


def _has_had_turn(challenger: Challenger, spent: int) -> bool:
    """One that seems to be ahead gets longer to prove it."""
    valley = challenger.valley
    turn = TURN * spent * (1 if challenger.lead()[0] < 0 else 3)
    return valley.is_settled or (valley.rounds >= 2 * LEAST_ROUNDS and valley.runs > turn)


def _missed(valley: Valley, other: Valley) -> float:
    """How far it misses the limits, with each on the scale of the two searches' shortfalls."""
    own, others = np.minimum(valley.shortfall, 1e300), np.minimum(other.shortfall, 1e300)
    return float((own / (own + others + 1e-300)).sum())
