"""Ending a worker whose function is stuck in compiled code, which no signal handler can reach."""

import contextlib
import faulthandler
import sys
import time
from collections.abc import Callable, Iterator

MARGIN = 5.0  # seconds past the timeout, so that the ordinary timeout fires first wherever it can
RESTART_AFTER = 1.0  # seconds. Restarting the timer starts a thread, which costs more than a quick call

_armed = False


def arm() -> None:
    """Enable the watchdog in this process. Only for workers, since it must never end the user's own process."""
    global _armed
    _armed = True


@contextlib.contextmanager
def watching(timeout: float | None) -> Iterator[Callable[[], None]]:
    """Yields a function to call before each call of the model, which restarts the timer."""
    if not _armed or timeout is None:
        yield lambda: None
        return
    started = -RESTART_AFTER

    def call_starts() -> None:
        nonlocal started
        if time.monotonic() - started >= RESTART_AFTER:
            started = time.monotonic()
            faulthandler.dump_traceback_later(timeout + RESTART_AFTER + MARGIN, exit=True, file=sys.__stderr__ or 2)

    try:
        yield call_starts
    finally:
        faulthandler.cancel_dump_traceback_later()
