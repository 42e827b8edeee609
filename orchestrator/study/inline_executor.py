"""Making a study's calls in this process, until they are worth sharing out."""

import contextlib
import math
import time

from orchestrator.sampling.clock import working_seconds
from orchestrator.study.batch_queue import SHORTEST_BATCH, BatchQueue
from orchestrator.study.caller import Caller
from orchestrator.study.executor import Executor, Timer
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from orchestrator.user.calling.simulator import UserSimulator

# Seconds of work between checkpoints, which is what a kill can cost. A vectorised simulator needs large batches.
SLICE, VECTORISED_SLICE = 0.02, 0.5
WORTH_SHARING = 2 * SHORTEST_BATCH  # seconds of queued calls


class InlineExecutor(Executor):
    """Makes calls here. Once `patience` seconds of them could have run in parallel, it passes such calls to `pool`."""

    def __init__(
        self,
        stages: list[Stage],
        record: Record,
        timer: Timer,
        pool: Executor | None = None,
        patience: float = math.inf,
    ) -> None:
        self._caller = Caller(stages)
        self._windows = {stage.name: stage.method.window for stage in stages}
        first = self._caller.simulators[stages[0].name]
        vectorised = not isinstance(first, UserSimulator)
        super().__init__(record, timer, BatchQueue(VECTORISED_SLICE if vectorised else SLICE, vectorised))
        # Setting up for a model costs more than a quick call, so it lasts for a slice. It captures what is printed,
        # and what a user's policy prints is not the model's.
        is_ours = all(stage.method.is_bundled for stage in stages)
        self._set_up = first.batch if isinstance(first, UserSimulator) and is_ours else contextlib.nullcontext
        self._slice, self._slice_ends = contextlib.ExitStack(), -math.inf
        self._pool, self._patience = pool, patience
        self._has_measured = False
        self._is_worth_overlapping = False  # whether even a single call is worth passing on

    def work(self) -> None:
        if self._pool is not None:
            queued = self.queue.seconds_left if self._has_measured else 0.0
            if queued >= self._patience and (queued >= WORTH_SHARING or self._is_worth_overlapping):
                self._pool.queue.add(*self.queue.drain())
            if not self.queue:
                self._pool.work()
                return
        if self._slice_ends == -math.inf:
            self._slice.enter_context(self._set_up())
            self._slice_ends = time.monotonic() + self.queue.seconds
        self._make_a_batch()

    def _make_a_batch(self) -> None:
        calls, before, started = self.queue.take(), self.record.added, working_seconds()
        self._caller.make(calls, self.queue.seconds, self.record.add)
        count, seconds = self.record.added - before, working_seconds() - started
        self.queue.measure(count, seconds)
        self.queue.put_back(calls[count:])
        self._has_measured |= seconds >= SHORTEST_BATCH / 4  # a shorter batch says more of its set-up than of its calls
        is_slow = seconds >= count * SHORTEST_BATCH / 4
        self._is_worth_overlapping = is_slow and self._windows[calls.stage] > 0
        if is_slow or seconds >= WORTH_SHARING:
            self._patience -= seconds

    def look_for_leaks(self, is_last: bool = False) -> None:
        if allowance := self.leaks.allowance(self.record.added, 1, is_last):
            self.record.flush()
            self.leaks.add(self._caller.look_for_leaks(allowance))

    def finish(self) -> None:
        super().finish()
        if self._pool is not None:
            self._pool.finish()

    def checkpoint(self) -> None:
        """Only at the end of a slice, since it costs more than a quick call."""
        if time.monotonic() > self._slice_ends:
            self._slice.close()
            self._slice_ends = -math.inf
            super().checkpoint()

    def __exit__(self, *_: object) -> None:
        self._slice.close()
        super().__exit__()
