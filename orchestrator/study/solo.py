"""A study that makes its own calls, in the caller's process or on one actor."""

import time
from dataclasses import replace

from orchestrator.config.schema import StudyConfig
from orchestrator.sampling.batch import Batch, joined
from orchestrator.sampling.observe import observe_some
from orchestrator.study.backlog import Backlog
from orchestrator.study.decider import Decider, Step
from orchestrator.study.stage import Stage


class Solo(Decider):
    """It works in slices of about `seconds`, between which its observations are collected for the journal."""

    def __init__(self, stages: list[Stage], config: StudyConfig, seconds: float) -> None:
        super().__init__(stages, config)
        self._simulators = {stage.name: stage.simulator() for stage in stages}
        self._backlog = Backlog(seconds)
        self._observed: list[Batch] = []

    def work(self, out_of_time: bool) -> Step:
        """Decide and simulate for one slice."""
        deadline, backlog = time.monotonic() + self._backlog.seconds, self._backlog
        if out_of_time:
            backlog.clear()
        while True:
            if not backlog:
                self._step = self.advance([], out_of_time)
                backlog.add(self._step.wanted)
            if out_of_time or self._step.done:
                return self._step
            if backlog:
                self._simulate()
            if time.monotonic() > deadline:
                return self._step

    def _simulate(self) -> None:
        backlog, started = self._backlog, time.monotonic()
        calls, before = backlog.take(), len(self._observed)
        observe_some(self._simulators[calls.stage], calls, backlog.seconds, self._observed.append)
        self.receive(made := self._observed[before:])
        backlog.measure(count := sum(map(len, made)), time.monotonic() - started)
        backlog.put_back(calls[count:])
        self._step = replace(self._step, told=self._step.told + count)

    def collect(self) -> list[Batch]:
        """The observations made since the last time."""
        observed, self._observed = self._observed, []
        return list(joined(observed))
