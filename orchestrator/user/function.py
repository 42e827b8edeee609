"""One call of the user's Python function."""

import contextlib
import copy
import inspect
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.errors import UserError
from orchestrator.user.calls import CallFailed, Observation, as_observation
from orchestrator.user.tracebacks import user_traceback


class _TimedOut(BaseException):
    """Not an Exception, so that a broad `except` in the simulator does not swallow it."""


@contextlib.contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    if seconds is None or not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: object) -> None:
        raise _TimedOut

    before = signal.signal(signal.SIGALRM, ring)
    running = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *running)
        signal.signal(signal.SIGALRM, before)


@dataclass(frozen=True)
class Function:
    function: Callable[..., Any]
    timeout: float | None
    takes_scenario: bool

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.function)
        except ValueError:  # compiled functions do not always say
            return
        except TypeError:
            raise UserError(f"simulate must be a function, not {self.function!r}") from None
        try:
            signature.bind(*[None] * (2 + self.takes_scenario))
        except TypeError:
            wanted = "(alternative, rng, scenario)" if self.takes_scenario else "(alternative, rng)"
            raise UserError(f"simulate must take {wanted}, but takes {signature}") from None
        # Both orders are natural, so the names decide.
        object.__setattr__(self, "_rng_last", self.takes_scenario and list(signature.parameters)[2:3] == ["rng"])

    def _ordered(self, alternative: Any, rng: Any, scenario: Any) -> list[Any]:
        if getattr(self, "_rng_last", False):
            return [alternative, scenario, rng]
        return [alternative, rng, scenario][: 2 + self.takes_scenario]

    def __call__(self, alternative: Any, scenario: Any, seed: int) -> Observation:
        # Copies, or a simulator that edits its arguments would change later observations.
        alternative, scenario = (
            copy.deepcopy(each) if isinstance(each, dict | list) else each for each in (alternative, scenario)
        )
        try:
            with _time_limit(self.timeout):
                value = self.function(*self._ordered(alternative, np.random.default_rng(seed), scenario))
        except _TimedOut as error:
            where = user_traceback(error).rpartition("\n")[0]
            raise CallFailed(f"gave no answer in {self.timeout:g} s (its timeout). It was here:\n{where}") from None
        except (Exception, SystemExit) as error:
            raise CallFailed(f"raised an error:\n{user_traceback(error)}") from error
        return as_observation(value)

    def shown(self, alternative: Any, scenario: Any, seed: int) -> str:
        arguments = self._ordered(repr(alternative), f"numpy.random.default_rng({seed})", "scenario")
        return f"{getattr(self.function, '__name__', 'simulate')}({', '.join(arguments)})"
