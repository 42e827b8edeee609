"""One call of the user's Python function."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from orchestrator.user.calling import printing
from orchestrator.user.calling.copies import Copies
from orchestrator.user.calling.generators import Generators, preserved_globals, seed_globals
from orchestrator.user.calling.outputs import CallFailed, Observation, as_observation
from orchestrator.user.calling.signature import Binding, binding_of
from orchestrator.user.code.tracebacks import user_traceback


class _TimedOut(BaseException):
    """Not an Exception, so that a broad `except` in the simulator does not swallow it."""


def _on_alarm(*_: object) -> None:
    if not printing.debugging():
        raise _TimedOut


@contextlib.contextmanager
def _alarm(seconds: float | None) -> Iterator[float | None]:
    """Install the timeout's signal handler. Yields the seconds for the timer, or None if no timer can be used."""
    if seconds is None or not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield None
        return
    running = signal.setitimer(signal.ITIMER_REAL, 0)
    before = signal.signal(signal.SIGALRM, _on_alarm)
    try:
        yield seconds
    finally:
        signal.signal(signal.SIGALRM, before)
        signal.setitimer(signal.ITIMER_REAL, *running)


class _ThreadState(threading.local):
    """The `Function.batch` block that this thread is in."""

    batch: "tuple[Function | None, float | None]" = None, None  # the function, and the seconds for its timer


_thread_state = _ThreadState()


@dataclass(frozen=True)
class Function:
    function: Callable[..., Any]
    timeout: float | None
    takes_scenario: bool
    keys: dict[str, bool] = field(default_factory=dict)  # as `Alternatives.keys`

    def __post_init__(self) -> None:
        self._binding  # noqa: B018  (a signature that does not fit is refused at once)

    @cached_property
    def _binding(self) -> Binding:
        return binding_of(self.function, self.takes_scenario, self.keys)

    @cached_property
    def _copies(self) -> Copies:
        return Copies()

    @cached_property
    def _generators(self) -> Generators:
        return Generators()

    @contextlib.contextmanager
    def batch(self) -> Iterator[None]:
        """Share one set-up among the calls made in the block. All that is printed there counts as the model's."""
        outer = _thread_state.batch
        if outer[0] is self:
            yield
            return
        with preserved_globals(), printing.capture, _alarm(self.timeout) as seconds:
            _thread_state.batch = self, seconds
            try:
                yield
            finally:
                _thread_state.batch = outer

    def __call__(self, alternative: Any, scenario: Any, seed: int) -> Observation:
        function, seconds = _thread_state.batch
        if function is not self:
            with self.batch():
                return self(alternative, scenario, seed)
        try:
            observation = as_observation(self._value(alternative, scenario, seed, seconds))
        except CallFailed as failure:
            failure.args = (f"{failure}{printing.tail(self._logged(alternative, scenario, seed))}",)
            raise
        self._logged(alternative, scenario, seed)
        return observation

    def _value(self, alternative: Any, scenario: Any, seed: int, seconds: float | None) -> Any:
        own, rng = self._copies.of, self._generators.of(seed)
        positional, named = self._binding.arguments(own(alternative), rng, own(scenario))
        seed_globals(seed)
        try:
            try:
                if seconds:
                    signal.setitimer(signal.ITIMER_REAL, seconds)
                return self.function(*positional, **named)
            finally:
                if seconds:
                    signal.setitimer(signal.ITIMER_REAL, 0)
        except _TimedOut as error:
            where = user_traceback(error).rpartition("\n")[0]
            raise CallFailed(f"gave no answer in {self.timeout:g} s (its timeout). It was here:\n{where}") from None
        except (Exception, SystemExit) as error:
            hint = f"\n{self._binding.hint}" if self._binding.hint and "dict" in str(error) else ""
            raise CallFailed(f"raised an error:\n{user_traceback(error)}{hint}") from error

    def _logged(self, alternative: Any, scenario: Any, seed: int) -> bytes:
        if printed := printing.capture.take():
            printing.log(self.shown(alternative, scenario, seed), printed)
        return printed

    def shown(self, alternative: Any, scenario: Any, seed: int) -> str:
        written = {key: repr(item) for key, item in alternative.items()} if self._binding.spread else repr(alternative)
        positional, named = self._binding.arguments(written, f"numpy.random.default_rng({seed})", "scenario")
        arguments = [*positional, *(f"{name}={text}" for name, text in named.items())]
        return f"{getattr(self.function, '__name__', 'simulate')}({', '.join(arguments)})"
