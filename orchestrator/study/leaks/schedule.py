"""When a study looks for leaks, and how much each look may cost."""

import time

from orchestrator.errors import UserError
from orchestrator.study.leaks.check import Allowance, Finding
from orchestrator.study.stage import Stage

RUNS_PER_REPEAT = 40  # for each worker, since one of them makes all the repeats of a look
RUNS_PER_TRY = 10  # likewise, for a trial of the settings
LATEST_FIRST_LOOK = 200  # runs
GROWTH = 8  # of the runs, from one look to the next
MOST_REPEATS = 30  # in one look
SPARE_SECONDS = 0.25  # or a fortieth of the time so far, for what a look can do without


class LeakSchedule:
    """Looks come once each system has run twice, whenever the runs have grown eightfold, and at the end."""

    def __init__(self, stage: Stage) -> None:
        self._systems, self._budget, self._started = stage.systems, stage.budget, time.monotonic()
        self._next = (
            min(2 * stage.systems, LATEST_FIRST_LOOK) if getattr(stage.question.problem, "check_leaks", False) else None
        )
        self._looks = 0
        self.found = Finding()  # by all looks together

    def allowance(self, runs: int, workers: int, is_last: bool = False) -> Allowance | None:
        """That of a look, if one is due after so many new `runs`."""
        if self._next is None or runs < (2 if is_last else self._next):
            return None
        repeats, quick = min(runs // (RUNS_PER_REPEAT * workers) - self.found.repeats, MOST_REPEATS), 0
        if not self._looks:
            repeats = max(repeats, 1 + (self._budget >= RUNS_PER_REPEAT * workers))
            quick = min(self._systems, self._budget // RUNS_PER_REPEAT, MOST_REPEATS)
        if self.found.unrepeatable:
            repeats = 0
        self._next, self._looks = GROWTH * runs, self._looks + 1
        seconds = max(SPARE_SECONDS, (time.monotonic() - self._started) / RUNS_PER_REPEAT)
        return Allowance(
            max(repeats, 0),
            quick,
            seconds,
            runs // (RUNS_PER_TRY * workers),
            self.found.tried,
            workers,
        )

    def add(self, finding: Finding) -> None:
        found = self.found
        self.found = Finding(
            found.repeats + finding.repeats,
            found.leak or finding.leak,
            found.unrepeatable or finding.unrepeatable,
            max(found.tried, finding.tried),
        )

    def refuse_a_leak(self) -> None:
        if self.found.leak:
            raise UserError(self.found.leak)
