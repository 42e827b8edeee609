"""Where a model's printing ends up: in the output folder's log. A worker sends it there with its job's result."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.console import say

NAME = "model.log"
LOG_BYTES = 100_000_000  # that one run adds
JOB_BYTES = 8_000_000  # that one job brings back

_destination: ContextVar[Callable[[bytes], None] | None] = ContextVar("destination", default=None)


def record(text: bytes) -> None:
    """With no log open, the text is dropped."""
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
    """For the driver. The file is made only if the model prints, and a resumed run adds to it."""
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


@dataclass(frozen=True)
class _WithPrinting:
    result: Any
    printed: bytes


def with_printing(job: Callable[[], Any]) -> Any:
    """For a worker: the job's result, wrapped with what the model printed if it did."""
    parts: list[bytes] = []
    with _recording(parts.append, JOB_BYTES):
        result = job()
    return _WithPrinting(result, b"".join(parts)) if parts else result


def without_printing(answer: Any) -> Any:
    """For the driver: logs what `with_printing` added, and gives the result alone."""
    if not isinstance(answer, _WithPrinting):
        return answer
    record(answer.printed)
    return answer.result
