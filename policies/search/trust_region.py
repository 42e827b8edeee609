"""The default solver: local searches on fitted surfaces, begun from points all over the space."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.search.contest import Challenger, Contest
from policies.search.local.region import Region
from policies.search.local.valley import Valley
from policies.search.scouts import MOST_RUNS, Scouts
from policies.search.solver import Outcome, Round, Rounds, Task

LEAST_RUNS, GROWTH = 12, 0.045  # of a round: at least so many, and this part of all runs so far
MOST_CHALLENGERS, MOST_RIVALS = 8, 4
SCOUTING = 0.25  # of the runs that explore. The rest go to challengers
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
        self.scouts = Scouts(task.space, self.tolerances, self.usable, rng)
        self.failed: set[bytes] = set()
        self.spent, self.replication = 0, MOST_RUNS
        self.least_blocks = max(LEAST_RUNS // 3, 2 * task.space.dimensions // 3)
        self.scouting = self.challenging = 0.0  # runs that are owed to each

    def rounds(self) -> Rounds:
        start = self.space.snap(self.space.start)[None]
        yield from self._scout(max(LEAST_RUNS, 2 * self.space.dimensions), start, 0)
        yield from self._scout(max(LEAST_RUNS, self.width), start[:0], 4)
        while (origin := self.scouts.origin(start[:0])) is None:
            yield from self._scout(self._size(), start[:0], 0)
        contest = Contest(self._valley(origin[0], self.settings.spread))
        while True:
            yield from self._round(contest)
            contest.judge(self.spent)

    def usable(self, points: Floats) -> Flags:
        """Which snapped points meet `where` and have never failed."""
        allowed = self.space.allows(points) if len(points) else np.zeros(0, bool)
        return (
            allowed & [row.tobytes() not in self.failed for row in points] if self.failed and len(points) else allowed
        )

    def _size(self) -> int:
        return max(3 * self.least_blocks, self.width, int(GROWTH * self.spent))

    def _valley(self, centre: Floats, spread: float) -> Valley:
        return Valley(Region.about(self.space, centre, spread), self.tolerances, self.usable, self.rng)

    def _scout(self, count: int, known: Floats, reruns: int) -> Rounds:
        best = self.scouts.best()
        self.scouts.tell((yield from self._run(*self.scouts.ask(count, known, reruns), best, [])))

    def _round(self, contest: Contest) -> Rounds:
        leader, size = contest.leader, self._size()
        is_done = leader.is_settled or leader.is_lost
        share = SETTLED_EXPLORATION if is_done else self._exploration()
        self.scouting += SCOUTING * share * size
        self.challenging += (1 - SCOUTING) * share * size
        challengers, blocks = self._challengers(contest)
        scouted = int(self.scouting) if self.scouting >= 4 else 0
        # The leader runs on every replication that a challenger does, so that they can be compared.
        own = max(-(-(size - scouted - 3 * blocks * len(challengers)) // 3), blocks, 2)
        asked = [leader.ask(own, may_choose=True), *(each.valley.ask(blocks, may_choose=False) for each in challengers)]
        points = [each.reshape(-1, self.space.dimensions) for each in asked]
        replications = [self.replication + np.repeat(np.arange(len(each)), 3) for each in asked]
        if scouted:
            far, numbers = self.scouts.ask(scouted, leader.centre[None][:0], scouted // 4)
            points, replications = [*points, far], [*replications, numbers]
        self.replication += own
        self.scouting -= scouted
        self.challenging -= 3 * blocks * len(challengers)
        safer = leader.safer()
        rivals = [*safer, *contest.rivals()][:MOST_RIVALS]
        outcomes = yield from self._run(np.concatenate(points), np.concatenate(replications), leader.centre, rivals)
        parts = np.split(outcomes, np.cumsum([len(each) for each in points]))
        leader.tell(parts[0].reshape(own, 3, -1))
        for each, part in zip(challengers, parts[1:], strict=False):
            differences = part[::3, 0] - parts[0][: 3 * blocks : 3, 0]
            is_comparable = not (each.valley.shortfall.any() and each.valley.rounds)
            each.differences.append(differences[~np.isnan(differences) & is_comparable])
            each.valley.tell(part.reshape(blocks, 3, -1))
        if scouted:
            self.scouts.tell(parts[-2])

    def _exploration(self) -> float:
        """With choices there is more to explore, because each may have a valley of its own."""
        has_both = 0 < sum(axis.is_choice for axis in self.space.axes) < self.space.dimensions
        return min(self.settings.exploration * (2 if has_both else 1), SETTLED_EXPLORATION)

    def _challengers(self, contest: Contest) -> tuple[list[Challenger], int]:
        """Those that run in this round, and how many blocks each of them gets."""
        affordable = int(self.challenging // (3 * self.least_blocks))
        if not affordable:
            return [], 0
        count = int(np.clip(affordable // 2, 1, MOST_CHALLENGERS))
        while len(contest.running) < count:
            if not contest.resume(self.spent):
                if (origin := self.scouts.origin(contest.visited())) is None:
                    break
                contest.running.append(Challenger(self._valley(origin[0], min(origin[1], self.settings.spread))))
        running = contest.running[:count]
        return running, int(self.challenging // (3 * len(running))) if running else 0

    def _run(
        self, points: Floats, replications: Ints, best: Floats, rivals: list[Floats]
    ) -> Generator[Round, Outcome, Floats]:
        values, margins = yield Round(points, replications, best, rivals)
        self.spent += len(points)
        self.failed.update(row.tobytes() for row in points[np.isnan(values)])
        # Differences and squares of the largest floats would overflow.
        return np.asarray(np.clip(np.column_stack([values, margins]), -1e150, 1e150))
