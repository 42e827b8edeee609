"""Making a study's calls on a pool of Ray actors."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

from orchestrator.cluster.live_modules import without_leftovers
from orchestrator.cluster.pool import MOST_LOSSES, Pool
from orchestrator.cluster.worker import Failure
from orchestrator.console import say
from orchestrator.errors import SimulatorError
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.clock import working_seconds
from orchestrator.study.batch_queue import BatchQueue
from orchestrator.study.caller import Caller
from orchestrator.study.executor import Executor, Timer
from orchestrator.study.leaks.check import Finding
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from orchestrator.user.calling import watchdog
from orchestrator.user.calling.generators import reseed
from orchestrator.user.calling.simulator import MOST_ATTEMPTS, retry_visits
from orchestrator.user.formulas import without_functions
from orchestrator.user.problem import UserProblem

BATCH_SECONDS = 0.25
LOSSES_OF_A_BATCH = 2  # after which its calls are made singly, to find the one that kills its worker
LOOK = ("leaks",)  # the key of a look for leaks
MOST_BATCHES = 500  # a second, for the driver. With very many workers, batches grow longer


@dataclass(frozen=True)
class Report:
    """What an actor made of a batch: the calls that finished, and why the next did not, if it failed."""

    made: list[Batch]
    seconds: float
    failure: str | None = None


def _as_sent(stage: Stage) -> Stage:
    return replace(stage, question=replace(stage.question, problem=without_functions(stage.question.problem)))


def caller_for(stages: list[Stage]) -> Caller:
    """What each actor keeps, so that the problem reaches it once."""
    if isinstance(problem := stages[0].question.problem, UserProblem):
        reseed(problem.own_generators())  # or every worker would draw the same numbers from them
    return Caller(stages)


def run_batch(caller: Caller, calls: Calls, retries: int, seconds: float, news: Any = None) -> Report:
    """The job that an actor runs."""
    started = working_seconds()
    caller.learn(news)
    made: list[Batch] = []
    try:
        caller.make(calls, 2 * seconds, made.append, retries)
    except SimulatorError as error:
        return Report(made, working_seconds() - started, str(error))
    return Report(made, working_seconds() - started)


class RayExecutor(Executor):
    """Keeps up to `most_at_once` actors fed with batches. Ray starts, by `open_pool`, when the first is needed."""

    def __init__(
        self, stages: list[Stage], record: Record, timer: Timer, open_pool: Callable[[], Pool], most_at_once: int | None
    ) -> None:
        self._stages, self._problem = {stage.name: stage for stage in stages}, stages[0].question.problem
        super().__init__(record, timer, BatchQueue(BATCH_SECONDS, not isinstance(self._problem, UserProblem)))
        self._open_pool, self._most_at_once, self._running = open_pool, most_at_once, 0
        self._is_looking = False

    @cached_property
    def _pool(self) -> Pool:
        pool = self._open_pool()
        with without_leftovers(getattr(self._problem, "reached", [])):
            pool.initialize(caller_for, list(map(_as_sent, self._stages.values())))
        return pool

    @property
    def _workers(self) -> int:
        return min(self._pool.size, self._most_at_once or self._pool.size)

    def work(self) -> None:
        workers = self._workers
        self.queue.seconds = max(BATCH_SECONDS, workers / MOST_BATCHES)
        while self.queue and self._running < workers:
            self._start(self.queue.take(workers))
        for calls, retries, outcome in self._outcomes(seconds=1):
            if isinstance(outcome, Failure) and outcome.killed:
                self._after_kill(calls, retries, outcome)
            elif isinstance(outcome, Failure) or outcome.failure:
                self._fail(outcome.message if isinstance(outcome, Failure) else outcome.failure)
            else:
                count = sum(map(len, outcome.made))
                self.queue.measure(count, outcome.seconds)
                self.queue.put_back(calls[count:])
            return

    def look_for_leaks(self, is_last: bool = False) -> None:
        """A look is one more job, so the other workers go on meanwhile."""
        if is_last:
            self.finish()
        elif self._is_looking:
            return
        if self.record.added and (allowance := self.leaks.allowance(self.record.added, self._workers, is_last)):
            self._pool.submit(
                LOOK, Caller.look_for_leaks, allowance, longest_call=self._problem.longest_call, most_losses=1
            )
            self._running, self._is_looking = self._running + 1, True

    def finish(self) -> None:
        super().finish()
        if self._running:
            for stage in self._stages:
                self._pool.cancel(stage)
            for _ in self._outcomes():
                pass
            self._running = 0

    def _start(self, calls: Calls, retries: int = 0, losses: int = 0) -> None:
        self._pool.submit(
            (calls.stage, calls, retries),
            run_batch,
            calls,
            retries,
            self.queue.seconds,
            self._stages[calls.stage].news(calls),
            timeout=self._problem.longest_call + watchdog.MARGIN + 2 * self.queue.seconds,
            losses=losses,
            most_losses=MOST_LOSSES if len(calls) == 1 else LOSSES_OF_A_BATCH,
        )
        self._running += 1

    def _outcomes(self, seconds: float = math.inf) -> Iterator[tuple[Calls, int, Report | Failure]]:
        """Each batch as it ends, with its finished calls already in the journal."""
        for key, outcome in self._pool.outcomes(seconds):
            self._running -= 1
            if key == LOOK:
                self._is_looking = False
                self.leaks.add(outcome if isinstance(outcome, Finding) else Finding())
                continue
            _, calls, retries = key
            for batch in outcome.made if isinstance(outcome, Report) else ():
                self.record.add(batch)
            self.record.flush()
            yield calls, retries, outcome

    def _after_kill(self, calls: Calls, retries: int, failure: Failure) -> None:
        """A simulator that was killed could neither say which call it was making, nor deal with the failure."""
        cause = failure.message
        if len(calls) > 1:
            for at in range(len(calls)):
                self._start(calls[at : at + 1], losses=failure.losses)
        elif self._problem.drops_failures:
            self.record.add(Batch(calls, {}, fault=f"failed: {cause}"))
        elif self._problem.retries_failures and retries + 1 < MOST_ATTEMPTS:
            self._start(calls, retries + 1)
        else:
            visit = retry_visits(calls.visits, retries).item()
            self._fail(self._stages[calls.stage].simulator().explain(calls.systems.item(), visit, cause))

    def _fail(self, message: str | None) -> NoReturn:
        if self._running:
            say("A call of the simulator failed. Waiting for those under way, to keep their results.")
        self.finish()
        raise SimulatorError(message)
