"""Ending a worker whose function is stuck in compiled code, which no signal handler can reach."""

import contextlib
import faulthandler
import sys
import time
from collections.abc import Callable, Iterator

MARGIN = 5.0  # seconds past the timeout, so that a function which can be interrupted is first
REWIND_AFTER = 1.0  # seconds. Winding starts a thread, which costs more than a quick call

_armed = False


def arm() -> None:
    """From now on in this process. Never for the user's own, which is not ours to end."""
    global _armed
    _armed = True


@contextlib.contextmanager
def watching(timeout: float | None) -> Iterator[Callable[[], None]]:
    """Gives a function to call as each call starts."""
    if not _armed or timeout is None:
        yield lambda: None
        return
    wound = -REWIND_AFTER

    def call_starts() -> None:
        nonlocal wound
        if time.monotonic() - wound >= REWIND_AFTER:
            wound = time.monotonic()
            faulthandler.dump_traceback_later(timeout + REWIND_AFTER + MARGIN, exit=True, file=sys.__stderr__ or 2)

    try:
        yield call_starts
    finally:
        faulthandler.cancel_dump_traceback_later()
