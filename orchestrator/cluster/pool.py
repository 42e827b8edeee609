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
QUIET_WAIT = 10.0  # seconds to wait for a first actor before telling the user why there is none
MOST_LOSSES = 8  # worker deaths during one job, or in a row at start-up, before giving up
MOST_NODE_LOSSES = 200  # lost nodes during one job before giving up, since the job may be what brings them down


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
    node_losses: int = 0  # times that its whole node was lost, which is seldom the job's fault


@contextlib.contextmanager
def open_pool(config: ClusterConfig, code: Code) -> Iterator["Pool"]:
    borrowed, shared = is_borrowed(), is_shared(config)
    with session(config, relay_output=bool(code.digest)):
        pool = Pool(config, code, borrowed, shared)
        try:
            yield pool
        finally:
            if borrowed:  # the caller's Ray stays up, so our actors would outlive the pool
                pool.close()


class Pool:
    """An actor gets jobs only once it has started, so one that Ray cannot place holds nothing up."""

    def __init__(self, config: ClusterConfig, code: Code, borrowed: bool, shared: bool) -> None:
        import ray

        self._ray, self._config, self._code = ray, config, ray.put(code)
        self._needs = {"CPU": config.cpus, "GPU": config.gpus, "memory": config.memory_gb * 1e9}
        self._needs = {resource: amount for resource, amount in self._needs.items() if amount}
        self._context: Any = None
        memory = {"memory": int(self._needs["memory"])} if config.memory_gb else {}
        remote: Any = ray.remote(enable_task_events=False)(bootstrap_actor_class() if borrowed else Worker)
        self._actor_class = remote.options(num_cpus=config.cpus, num_gpus=config.gpus, **memory)
        self._start_arguments = [ray.put(project_files())] if borrowed else []
        self._is_shared = shared
        self._pinged: set[Any] = set()
        self._waiting: deque[_Job] = deque()
        self._idle: list[Any] = []
        self._calls: dict[Future[Any], tuple[Any, _Job | None]] = {}  # an actor with no job is starting
        self._answers: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._starting = self._failed_starts = self._capacity = 0
        self._surveyed, self._last_had_actor, self._explained = -math.inf, time.monotonic(), False

    def initialize(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Have each actor keep `make(*arguments)`, and pass it to every job first. Jobs must then hold no user code.

        It may be called again while no job is under way.
        """
        self._context = self._ray.put(pickled(make, arguments))
        for actor in [*self._idle, *(actor for actor, _ in self._calls.values())]:
            actor.introduce.remote(None, self._context)  # an actor takes its calls in order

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

        The driver cannot time the simulator calls within a job, so the actor exits if one outlasts `longest_call`.
        A job also fails once `most_losses` workers have died on it, counting the `losses` that it starts with.
        """
        self._waiting.append(_Job(key, function, arguments, timeout, longest_call, math.inf, losses, most_losses))

    def hurry(self) -> None:
        """Move the job submitted last to the front."""
        self._waiting.rotate(1)

    def cancel(self, group: Hashable) -> None:
        """Drop the waiting jobs whose keys start with `group`."""
        self._waiting = deque(job for job in self._waiting if job.key[0] != group)

    @property
    def busy(self) -> bool:
        return bool(self._waiting) or len(self._calls) > self._starting

    @property
    def size(self) -> int:
        """The number of actors to aim for. It is at least one, because a pending actor triggers the autoscaler."""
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
        while self._idle and self._waiting:
            actor, job = self._idle.pop(), self._waiting.popleft()
            job.started = time.monotonic()
            call = pickled(job.function, job.arguments, by_name=self._context is not None)
            self._watch(actor.run.remote(call), actor, job)
        while len(self._calls) + len(self._idle) < self.size and self._starting < len(self._waiting):
            actor = self._actor_class.remote(*self._start_arguments)
            self._starting += 1
            self._watch(actor.introduce.remote(self._code, self._context), actor, None)

    def _watch(self, reference: Any, actor: Any, job: _Job | None) -> None:
        answer = reference.future()  # unlike ray.wait, its cost does not grow with the number of actors
        self._calls[answer] = actor, job
        answer.add_done_callback(self._answers.put)

    def _settle(self, answer: Future[Any]) -> tuple[Key, Any] | None:
        actor, job = self._calls.pop(answer)
        self._starting -= job is None
        was_pinged = actor in self._pinged
        self._pinged.discard(actor)
        try:
            result = unpacked(answer.result())
        except self._ray.exceptions.RayError as error:
            self._ray.kill(actor)
            self._ping_idle()
            return self._lose(job, error, was_pinged)
        self._idle.append(actor)
        if job is not None:
            return job.key, result
        self._failed_starts = 0
        if result is not None:
            check_introduction(*result)
        return None

    def _ping_idle(self) -> None:
        """Ping the idle actors after a loss. They may have died too, and their next job would get the blame."""
        while self._idle:
            self._starting += 1
            self._watch((actor := self._idle.pop()).answer.remote(), actor, None)
            self._pinged.add(actor)

    def _lose(self, job: _Job | None, error: Exception, was_pinged: bool) -> tuple[Key, Failure] | None:
        cause, node_lost = cause_of(error), is_node_lost(error)
        if job is None:
            self._failed_starts += not (node_lost or was_pinged)
            if self._failed_starts >= MOST_LOSSES + self._capacity:
                raise RunError(f"workers fail as they start: {str(error).strip()}")
            return None
        if time.monotonic() - job.started > job.longest_call + watchdog.MARGIN and not node_lost:
            stuck = f"a call gave no answer in {job.longest_call:g} s (its timeout), or crashed, and its worker ended"
            return job.key, Failure(stuck, killed=True)
        job.losses, job.node_losses = job.losses + (not node_lost), job.node_losses + node_lost
        if job.losses >= job.most_losses or job.node_losses >= MOST_NODE_LOSSES:
            lost = f"its node was lost {job.node_losses} times" if node_lost else f"its worker died {job.losses} times"
            return job.key, Failure(f"{lost}. The last time, Ray said: {cause}", killed=True, losses=job.losses)
        say(f"A worker was lost, and its job will run again. {cause[:160]}")
        self._waiting.appendleft(job)
        return None

    def _overdue(self) -> Iterator[tuple[Key, Failure]]:
        for answer, (actor, job) in list(self._calls.items()):
            if job is not None and time.monotonic() > job.started + job.timeout and not answer.done():
                self._ray.kill(actor)  # a running call cannot be cancelled
                del self._calls[answer]
                message = f"it gave no answer in {job.timeout:g} s, and its worker was killed"
                yield job.key, Failure(message, killed=True)

    def _survey(self) -> None:
        self._surveyed = now = time.monotonic()
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        self._capacity = sum(
            int(min(node.get(resource, 0) / amount for resource, amount in self._needs.items()) + 1e-9)
            for node in nodes
        )
        short = self._starting and (self._config.workers or 0) > self._capacity
        if self._idle or len(self._calls) > self._starting:
            self._last_had_actor = now
            if short and not self._explained:
                self._explained = True
                say(f"Only {self._capacity} of {self._config.workers} workers fit. {self._shortage(nodes)}")
            return
        if not self._capacity and not self._is_shared:
            raise UserError(f"no worker can run on this machine. {self._shortage(nodes)}")
        waited = now - self._last_had_actor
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
