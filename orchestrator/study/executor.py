"""What makes a study's calls: the part that all executors share, and the one that makes none."""

import math
import time
from abc import ABC, abstractmethod

import numpy as np

from orchestrator.console import Progress
from orchestrator.errors import UserError
from orchestrator.sampling.batch import Calls
from orchestrator.study.batch_queue import BatchQueue
from orchestrator.study.leaks.schedule import LeakSchedule
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage

LARGE_ROUND = 256


class OutOfTime(Exception):
    """The time limit passed before all of some calls were made."""

    def __init__(self, calls: Calls) -> None:
        self.calls = calls


class Timer:
    """A study's time limit, and its progress towards that or the budget."""

    def __init__(self, stages: list[Stage], limit: float | None, progress: Progress, budget: int = 0) -> None:
        """The `budget` of the whole study is by default that of these `stages`."""
        self._started, self._limit, self._progress = time.monotonic(), limit or math.inf, progress
        self._budget = budget or sum(stage.budget for stage in stages)
        self._runs, self._share = 0, 0.0
        self.begin(stages, 0)

    def begin(self, stages: list[Stage], earlier_runs: int) -> None:
        """Go on to stages that have a record of their own."""
        self._shares, self._earlier_runs = {stage.name: stage.time_share for stage in stages}, earlier_runs

    def allow(self, stage: str, share: float) -> None:
        """Change the share of the time limit by which a stage must end."""
        self._shares[stage] = share

    def is_up(self, stage: str) -> bool:
        return time.monotonic() - self._started >= self._shares[stage] * self._limit

    def show_progress(self, runs: int) -> None:
        runs += self._earlier_runs
        share = min(max(runs / self._budget, (time.monotonic() - self._started) / self._limit), 1)
        self._progress.advance(share - self._share, runs - self._runs)
        self._runs, self._share = runs, share


class Executor(ABC):
    """Makes the calls that the `record` lacks, and adds each to it as soon as it has finished."""

    def __init__(self, record: Record, timer: Timer, queue: BatchQueue) -> None:
        self.record, self.queue, self.timer = record, queue, timer
        self.leaks = LeakSchedule(record.first_stage)

    def submit(self, calls: Calls) -> None:
        """Queue those of `calls` that are not stored."""
        if len(new := self.record.note_asked(calls)):
            # Calls of one visit share their random numbers, which a simulator may then draw just once.
            self.queue.add(new[np.argsort(new.visits, kind="stable")] if len(new) > LARGE_ROUND else new)
        else:
            self.checkpoint()

    def wait_for(self, calls: Calls) -> None:
        """Work until all of `calls` are in the record. However short the time limit, one run is waited for."""
        record, missing = self.record, calls
        while len(missing := record.unfinished(missing)):
            enough = record.added + len(missing)  # with fewer, there is no need to look again
            while record.added < enough:
                if record.used and self.timer.is_up(calls.stage):
                    self.finish()
                    if len(record.unfinished(missing)):
                        raise OutOfTime(calls)
                    return
                self.work()
                self.checkpoint()
                try:
                    record.check_outputs(calls.stage)
                    if not self.timer.is_up(calls.stage):
                        self.look_for_leaks()
                    self.leaks.refuse_a_leak()
                except UserError:
                    self.finish()
                    raise

    @abstractmethod
    def work(self) -> None:
        """Make some of the queued calls, or wait a little for those under way. Raises SimulatorError if one fails."""

    def look_for_leaks(self, is_last: bool = False) -> None:  # noqa: B027  (one that makes no calls has none)
        """Begin a look if one is due, and add what it finds to `leaks`."""

    def conclude(self, stage: str) -> None:
        """Take the last look for leaks, and raise if any has found one."""
        if not self.timer.is_up(stage):
            self.look_for_leaks(is_last=True)
        self.finish()
        self.leaks.refuse_a_leak()

    def finish(self) -> None:
        """Start nothing more, and record the calls that are under way."""
        self.queue.clear()

    def checkpoint(self) -> None:
        """Write what is new to the journal, and show the progress."""
        self.record.flush()
        self.timer.show_progress(self.record.used)

    def __enter__(self) -> "Executor":
        return self

    def __exit__(self, *_: object) -> None:
        self.record.flush()


class StoredRunsOnly(Executor):
    """Makes no call, so that a study ends where its record does. Raises TimeoutError once `seconds` have passed."""

    def __init__(self, record: Record, stages: list[Stage], seconds: float) -> None:
        super().__init__(record, Timer(stages, None, Progress(None, 1, "", shown=False)), BatchQueue(seconds))
        self._deadline = time.monotonic() + seconds

    def wait_for(self, calls: Calls) -> None:
        self.work()
        if len(self.record.unfinished(calls)):
            raise OutOfTime(calls)

    def work(self) -> None:
        if time.monotonic() > self._deadline:
            raise TimeoutError
