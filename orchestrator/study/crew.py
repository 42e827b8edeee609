"""A study's calls on a pool of simulator actors."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from orchestrator.cluster.pool import Pool
from orchestrator.cluster.worker import Failure
from orchestrator.console import say
from orchestrator.errors import SimulatorError
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.observe import observe_some
from orchestrator.study.backlog import Backlog
from orchestrator.study.journal import Journal
from orchestrator.study.stage import Stage
from simulators.problem import Simulator

BATCH_SECONDS = 0.25
KILL_MARGIN = 5.0  # seconds past its timeout, for a simulator that cannot be interrupted


@dataclass(frozen=True)
class Report:
    """What an actor made of a batch: the calls that finished, and why the next did not, if it failed."""

    made: list[Batch]
    seconds: float
    failure: str | None = None


def simulators_of(stages: list[Stage]) -> dict[str, Simulator]:
    """What each actor keeps, so that the problem reaches it once."""
    return {stage.name: stage.simulator() for stage in stages}


def run_batch(simulators: dict[str, Simulator], calls: Calls) -> Report:
    started = time.monotonic()
    made: list[Batch] = []
    try:
        observe_some(simulators[calls.stage], calls, 2 * BATCH_SECONDS, made.append)
    except SimulatorError as error:
        return Report(made, time.monotonic() - started, str(error))
    return Report(made, time.monotonic() - started)


class Crew:
    """Keeps the actors fed from a backlog, and journals each batch as it comes back."""

    def __init__(self, stages: list[Stage], pool: Pool, journal: Journal) -> None:
        self._stages, self._pool, self._journal = {stage.name: stage for stage in stages}, pool, journal
        self._timeout = stages[0].question.problem.longest_call + KILL_MARGIN
        self.backlog = Backlog(BATCH_SECONDS)
        self._running = 0
        pool.equip(simulators_of, stages)

    @property
    def busy(self) -> bool:
        return bool(self._running or self.backlog)

    def work(self, most_at_once: int | None) -> list[Batch]:
        """Start batches, and wait for the next to end, or about a second. Raises SimulatorError if a call failed."""
        workers = min(self._pool.size, most_at_once or self._pool.size)
        while self.backlog and self._running < workers:
            self._submit(self.backlog.take(workers))
        for calls, outcome in self._outcomes(seconds=1):
            if isinstance(outcome, Failure) and outcome.killed and len(calls) > 1:
                for at in range(len(calls)):  # alone, to find which call it was
                    self._submit(calls[at : at + 1])
                return []
            if isinstance(outcome, Failure) or outcome.failure:
                self._fail(calls, outcome)
            assert isinstance(outcome, Report)
            count = sum(map(len, outcome.made))
            self.backlog.measure(count, outcome.seconds)
            self.backlog.put_back(calls[count:])
            return outcome.made
        return []

    def finish(self) -> list[Batch]:
        """Start nothing more, and wait for the batches under way."""
        self.backlog.clear()
        for stage in self._stages:
            self._pool.cancel(stage)
        made = [batch for _, outcome in self._outcomes() if isinstance(outcome, Report) for batch in outcome.made]
        self._running = 0
        return made

    def _submit(self, calls: Calls) -> None:
        self._pool.submit((calls.stage, calls), run_batch, calls, timeout=self._timeout)
        self._running += 1

    def _outcomes(self, seconds: float = float("inf")) -> Iterator[tuple[Calls, Report | Failure]]:
        for (_, calls), outcome in self._pool.outcomes(seconds):
            self._running -= 1
            if isinstance(outcome, Report):
                self._journal.add(outcome.made)
            yield calls, outcome

    def _fail(self, calls: Calls, outcome: Report | Failure) -> None:
        if self._running:
            say("A call of the simulator failed. Waiting for those under way, to keep their results.")
        self.finish()
        if isinstance(outcome, Report):
            raise SimulatorError(outcome.failure)
        if not outcome.killed:
            raise SimulatorError(outcome.message)
        # A simulator that was killed could not say for itself which call it was making.
        simulator = self._stages[calls.stage].simulator()
        raise SimulatorError(simulator.explain(int(calls.systems[0]), int(calls.visits[0]), outcome.message))
