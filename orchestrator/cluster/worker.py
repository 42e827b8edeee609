"""The actor. It runs whatever job it is handed, and holds no results."""

import contextlib
import gc
import pickle
import socket
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import filelock
from numba.core import event
from numba.core.registry import cpu_target

from orchestrator.bootstrap import cache_folder
from orchestrator.errors import RunError, UserError
from orchestrator.sampling import clock  # noqa: F401  (its listener must come first, to see the wait for the lock)
from orchestrator.user.code import Code
from orchestrator.versions import NUMERICAL, version


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its result."""

    message: str
    killed: bool = False  # so the job could not report for itself


class OneCompilerAtATime(event.Listener):
    """Numba's cache has no lock. With one, the first worker on a machine compiles a kernel and the others load it."""

    def __init__(self) -> None:
        self._lock = filelock.FileLock(cache_folder() / "compile.lock")

    def on_start(self, _: object) -> None:
        with contextlib.suppress(OSError, NotImplementedError):  # some network file systems have no locks
            self._lock.acquire(poll_interval=0.005)

    def on_end(self, _: object) -> None:
        self._lock.release()


class Worker:
    def __init__(self) -> None:
        gc.set_threshold(100_000)  # loading the compiler makes many objects and frees few
        cpu_target.target_context.refresh()  # slow and needs no lock, so all workers do it at once
        event.register("numba:compiler_lock", OneCompilerAtATime())
        self._resident: Any = None

    def introduce(self, code: Code) -> tuple[str, dict[str, str], Failure | None]:
        """Set up the user's code. Returns the host, its versions, and what went wrong, if anything."""
        return socket.gethostname(), {package: version(package) for package in NUMERICAL}, _guarded(code.install)

    def run(self, job: bytes) -> Any:
        return _guarded(lambda: _call(*pickle.loads(job)))

    def hold(self, job: bytes) -> Any:
        """Keep the job's result here, for `ask`. Only a study's decision actor does."""
        self._resident = self.run(job)
        return self._resident if isinstance(self._resident, Failure) else None

    def ask(self, method: str, arguments: tuple[Any, ...]) -> Any:
        return _guarded(lambda: _call(getattr(self._resident, method), arguments))


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    return function(*arguments)


def _guarded(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except (RunError, UserError) as error:
        return Failure(str(error))
    except (Exception, SystemExit):
        return Failure(traceback.format_exc().rstrip())
