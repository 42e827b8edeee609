"""Catching what a model prints, from Python, compiled code or a child process."""

import bdb
import contextlib
import ctypes
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from typing import IO, Any

from orchestrator.user.calling.model_log import record

CALL_BYTES = 1_000_000  # only this much of one call's printing is kept, from the end
SHOWN_LINES, SHOWN_WIDTH = 30, 500

_flush_c_streams = ctypes.CDLL(None).fflush if os.name == "posix" else lambda _: None
_foreground = ContextVar("foreground", default=False)


@contextlib.contextmanager
def foreground() -> Iterator[None]:
    """Let the calls made in the block print to the terminal, uncaptured."""
    token = _foreground.set(True)
    try:
        yield
    finally:
        _foreground.reset(token)


def in_foreground() -> bool:
    return _foreground.get()


def debugging() -> bool:
    return isinstance(getattr(sys.gettrace(), "__self__", None), bdb.Bdb)


def ending(file: IO[bytes]) -> bytes:
    """The last `CALL_BYTES` of the file."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - CALL_BYTES, 0))
    return (b"[...]\n" if size > CALL_BYTES else b"") + file.read()


def log(call: str, printed: bytes) -> None:
    if printed:
        record(f"--- {call[:SHOWN_WIDTH]}\n".encode(errors="replace") + printed.removesuffix(b"\n") + b"\n")


def tail(printed: bytes, heading: str = "It last printed:") -> str:
    """The last lines printed, formatted to be appended to an error message."""
    lines = printed.decode(errors="replace").rstrip().splitlines()[-SHOWN_LINES:]
    return "".join(f"\n{line[:SHOWN_WIDTH]}" for line in [heading, *lines]) if lines else ""


class _WatchedInput:
    """Wraps stdin to end the capture when something reads it, so that a debugger's prompt is visible."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        if name in ("fileno", "readline"):
            capture.release()
        return getattr(self._stream, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._stream)


class _Capture:
    """Redirects stdout and stderr. Threads share them, so the first to enter redirects and the last restores."""

    def __init__(self) -> None:
        self._lock, self._users = threading.RLock(), 0
        self._undo = contextlib.ExitStack()
        self._spool: IO[bytes] | None = None  # never closed, since a model's process pool may keep writing to it
        self._streams: list[IO[str]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users and not in_foreground() and not debugging():
                try:
                    self._redirect()
                except BaseException:
                    self.release()
                    raise
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self.release()

    def _redirect(self) -> None:
        if self._spool is None:
            self._spool = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        if any(stream.closed for stream in self._streams):
            self._streams = []
        _flush(sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__)
        for number in (1, 2):
            with contextlib.suppress(OSError):  # it is closed
                self._undo.callback(os.close, saved := os.dup(number))
                self._undo.callback(os.dup2, saved, number)
            os.dup2(self._spool.fileno(), number)
        self._streams = self._streams or [
            open(number, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False)  # noqa: SIM115
            for number in (1, 2)
        ]
        self._undo.callback(_flush, *self._streams, sys.__stdout__, sys.__stderr__)
        stand_ins = {
            "stdout": self._streams[0],
            "stderr": self._streams[1],
            "stdin": _WatchedInput(sys.stdin),
            "breakpointhook": self._breakpoint,
        }
        self._undo.callback(vars(sys).update, {name: getattr(sys, name) for name in stand_ins})
        vars(sys).update(stand_ins)

    def _breakpoint(self, *arguments: Any, **keywords: Any) -> Any:
        self.release()
        if sys.breakpointhook is sys.__breakpointhook__ and not os.environ.get("PYTHONBREAKPOINT"):
            import pdb

            return pdb.Pdb().set_trace(sys._getframe(1))  # stop in the model's frame, not in this one
        return sys.breakpointhook(*arguments, **keywords)

    def release(self) -> None:
        """Undo the redirection."""
        self._undo.close()

    def take(self) -> bytes:
        """Return what has been printed since the last call, and clear it."""
        if self._spool is None:
            return b""
        _flush(*self._streams, sys.__stdout__)
        if not self._spool.seek(0, os.SEEK_END):
            return b""
        printed = ending(self._spool)
        self._spool.truncate(0)
        self._spool.seek(0)  # every writer shares this position
        return printed

    def after_fork(self) -> None:
        """A child that runs studies of its own must not share its parent's file."""
        self._lock, self._spool = threading.RLock(), None


def _flush(*streams: Any) -> None:
    for stream in streams:
        try:  # noqa: SIM105  (it runs after every call, and suppress is slower)
            stream.flush()
        except (AttributeError, OSError, ValueError):  # absent or closed
            pass
    _flush_c_streams(None)


capture = _Capture()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=capture.after_fork)
