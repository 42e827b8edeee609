"""Locks on files: the system's where it has them, and a lease where it does not, as on many Lustre mounts."""

import contextlib
import errno
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

HEARTBEAT = 10.0  # seconds between renewals of a lease
ABANDONED = 600.0  # seconds without a renewal, after which a lease may be taken over


class NoLocks(OSError):
    """The file system does not support locks."""


class Held(Exception):
    """Another process holds the lock. The message says which, and what to do."""


class Holder(NamedTuple):
    host: str = "an unknown host"
    pid: int = 0
    job: str | None = None  # its SLURM job id
    restarts: int = 0

    @classmethod
    def me(cls) -> "Holder":
        job, restarts = os.environ.get("SLURM_JOB_ID"), os.environ.get("SLURM_RESTART_COUNT", "")
        return cls(socket.gethostname(), os.getpid(), job, int(restarts) if restarts.isdecimal() else 0)

    @classmethod
    def named_in(cls, path: Path) -> "Holder":
        try:
            return cls(**json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls()

    def text(self) -> bytes:
        return json.dumps(self._asdict()).encode()

    def __str__(self) -> str:
        return f"process {self.pid or '?'} on {self.host}" + (f" (SLURM job {self.job})" if self.job else "")

    @property
    def is_surely_gone(self) -> bool:
        me = Holder.me()
        if self.job is not None and self.job == me.job and self.restarts < me.restarts:
            return True  # SLURM ends a job before it requeues it
        if self.host != me.host or os.name != "posix":  # on Windows, signal 0 would interrupt it
            return False
        try:
            os.kill(self.pid, 0)
        except OSError as error:
            return error.errno == errno.ESRCH
        return False


class SystemLock:
    """An operating-system file lock. It is released when its process dies, so it is never stale."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file: IO[bytes] | None = None

    def acquire(self) -> bool:
        """Try to take the lock, without waiting. Raises NoLocks if the file system does not support locks."""
        file = os.fdopen(os.open(self.path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666), "r+b", 0)
        try:
            _lock(file)
        except OSError as error:
            file.close()
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return False
            raise NoLocks from error
        with contextlib.suppress(OSError):  # the name is only for messages, and the disk may be full
            file.write(Holder.me().text().ljust(200))
        self._file = file
        return True

    def holder(self) -> Holder:
        return Holder.named_in(self.path)

    def release(self) -> None:
        if self._file is not None:
            with contextlib.suppress(OSError), self._file as file:
                _lock(file, undo=True)  # closing is not enough if a forked child still has the file
            self._file = None


def _lock(file: IO[bytes], undo: bool = False) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK if undo else msvcrt.LK_NBLCK, 1)
        return
    try:
        import fcntl
    except ImportError:
        raise NoLocks from None
    fcntl.flock(file.fileno(), fcntl.LOCK_UN if undo else fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def held(folder: Path) -> Iterator[None]:
    """Lock the folder. Raises Held if another process has locked it."""
    lock = SystemLock(folder / ".lock")
    with contextlib.ExitStack() as stack:
        try:
            if not lock.acquire():
                raise Held(f"{lock.holder()}. Wait for it, or give this one its own output=...")
            stack.callback(lock.release)
        except NoLocks:
            stack.enter_context(_leased(folder / ".lease"))
        yield


@contextlib.contextmanager
def _leased(path: Path) -> Iterator[None]:
    if path.exists():
        holder, silence = Holder.named_in(path), time.time() - path.stat().st_mtime
        if not holder.is_surely_gone and silence < ABANDONED:
            raise Held(
                f"{holder}, last heard from {max(silence, 0):.0f} s ago. If it has ended, delete {path}, or wait "
                f"until it has been silent for {ABANDONED / 60:.0f} minutes."
            )
        if Holder.named_in(path) == holder:
            path.unlink(missing_ok=True)
    try:
        with path.open("xb") as file:
            file.write(Holder.me().text())
    except FileExistsError:
        raise Held(f"{Holder.named_in(path)}, which has just started.") from None
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(path)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        if Holder.named_in(path) == Holder.me():
            path.unlink(missing_ok=True)
