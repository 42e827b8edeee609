"""The decisions of a study. They depend on the observations and on `in_flight`, never on when results arrive."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.study.stage import Stage
from orchestrator.study.stage_run import StageRun
from policies.arrays import Ints

SLICE = 0.5  # seconds of work before reporting back


@dataclass(frozen=True)
class Step:
    """Where a study stands."""

    wanted: list[Calls]  # new calls, to be made by whoever asked
    stage: int
    told: int  # observations, in all stages so far
    waiting: bool  # for calls that were wanted
    done: bool


@dataclass(frozen=True)
class Conclusion:
    """How a study ended."""

    result: Result  # its `selected` is the label, since the alternative may not survive the trip from an actor
    counts: dict[str, Ints]  # of the observations used, by stage and system


class Decider:
    """Takes a study through its stages. An observation follows from its call, so resuming is deciding again."""

    def __init__(self, stages: list[Stage], config: StudyConfig) -> None:
        self._stages, self._config = stages, config
        self._ledgers = {stage.name: stage.ledger() for stage in stages}
        self._runs = [StageRun(stages[0], config, self._ledgers[stages[0].name], None)]
        self._result: Result | None = None
        self._course = self._steps()

    def receive(self, batches: list[Batch]) -> None:
        """Take observations, new or from the journal, in any order."""
        for batch in batches:
            if batch.calls.stage in self._ledgers:
                self._ledgers[batch.calls.stage].add(batch)

    def advance(self, arrived: list[Batch], out_of_time: bool = False) -> Step:
        """Decide as far as the observations allow. If `out_of_time`, the stage ends where they run out."""
        self.receive(arrived)
        self._runs[-1].out_of_time, deadline = out_of_time, time.monotonic() + SLICE
        while (waiting := next(self._course, None)) is False and time.monotonic() < deadline:
            pass
        run = self._runs[-1]
        wanted, run.wanted = run.wanted, []
        return Step(wanted, len(self._runs) - 1, sum(run.spent for run in self._runs), waiting is True, waiting is None)

    def conclusion(self, reviewable: bool) -> Conclusion:
        """Once done. A `reviewable` result holds on to the belief, so it cannot leave this process."""
        assert self._result is not None
        counts = {stage.name: run.counts for stage, run in zip(self._stages, self._runs, strict=True)}
        return Conclusion(self._result if reviewable else replace(self._result, _review=None), counts)

    def _steps(self) -> Iterator[bool]:
        self._result = yield from self._runs[0].steps()
        for stage in self._stages[1:]:
            self._runs.append(StageRun(stage, self._config, self._ledgers[stage.name], self._result))
            self._result = yield from self._runs[-1].steps()
