"""A clock that stands still while Numba compiles or loads a kernel, so that timings are of the work alone."""

from time import perf_counter

from numba.core import event

_COMPILING = event.TimingListener()
event.register("numba:compiler_lock", _COMPILING)


def working_seconds() -> float:
    return perf_counter() - (_COMPILING.duration if _COMPILING.done else 0.0)
