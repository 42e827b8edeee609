"""A study's calls on a pool of simulator actors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

from orchestrator.cluster.pool import MOST_LOSSES, Pool
from orchestrator.cluster.worker import Failure
from orchestrator.console import say
from orchestrator.errors import SimulatorError, UserError
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.clock import working_seconds
from orchestrator.sampling.observe import observe_some
from orchestrator.study.batch_queue import BatchQueue
from orchestrator.study.journal import Journal
from orchestrator.study.stage import Stage
from orchestrator.user.calling import watchdog
from orchestrator.user.calling.simulator import MOST_ATTEMPTS, retry_visits
from orchestrator.user.problem import UserProblem
from simulators.problem import Simulator

BATCH_SECONDS = 0.25
LOSSES_OF_A_BATCH = 2  # after which its calls are made singly, to find the one that kills its worker
MOST_BATCHES = 500  # a second, for the driver. With very many workers, batches grow longer


@dataclass(frozen=True)
class Report:
    """What an actor made of a batch: the calls that finished, and why the next did not, if it failed."""

    made: list[Batch]
    seconds: float
    failure: str | None = None


def simulators_of(stages: list[Stage]) -> dict[str, Simulator]:
    """What each actor keeps, so that the problem reaches it once."""
    return {stage.name: stage.simulator() for stage in stages}


def run_batch(simulators: dict[str, Simulator], calls: Calls, retries: int, seconds: float) -> Report:
    started = working_seconds()
    made: list[Batch] = []
    try:
        observe_some(simulators[calls.stage], calls, 2 * seconds, made.append, retries)
    except SimulatorError as error:
        return Report(made, working_seconds() - started, str(error))
    return Report(made, working_seconds() - started)


class Crew:
    """Keeps the actors fed from a backlog, and journals each batch as it comes back."""

    def __init__(self, stages: list[Stage], pool: Callable[[], Pool], journal: Journal) -> None:
        self._stages, self._open_pool, self._journal = {stage.name: stage for stage in stages}, pool, journal
        self._problem = stages[0].question.problem
        self.backlog = BatchQueue(BATCH_SECONDS, vectorised=not isinstance(self._problem, UserProblem))
        self._running = 0

    @cached_property
    def _pool(self) -> Pool:
        pool = self._open_pool()
        pool.initialize(simulators_of, list(self._stages.values()))
        return pool

    def prestart(self) -> None:
        """Start the first few actors, so that they come up while the decision actor does."""
        self._pool.prestart(2)

    @property
    def busy(self) -> bool:
        return bool(self._running or self.backlog)

    def work(self, most_at_once: int | None) -> list[Batch]:
        """Start batches, and wait for the next to end, or about a second. Raises SimulatorError if a call failed."""
        workers = min(self._pool.size, most_at_once or self._pool.size)
        self.backlog.seconds = max(BATCH_SECONDS, workers / MOST_BATCHES)
        while self.backlog and self._running < workers:
            self._submit(self.backlog.take(workers))
        for calls, retries, outcome in self._outcomes(seconds=1):
            if isinstance(outcome, Failure) and outcome.killed:
                return self._after_kill(calls, retries, outcome)
            if isinstance(outcome, Failure) or outcome.failure:
                self._fail(outcome.message if isinstance(outcome, Failure) else outcome.failure)
            try:
                self._stages[calls.stage].check_outputs(outcome.made)
            except UserError:
                self.finish()
                raise
            count = sum(map(len, outcome.made))
            self.backlog.measure(count, outcome.seconds)
            self.backlog.put_back(calls[count:])
            return outcome.made
        return []

    def finish(self) -> list[Batch]:
        """Start nothing more, and wait for the batches under way."""
        self.backlog.clear()
        if not self._running:
            return []
        for stage in self._stages:
            self._pool.cancel(stage)
        made = [batch for *_, outcome in self._outcomes() if isinstance(outcome, Report) for batch in outcome.made]
        self._running = 0
        return made

    def _submit(self, calls: Calls, retries: int = 0, losses: int = 0) -> None:
        most = MOST_LOSSES if len(calls) == 1 else LOSSES_OF_A_BATCH
        timeout = self._problem.longest_call + watchdog.MARGIN + 2 * self.backlog.seconds
        self._pool.submit(
            (calls.stage, calls, retries),
            run_batch,
            calls,
            retries,
            self.backlog.seconds,
            timeout=timeout,
            losses=losses,
            most_losses=most,
        )
        self._running += 1

    def _outcomes(self, seconds: float = float("inf")) -> Iterator[tuple[Calls, int, Report | Failure]]:
        for (_, calls, retries), outcome in self._pool.outcomes(seconds):
            self._running -= 1
            if isinstance(outcome, Report):
                self._journal.add(outcome.made)
            yield calls, retries, outcome

    def _after_kill(self, calls: Calls, retries: int, failure: Failure) -> list[Batch]:
        """A simulator that was killed could neither say which call it was making, nor deal with the failure."""
        cause = failure.message
        if len(calls) > 1:
            for at in range(len(calls)):
                self._submit(calls[at : at + 1], losses=failure.losses)
        elif self._problem.drops_failures:
            self._journal.add(given_up := [Batch(calls, {}, fault=f"failed: {cause}")])
            return given_up
        elif self._problem.retries_failures and retries + 1 < MOST_ATTEMPTS:
            self._submit(calls, retries + 1)
        else:
            visit = retry_visits(calls.visits, retries).item()
            self._fail(self._stages[calls.stage].simulator().explain(calls.systems.item(), visit, cause))
        return []

    def _fail(self, message: str | None) -> NoReturn:
        if self._running:
            say("A call of the simulator failed. Waiting for those under way, to keep their results.")
        self.finish()
        raise SimulatorError(message)
