"""The actor. It runs whatever job it is handed, and holds no results."""

import contextlib
import gc
import hashlib
import pickle
import socket
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
from numba.core import event
from numba.core.registry import cpu_target

from orchestrator.bootstrap import cache_folder
from orchestrator.cluster.shipping import install
from orchestrator.console import say
from orchestrator.errors import RunError, UserError
from orchestrator.results.locks import NoLocks, SystemLock
from orchestrator.sampling import clock  # noqa: F401  (registers its listener first, so timings omit lock waits)
from orchestrator.user.calling import watchdog
from orchestrator.user.calling.model_log import with_printing
from orchestrator.user.code.files import Code
from orchestrator.versions import NUMERICAL, version

COMPILER_PATIENCE = 120.0  # seconds, several times what the largest kernel takes


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its result."""

    message: str
    killed: bool = False  # whether its worker died or was killed, so that the job itself reported nothing
    losses: int = 0  # how many workers have died on this job


class OneCompilerAtATime(event.Listener):
    """Numba's cache has no lock. With one, the first worker on a machine compiles a kernel and the others load it."""

    def __init__(self, patience: float = COMPILER_PATIENCE) -> None:
        self._patience, self._depth = patience, 0
        self._lock = SystemLock(cache_folder() / "compile.lock")

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        deadline = time.monotonic() + self._patience
        with contextlib.suppress(OSError):
            while not self._acquire():
                if time.monotonic() > deadline:
                    if self._patience:
                        say(f"{self._lock.path} is still held by {self._lock.holder()}. Going on without it.")
                    self._patience = 0.0
                    return
                time.sleep(0.005)

    def _acquire(self) -> bool:
        try:
            return self._lock.acquire()
        except NoLocks:  # the cache is on a network file system, so lock a file on the local disk
            name = hashlib.sha256(bytes(cache_folder())).hexdigest()[:16]
            self._lock = SystemLock(Path(tempfile.gettempdir(), f"ranking-orchestrator-{name}.lock"))
            return self._lock.acquire()

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._lock.release()


class Worker:
    def __init__(self) -> None:
        gc.set_threshold(100_000)  # loading the compiler makes many objects and frees few
        cpu_target.target_context.refresh()  # slow and needs no lock, so all workers do it at once
        event.register("numba:compiler_lock", OneCompilerAtATime())
        watchdog.arm()
        self._context: Any = None

    def introduce(self, code: Code | None, context: bytes | None) -> tuple[str, dict[str, str], Failure | None]:
        """Install any `code`. Then call the pickled function in `context`, and keep its result for the jobs.

        Returns the host, its versions, and what went wrong, if anything.
        """

        def set_up() -> None:
            if code is not None:
                install(code)
            self._context = None if context is None else _call(context)

        return socket.gethostname(), {package: version(package) for package in NUMERICAL}, _guarded(set_up)

    def run(self, job: bytes) -> bytes:
        """`job` is a pickled function and its arguments. With a context, that is passed first.

        The result is pickled too, since Ray passes plain bytes on at least cost to the driver.
        """
        first = () if self._context is None else (self._context,)
        return cloudpickle.dumps(with_printing(lambda: _guarded(lambda: _call(job, *first))))

    def answer(self) -> None:
        """Do nothing. The pool calls this to check that the actor is alive."""


def _call(job: bytes, *first: Any) -> Any:
    function, arguments = pickle.loads(job)
    return function(*first, *arguments)


def _guarded(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except (RunError, UserError) as error:
        return Failure(str(error))
    except (Exception, SystemExit):
        return Failure(traceback.format_exc().rstrip())
