"""A clock that stands still while Numba compiles or loads a kernel, so that timings are of the work alone."""

from time import perf_counter

from numba.core import event


class _Pauses(event.Listener):
    def __init__(self) -> None:
        self.seconds, self._depth, self._since = 0.0, 0, 0.0

    def on_start(self, _: object) -> None:
        self._since = self._since if self._depth else perf_counter()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        self.seconds += 0 if self._depth else perf_counter() - self._since


_PAUSES = _Pauses()
event.register("numba:compiler_lock", _PAUSES)


def working_seconds() -> float:
    return perf_counter() - _PAUSES.seconds
