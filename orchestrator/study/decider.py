"""The decisions of a study. They depend on the observations and on `in_flight`, never on when results arrive."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.errors import SimulatorError
from orchestrator.questions.base import Inquiry
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.scheduler import Request
from orchestrator.study.ledger import Ledger
from orchestrator.study.stage import Stage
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


class _OutOfTime(Exception):
    pass


class Decider:
    """Takes a study through its stages. An observation follows from its call, so resuming is deciding again."""

    def __init__(self, stages: list[Stage], config: StudyConfig) -> None:
        self._stages, self._config = stages, config
        self._ledgers = {stage.name: Ledger(stage.systems) for stage in stages}
        self._inquiries: list[Inquiry] = []
        self._result: Result | None = None
        self._wanted: list[Calls] = []
        self._told, self._out_of_time = 0, False
        self._course = self._run()

    def receive(self, batches: list[Batch]) -> None:
        """Take observations, new or from the journal, in any order."""
        for batch in batches:
            if batch.calls.stage in self._ledgers:
                self._ledgers[batch.calls.stage].add(batch)

    def advance(self, arrived: list[Batch], out_of_time: bool = False) -> Step:
        """Decide as far as the observations allow. If `out_of_time`, the stage ends where they run out."""
        self.receive(arrived)
        self._out_of_time, deadline = out_of_time, time.monotonic() + SLICE
        while (waiting := next(self._course, None)) is False and time.monotonic() < deadline:
            pass
        wanted, self._wanted = self._wanted, []
        return Step(wanted, len(self._inquiries) - 1, self._told, waiting is True, waiting is None)

    def conclusion(self, reviewable: bool) -> Conclusion:
        """Once done. A `reviewable` result holds on to the belief, so it cannot leave this process."""
        assert self._result is not None
        counts = {stage.name: each.counts for stage, each in zip(self._stages, self._inquiries, strict=True)}
        return Conclusion(self._result if reviewable else replace(self._result, _review=None), counts)

    def _run(self) -> Iterator[bool]:
        """The whole study. It pauses after each decision with False, and with True while it lacks results."""
        for stage in self._stages:
            self._inquiries.append(inquiry := stage.inquiry(self._config, self._result))
            scheduler, ended = inquiry.scheduler, None
            try:
                while ended is None:
                    yield from self._tell(stage, inquiry, scheduler.take_due())
                    if inquiry.settled():
                        yield from self._tell(stage, inquiry, scheduler.take_pending())
                        ended = inquiry.settled(confirming=True)
                    if ended is None and not self._ask(stage, inquiry) and not scheduler.has_pending:
                        ended = "budget" if scheduler.asked[0] >= stage.budget else "rule"
                    yield False
            except _OutOfTime:
                ended, self._out_of_time, self._wanted = "time", False, []
            self._result = inquiry.answer(self._result, ended or "time")

    def _ask(self, stage: Stage, inquiry: Inquiry) -> bool:
        if (request := inquiry.scheduler.ask()) is None:
            return False
        calls = _calls(stage, request)
        if len(new := calls[self._ledgers[stage.name].lacks(calls)]):
            self._wanted.append(new)
        return True

    def _tell(self, stage: Stage, inquiry: Inquiry, due: Request | None) -> Iterator[bool]:
        if due is None:
            return
        ledger, calls = self._ledgers[stage.name], _calls(stage, due)
        lacking = calls
        while len(lacking := lacking[ledger.lacks(lacking)]):
            if self._out_of_time:
                self._absorb(inquiry, ledger, calls[: int(ledger.lacks(calls).argmax())])
                raise _OutOfTime
            yield True
        self._absorb(inquiry, ledger, calls)

    def _absorb(self, inquiry: Inquiry, ledger: Ledger, calls: Calls) -> None:
        if not len(calls):
            return
        outputs = ledger.outputs(calls)
        for name, values in outputs.items():
            if np.isnan(values).any():
                raise SimulatorError(f"some calls of the simulator gave the output '{name}', and others did not")
        inquiry.tell(calls.systems, outputs)
        self._told += len(calls)


def _calls(stage: Stage, request: Request) -> Calls:
    chosen = request.systems >= 0
    return Calls(stage.name, request.systems[chosen], request.visits[chosen])
