"""What makes a study's calls in one process, be that the driver's or a worker's."""

import time
from collections.abc import Callable
from typing import Any

from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.observe import observe_some
from orchestrator.study.leaks.check import Allowance, Finding, LeakCheck
from orchestrator.study.leaks.probe import Probe
from orchestrator.study.stage import Stage
from orchestrator.user.calling.simulator import UserSimulator
from orchestrator.user.problem import UserProblem


class Caller:
    """Holds each stage's simulator and, for the user's function or program, the check for leaks."""

    def __init__(self, stages: list[Stage]) -> None:
        self.simulators = {stage.name: stage.simulator() for stage in stages}
        self._needed = {stage.name: stage.question.needed for stage in stages}
        problem, first = stages[0].question.problem, self.simulators[stages[0].name]
        self._problem, self._check = problem, None
        if isinstance(problem, UserProblem) and isinstance(first, UserSimulator) and problem.check_leaks:
            self._check = LeakCheck(problem, Probe(stages[0], first))

    def learn(self, news: Any) -> None:
        """Take in what `Stage.news` gave."""
        if news is not None and isinstance(self._problem, UserProblem):
            self._problem.alternatives.learn(news)

    def make(self, calls: Calls, seconds: float, keep: Callable[[Batch], None], retries: int = 0) -> None:
        """As `observe_some`."""
        deadline = time.monotonic() + seconds
        while len(calls) > 1 and self._check is not None and self._check.calls_to_watch:
            self._make(calls[:1], seconds, keep, retries)
            calls, seconds = calls[1:], deadline - time.monotonic()
            if seconds <= 0:
                return
        self._make(calls, seconds, keep, retries)

    def _make(self, calls: Calls, seconds: float, keep: Callable[[Batch], None], retries: int) -> None:
        started = time.monotonic()

        def keep_and_note(batch: Batch) -> None:
            spent = time.monotonic() - started
            keep(batch)
            if self._check is not None:
                self._check.note(batch, spent)

        observe_some(self.simulators[calls.stage], calls, self._needed[calls.stage], seconds, keep_and_note, retries)

    def look_for_leaks(self, allowance: Allowance) -> Finding:
        return Finding() if self._check is None else self._check.look(allowance)
