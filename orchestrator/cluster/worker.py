"""The actor. It runs whatever job it is handed, and holds no results."""

import contextlib
import pickle
import socket
import traceback
from dataclasses import dataclass
from typing import Any

import filelock
from numba.core import event
from numba.core.registry import cpu_target

from orchestrator.bootstrap import cache_folder
from orchestrator.errors import RunError, UserError
from orchestrator.versions import NUMERICAL, version


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its result."""

    message: str


class _OneCompilerAtATime(event.Listener):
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
        cpu_target.target_context.refresh()  # slow and needs no lock, so all workers do it at once
        event.register("numba:compiler_lock", _OneCompilerAtATime())

    def introduce(self) -> tuple[str, dict[str, str]]:
        return socket.gethostname(), {package: version(package) for package in NUMERICAL}

    def run(self, job: bytes) -> Any:
        try:
            function, arguments = pickle.loads(job)
            return function(*arguments)
        except (RunError, UserError) as error:
            return Failure(str(error))
        except (Exception, SystemExit):
            return Failure(traceback.format_exc().rstrip())
