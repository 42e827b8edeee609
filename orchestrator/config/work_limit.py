"""A limit on the work that Hydra and OmegaConf do for one config.

Interpolations and defaults can multiply in more ways than can be foreseen from the text. So a profiler counts each
call and return as a step, and a long result as several. Unlike a time limit, that does not depend on the machine.
"""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import FrameType
from typing import Any, TypeVar

from orchestrator import limits

STEPS = 3_500_000
STEPS_PER_VALUE, MOST_WRITTEN = 2_500, 20_000
LENGTH_PER_STEP = 32
USUAL_DEPTH, DEPTH_PER_STEP = 64, 12  # growth needs a deep stack, so deep calls cost more and end it sooner

T = TypeVar("T")


class TooMuchWork(BaseException):
    """Not an Exception, since OmegaConf catches those, and may go on with a default."""


class _Allowance:
    def __init__(self) -> None:
        self.left, self.depth = STEPS, 0

    def count(self, frame: FrameType, event: str, result: Any) -> None:
        self.left -= 1
        if event == "call":
            self.depth += 1
            if self.depth > USUAL_DEPTH:
                self.left -= (self.depth - USUAL_DEPTH) // DEPTH_PER_STEP
            if self.left < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:  # a closing one ignores errors
                raise TooMuchWork
        elif event == "return":
            self.depth -= 1
            if type(result) is str or type(result) is list:
                self.left -= len(result) // LENGTH_PER_STEP


_allowance: ContextVar[_Allowance] = ContextVar("allowance")


@contextlib.contextmanager
def limited_work() -> Iterator[None]:
    """All that is `counted` within the block shares one allowance."""
    token = _allowance.set(_Allowance())
    try:
        yield
    finally:
        _allowance.reset(token)


def counted(work: Callable[[], T], steps: int | None = None) -> T:
    """Counting triples the time. So work whose `steps` are known is only charged, unless it calls `start_counting`."""
    allowance = _allowance.get()
    allowance.left -= steps or 0
    try:
        return with_profiler(allowance.count if steps is None or allowance.left < 0 else None, work)
    finally:
        if allowance.left < 0:  # OmegaConf's tidying up can fail in turn, and so hide the first error
            raise TooMuchWork


def allow_for_values(count: int) -> None:
    """Values that are written out cost each their own steps and cannot multiply, so the allowance grows for them."""
    limits.enforce("values in the long dictionaries of files that are merged", count, MOST_WRITTEN)
    _allowance.get().left += STEPS_PER_VALUE * count


def start_counting() -> None:
    sys.setprofile(_allowance.get().count)


def with_profiler(profiler: Any, work: Callable[[], T]) -> T:
    earlier: Any = sys.getprofile()
    sys.setprofile(profiler)
    try:
        return work()
    finally:
        if hasattr(earlier, "enable"):  # cProfile's is not a function
            earlier.enable()
        else:
            sys.setprofile(earlier)
