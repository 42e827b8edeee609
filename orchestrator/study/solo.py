"""A study that makes its own calls, in the caller's process or on one actor, until they are worth sharing out."""

import contextlib
import math
import time
from dataclasses import replace

from orchestrator.config.schema import StudyConfig
from orchestrator.sampling.batch import Batch, joined
from orchestrator.sampling.clock import working_seconds
from orchestrator.sampling.observe import observe_some
from orchestrator.study.batch_queue import SHORTEST_BATCH, BatchQueue
from orchestrator.study.decider import Decider, Step
from orchestrator.study.stage import Stage
from orchestrator.user.calling.simulator import UserSimulator

WORTH_SHARING = 2 * SHORTEST_BATCH  # seconds of waiting calls


class Solo(Decider):
    """It works in slices of about `seconds`, between which its observations are collected for the journal.

    Once it has met `patience` seconds of calls that could have been made side by side, it hands such calls out.
    """

    def __init__(self, stages: list[Stage], config: StudyConfig, seconds: float, patience: float = math.inf) -> None:
        super().__init__(stages, config)
        self._simulators = {stage.name: stage.simulator() for stage in stages}
        self._first = self._simulators[stages[0].name]
        self._backlog = BatchQueue(seconds, vectorised=not isinstance(self._first, UserSimulator))
        self._observed: list[Batch] = []
        self._patience, self._has_measured = patience, False
        self._is_slow = False  # whether a single call is worth handing out

    def work(self, arrived: list[Batch], out_of_time: bool) -> Step:
        """Decide and simulate for one slice. The step has the calls that are left to others."""
        self.receive(arrived)
        if out_of_time:
            self._backlog.clear()
        # Setting up for a model costs more than a quick call. But what a user's policy prints is not the model's.
        is_ours = all(stage.method.is_bundled for stage in self._stages)
        with self._first.batch() if isinstance(self._first, UserSimulator) and is_ours else contextlib.nullcontext():
            return self._slice(out_of_time)

    def _slice(self, out_of_time: bool) -> Step:
        deadline, backlog = time.monotonic() + self._backlog.seconds, self._backlog
        while True:
            if not backlog:
                self._step = self.advance([], out_of_time)
                backlog.add(self._step.wanted)
                if out_of_time or self._step.done or (self._step.waiting and not backlog):
                    return replace(self._step, wanted=backlog.drain())
            if self._should_share():
                return replace(self._step, wanted=backlog.drain())
            if backlog:
                self._simulate()
            if time.monotonic() > deadline:
                return replace(self._step, wanted=[], waiting=False)

    def _should_share(self) -> bool:
        left = self._backlog.seconds_left if self._has_measured else 0.0
        overlaps = self._is_slow and self._stages[self._step.stage].method.window > 0
        return left >= self._patience and (left >= WORTH_SHARING or overlaps)

    def _simulate(self) -> None:
        backlog, started = self._backlog, working_seconds()
        calls, before = backlog.take(), len(self._observed)
        observe_some(self._simulators[calls.stage], calls, backlog.seconds, self._observed.append)
        seconds = working_seconds() - started
        self.receive(made := self._observed[before:])
        self._stages[self._step.stage].check_outputs(made)
        backlog.measure(count := sum(map(len, made)), seconds)
        backlog.put_back(calls[count:])
        self._step = replace(self._step, told=self._step.told + count)
        self._has_measured |= seconds >= SHORTEST_BATCH / 4  # a shorter batch says more of its set-up than of its calls
        self._is_slow = seconds >= count * SHORTEST_BATCH / 4
        if self._is_slow or seconds >= WORTH_SHARING:
            self._patience -= seconds

    def collect(self) -> list[Batch]:
        """The observations made since the last time."""
        observed, self._observed = self._observed, []
        return list(joined(observed))
