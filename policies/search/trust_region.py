"""The default solver: local searches on fitted surfaces, begun from points all over the space."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from policies.arrays import Floats, Ints
from policies.search.contest import Challenger, Contest
from policies.search.failures import Failures
from policies.search.local.region import Region
from policies.search.local.valley import Valley
from policies.search.scouts import MOST_RUNS, Scouts
from policies.search.solver import Outcome, Round, Rounds, Task

LEAST_RUNS, GROWTH = 12, 0.045  # of a round: at least so many, and this part of all runs so far
MOST_CHALLENGERS, MOST_RIVALS = 8, 4
AUDITS = (2, 8, 32)  # the leader's rounds in which it is compared with the best scout
PLATEAU_AUDITS = 4  # on a plateau, also one round in so many
AUDIT_LEAD = 3.0  # beside the leader's scatter, by which the scout must be ahead to get a search of its own
SCOUTING, PLATEAU_SCOUTING = 0.25, 0.75  # of the runs that explore. The rest go to challengers, which need a slope
SETTLED_EXPLORATION = 0.8  # of the runs, once the leader has nothing left to learn


@dataclass(frozen=True)
class TrustRegion:
    """Fit local quadratics to runs that share their random numbers, and step to their best within a trust region.

    The best local search leads. Others begin in other valleys and with other choices, and take over if they pass it.

    Args:
        spread: Of the first local search's points, as a part of each range.
        exploration: The part of the runs that looks for other valleys, while the leader is still improving.

    Example:
        >>> TrustRegion(exploration=0.5).spread
        0.15
    """

    spread: float = 0.15
    exploration: float = 0.2

    def __post_init__(self) -> None:
        if not 0 < self.spread <= 0.3:
            raise ValueError("spread must be above 0 and at most 0.3")
        if not 0 <= self.exploration <= SETTLED_EXPLORATION:
            raise ValueError(f"exploration must be from 0 to {SETTLED_EXPLORATION}")

    def rounds(self, task: Task, rng: np.random.Generator) -> Rounds:
        return _Searcher(self, task, rng).rounds()


class _Searcher:
    """The state of one search, and how it shares each round out."""

    def __init__(self, settings: TrustRegion, task: Task, rng: np.random.Generator) -> None:
        self.settings, self.space, self.width, self.rng = settings, task.space, task.width, rng
        self.tolerances = np.array(task.tolerances, float)
        self.failures = Failures(task.space)
        self.scouts = Scouts(task.space, self.tolerances, self.failures.usable, rng)
        self.spent, self.replication = 0, MOST_RUNS
        self.least_blocks = max(LEAST_RUNS // 3, 2 * task.space.dimensions // 3)
        self.scouting = self.challenging = 0.0  # runs that are owed to each

    def rounds(self) -> Rounds:
        yield from self._scout(max(LEAST_RUNS, 2 * self.space.dimensions), 0)
        yield from self._scout(max(LEAST_RUNS, self.width), 4)
        while (origin := self.scouts.origin(np.zeros((0, self.space.dimensions)))) is None:
            yield from self._scout(self._size(), 0)
        contest = Contest(self._valley(origin[0], self.settings.spread))
        while True:
            yield from self._round(contest)

    def _scout(self, count: int, reruns: int) -> Rounds:
        best = self.scouts.best()
        self.scouts.tell((yield from self._run(*self.scouts.ask(count, reruns), best, [])))

    def _round(self, contest: Contest) -> Rounds:
        leader, size = contest.leader, self._size()
        exploring = size * self._exploration(leader)
        share = PLATEAU_SCOUTING if leader.is_on_plateau else SCOUTING
        self.scouting += share * exploring
        self.challenging += (1 - share) * exploring
        challengers, blocks = self._challengers(contest)
        scouted = int(self.scouting) if self.scouting >= MOST_RUNS else 0
        self.scouting -= scouted
        self.challenging -= 3 * blocks * len(challengers)
        # The leader runs on every replication that a challenger does, so that they can be compared.
        own = max(math.ceil((size - scouted) / 3) - blocks * len(challengers), blocks, 2)
        is_due = leader.rounds in AUDITS or (leader.is_on_plateau and leader.rounds % PLATEAU_AUDITS == 0)
        is_audited = is_due and len(self.scouts) > 0 and not leader.prices.any()
        numbers = self._replications(own, MOST_RUNS * is_audited)

        asked = [leader.ask(own, may_choose=True), *(each.valley.ask(blocks, may_choose=False) for each in challengers)]
        parts = [(each.reshape(3 * len(each), -1), np.repeat(numbers[: len(each)], 3)) for each in asked]
        parts += [self.scouts.ask(scouted, scouted // MOST_RUNS)] if scouted else []
        points, replications = map(np.concatenate, zip(*parts, strict=True))
        rivals = [*leader.safer(), *contest.rivals()][:MOST_RIVALS]
        outcomes = yield from self._run(points, replications, leader.best, rivals)

        led, *others, far = np.split(outcomes, np.cumsum([3 * len(each) for each in asked]))
        leader.tell(led.reshape(own, 3, -1))
        for challenger, part in zip(challengers, others, strict=True):
            challenger.tell(part.reshape(blocks, 3, -1), led[::3], leader.prices)
        if scouted:
            self.scouts.tell(far)
        contest.judge(self.spent)
        # A wide region smooths over a narrow valley, even the one that it began in.
        if is_audited and (origin := self.scouts.better_than(led[::3, 0][:MOST_RUNS], AUDIT_LEAD * leader.scatter)):
            if contest.leader is leader and leader.is_on_plateau:  # it has nothing to defend
                contest.leader = self._valley(*origin)
            else:
                contest.running.insert(0, Challenger(self._valley(*origin)))
                self.challenging += 3 * self.least_blocks

    def _size(self) -> int:
        return max(3 * self.least_blocks, self.width, int(GROWTH * self.spent))

    def _exploration(self, leader: Valley) -> float:
        """The part of this round that goes to scouts and challengers."""
        if leader.is_settled or leader.is_lost:
            return SETTLED_EXPLORATION
        # Each choice may have a valley of its own, and a challenger with many axes is of no use until it can go far.
        region = leader.region
        share = self.settings.exploration * (2 if region.size and len(region.choices) else 1)
        return min(share * min(self.spent / (10 * region.size**2 + 1), 1), SETTLED_EXPLORATION)

    def _challengers(self, contest: Contest) -> tuple[list[Challenger], int]:
        """Those that run in this round, and how many blocks each of them gets."""
        if not (affordable := int(self.challenging // (3 * self.least_blocks))):
            return [], 0
        count = min(max(affordable // 2, 1), MOST_CHALLENGERS)
        while len(contest.running) < count:
            if contest.resume(self.spent):
                continue
            if (origin := self.scouts.origin(contest.visited())) is None:
                break
            contest.running.append(Challenger(self._valley(origin[0], min(origin[1], self.settings.spread))))
        if not (running := contest.running[:count]):
            self.scouting, self.challenging = self.scouting + self.challenging, 0.0
        return running, int(self.challenging // (3 * max(len(running), 1)))

    def _replications(self, count: int, old: int) -> Ints:
        """Fresh ones, but for so many of the scouts' at the front."""
        numbers = self.replication + np.arange(count)
        numbers[:old] = np.arange(min(old, count))
        self.replication += count
        return numbers

    def _valley(self, centre: Floats, spread: float) -> Valley:
        return Valley(Region.about(self.space, centre, spread), self.tolerances, self.failures.usable, self.rng)

    def _run(
        self, points: Floats, replications: Ints, best: Floats, rivals: list[Floats]
    ) -> Generator[Round, Outcome, Floats]:
        """Make the runs, and return what they gave as (run, output)."""
        outcome = yield Round(points, replications, best, rivals)
        self.spent += len(points)
        return self.failures.screened(points, np.column_stack(outcome))
