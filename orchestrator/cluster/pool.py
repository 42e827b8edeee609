"""A pool of actors that follows the cluster's size, and runs a lost job again."""

import contextlib
import math
import queue
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from orchestrator.cluster.bootstrap_actor import bootstrap_actor_class, project_files
from orchestrator.cluster.remote import cause_of, check_introduction, is_node_lost, pickled, unpacked
from orchestrator.cluster.session import is_borrowed, is_shared, session
from orchestrator.cluster.worker import Failure, Worker
from orchestrator.config.schema import ClusterConfig
from orchestrator.console import say
from orchestrator.errors import RunError, UserError
from orchestrator.user.calling import watchdog
from orchestrator.user.code.files import Code

SURVEY_INTERVAL = 1.0  # seconds between looks at the cluster's nodes
QUIET_WAIT = 10.0  # seconds without any actor before the reason is given
MOST_LOSSES = 8  # of one job, or of starting actors in a row, before the fault is taken to be theirs
MOST_MISHAPS = 200  # of one job, whose node was lost. It may be the cause of that too


Key = tuple[Hashable, ...]


@dataclass
class _Job:
    key: Key
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    timeout: float = math.inf
    longest_call: float = math.inf
    started: float = math.inf
    losses: int = 0
    most_losses: int = MOST_LOSSES
    mishaps: int = 0  # losses that were not its fault


@contextlib.contextmanager
def open_pool(config: ClusterConfig, code: Code) -> Iterator["Pool"]:
    borrowed, shared = is_borrowed(), is_shared(config)
    with session(config, relay_output=bool(code.digest)):
        pool = Pool(config, code, borrowed, shared)
        try:
            yield pool
        finally:
            if borrowed:  # ending our own connection ends its actors, but the caller's goes on
                pool.close()


class Pool:
    """Actors get work only once they have answered, so one that cannot be placed holds nothing up."""

    def __init__(self, config: ClusterConfig, code: Code, borrowed: bool, shared: bool) -> None:
        import ray

        self._ray, self._config, self._code = ray, config, ray.put(code)
        self._needs = {"CPU": config.cpus, "GPU": config.gpus, "memory": config.memory_gb * 1e9}
        self._needs = {resource: amount for resource, amount in self._needs.items() if amount}
        self._context: Any = None
        self._actor_class: Any = ray.remote(enable_task_events=False)(bootstrap_actor_class() if borrowed else Worker)
        self._start_arguments = [ray.put(project_files())] if borrowed else []
        self._is_shared = shared
        self._doubted: set[Any] = set()
        self._backlog: deque[_Job] = deque()
        self._idle: list[Any] = []
        self._calls: dict[Future[Any], tuple[Any, _Job | None]] = {}  # an actor with no job is starting
        self._answers: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._starting = self._failed_starts = self._capacity = 0
        self._surveyed, self._last_staffed, self._explained = -math.inf, time.monotonic(), False

    def initialize(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Have each actor keep `make(*arguments)`, and pass it to every job first. Jobs must then hold no user code."""
        self._context = self._ray.put(pickled(make, arguments))

    def submit(
        self,
        key: Key,
        function: Callable[..., Any],
        *arguments: Any,
        timeout: float = math.inf,
        longest_call: float = math.inf,
        losses: int = 0,
        most_losses: int = MOST_LOSSES,
    ) -> None:
        """Jobs start in the order of submission. One that outlasts `timeout` has its actor killed, and fails.

        A job of many calls cannot be timed from here. Its actor ends itself if one outlasts `longest_call`.
        It fails too once its `losses` of workers reach `most_losses`.
        """
        self._backlog.append(_Job(key, function, arguments, timeout, longest_call, math.inf, losses, most_losses))

    def hurry(self) -> None:
        """Move the job submitted last to the front."""
        self._backlog.rotate(1)

    def cancel(self, group: Hashable) -> None:
        """Drop the waiting jobs whose keys start with `group`."""
        self._backlog = deque(job for job in self._backlog if job.key[0] != group)

    @property
    def busy(self) -> bool:
        return bool(self._backlog) or len(self._calls) > self._starting

    @property
    def size(self) -> int:
        """How many actors it would have with work for all. One that waits is what an autoscaler looks for."""
        return self._config.workers or max(self._capacity, 1)

    def outcomes(self, seconds: float = math.inf) -> Iterator[tuple[Any, Any]]:
        """Each job's key with its result or `Failure`, as they finish. More may be submitted meanwhile.

        It ends when none is left, or after about `seconds`.
        """
        deadline = time.monotonic() + seconds
        while self.busy and time.monotonic() < deadline:
            if time.monotonic() - self._surveyed > SURVEY_INTERVAL:
                self._survey()
                yield from self._overdue()
            self._dispatch()
            try:
                answer = self._answers.get(timeout=0.2)
            except queue.Empty:
                continue
            if answer in self._calls and (outcome := self._settle(answer)):
                self._dispatch()  # first, so that the actor works while its result is stored
                yield outcome

    def close(self) -> None:
        """End every actor."""
        for actor in [*self._idle, *(actor for actor, _ in self._calls.values())]:
            self._ray.kill(actor)
        self._idle, self._calls = [], {}

    def _dispatch(self) -> None:
        while self._idle and self._backlog:
            actor, job = self._idle.pop(), self._backlog.popleft()
            job.started = time.monotonic()
            self._watch(
                actor.run.remote(pickled(job.function, job.arguments, by_name=self._context is not None)), actor, job
            )
        while len(self._calls) + len(self._idle) < self.size and self._starting < len(self._backlog):
            config = self._config
            memory = {"memory": int(self._needs["memory"])} if config.memory_gb else {}
            actor = self._actor_class.options(num_cpus=config.cpus, num_gpus=config.gpus, **memory).remote(
                *self._start_arguments
            )
            self._starting += 1
            self._watch(actor.introduce.remote(self._code, self._context), actor, None)

    def _watch(self, reference: Any, actor: Any, job: _Job | None) -> None:
        answer = reference.future()  # unlike ray.wait, its cost does not grow with the number of actors
        self._calls[answer] = actor, job
        answer.add_done_callback(self._answers.put)

    def _settle(self, answer: Future[Any]) -> tuple[Key, Any] | None:
        actor, job = self._calls.pop(answer)
        self._starting -= job is None
        was_doubted = actor in self._doubted
        self._doubted.discard(actor)
        try:
            result = unpacked(answer.result())
        except self._ray.exceptions.RayError as error:
            self._ray.kill(actor)
            self._doubt_the_idle()
            return self._lose(job, error, was_doubted)
        self._idle.append(actor)
        if job is not None:
            return job.key, result
        self._failed_starts = 0
        if result is not None:
            check_introduction(*result)
        return None

    def _doubt_the_idle(self) -> None:
        """They may have died with it, unnoticed. Each must answer before it is given a job, which would be blamed."""
        while self._idle:
            self._starting += 1
            self._watch((actor := self._idle.pop()).answer.remote(), actor, None)
            self._doubted.add(actor)

    def _lose(self, job: _Job | None, error: Exception, was_doubted: bool) -> tuple[Key, Failure] | None:
        cause, is_mishap = cause_of(error), is_node_lost(error)
        if job is None:
            self._failed_starts += not (is_mishap or was_doubted)
            if self._failed_starts >= MOST_LOSSES + self._capacity:
                raise RunError(f"workers fail as they start: {str(error).strip()}")
            return None
        if time.monotonic() - job.started > job.longest_call + watchdog.MARGIN and not is_mishap:
            stuck = f"a call gave no answer in {job.longest_call:g} s (its timeout), or crashed, and its worker ended"
            return job.key, Failure(stuck, killed=True)
        job.losses, job.mishaps = job.losses + (not is_mishap), job.mishaps + is_mishap
        if job.losses >= job.most_losses or job.mishaps >= MOST_MISHAPS:
            lost = f"its worker died {job.losses} times" if not is_mishap else f"its node was lost {job.mishaps} times"
            return job.key, Failure(f"{lost}. The last time, Ray said: {cause}", killed=True, losses=job.losses)
        say(f"A worker was lost, and its job will run again. {cause[:160]}")
        self._backlog.appendleft(job)
        return None

    def _overdue(self) -> Iterator[tuple[Key, Failure]]:
        for answer, (actor, job) in list(self._calls.items()):
            if job is not None and time.monotonic() > job.started + job.timeout and not answer.done():
                self._ray.kill(actor)  # a running call cannot be cancelled
                del self._calls[answer]
                yield (
                    job.key,
                    Failure(f"it gave no answer in {job.timeout:g} s, and its worker was killed", killed=True),
                )

    def _survey(self) -> None:
        self._surveyed = now = time.monotonic()
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        self._capacity = sum(
            int(min(node.get(resource, 0) / amount for resource, amount in self._needs.items()) + 1e-9)
            for node in nodes
        )
        short = self._starting and (self._config.workers or 0) > self._capacity
        if self._idle or len(self._calls) > self._starting:
            self._last_staffed = now
            if short and not self._explained:
                self._explained = True
                say(f"Only {self._capacity} of {self._config.workers} workers fit. {self._shortage(nodes)}")
            return
        if not self._capacity and not self._is_shared:
            raise UserError(f"no worker can run on this machine. {self._shortage(nodes)}")
        waited = now - self._last_staffed
        if waited > self._config.patience and self._is_shared:
            raise RunError(f"no worker could be placed in {waited:.0f} s (cluster.patience). {self._shortage(nodes)}")
        if (waited > QUIET_WAIT or not self._capacity) and not self._explained and self._is_shared:
            self._explained = True
            say(f"Waiting for a worker to be placed. {self._shortage(nodes)}")

    def _shortage(self, nodes: list[dict[str, float]]) -> str:
        def amounts(resources: dict[str, float]) -> str:
            return " and ".join(
                f"{resources.get(name, 0) / 1e9:g} GB of memory"
                if name == "memory"
                else f"{resources.get(name, 0):g} {name}"
                for name in self._needs
            )

        largest = {resource: max((node.get(resource, 0) for node in nodes), default=0) for resource in self._needs}
        return (
            f"Each needs {amounts(self._needs)}. The most on any node is {amounts(largest)}, "
            f"and {amounts(self._ray.available_resources())} is free in all."
        )
