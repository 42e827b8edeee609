"""Where a model's printing ends up: in the output folder's log. A worker sends it there with its job's result."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from orchestrator.console import say

NAME = "model.log"
LOG_BYTES = 100_000_000  # the most that one run adds to the log
JOB_BYTES = 8_000_000  # the most that one job sends to the driver

_destination: ContextVar[Callable[[bytes], None] | None] = ContextVar("destination", default=None)


def record(text: bytes) -> None:
    """Add `text` to the open log, or drop it if none is open."""
    if destination := _destination.get():
        destination(text)


@contextlib.contextmanager
def _recording(write: Callable[[bytes], object], room: int) -> Iterator[None]:
    def keep(text: bytes) -> None:
        nonlocal room
        if room > 0:
            room -= len(text)
            write(text if room > 0 else text + b"--- The model prints too much: what follows is left out.\n")

    token = _destination.set(keep)
    try:
        yield
    finally:
        _destination.reset(token)


@contextlib.contextmanager
def model_log(folder: str | Path | None) -> Iterator[None]:
    """Open the log on the driver. The file is made only if the model prints, and a resumed run appends to it."""
    if folder is None:
        yield
        return
    path, written = Path(folder, NAME).absolute(), False

    def append(text: bytes) -> None:
        nonlocal written
        with contextlib.suppress(OSError), path.open("ab") as file:  # a lost log is no reason to lose a run
            file.write(text)
            written = True

    try:
        with _recording(append, LOG_BYTES):
            yield
    finally:
        if written:
            say(f"What the model printed is in {Path(folder, NAME)}")


def with_printing(job: Callable[[], Any]) -> tuple[Any, bytes]:
    """Run `job` on a worker, and return its result with what the model printed."""
    parts: list[bytes] = []
    with _recording(parts.append, JOB_BYTES):
        return job(), b"".join(parts)


def without_printing(answer: tuple[Any, bytes]) -> Any:
    """On the driver, log the printed part of what `with_printing` returned, and return the result alone."""
    result, printed = answer
    if printed:
        record(printed)
    return result
