"""One call of the user's Python function."""

import contextlib
import re
import signal
import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import InitVar, dataclass, field
from functools import cache, cached_property, partial
from typing import Any

from orchestrator.user.calling import generators, printing
from orchestrator.user.calling.copies import Copies
from orchestrator.user.calling.generators import Generators, integer_seeds, preserved_globals, seed_globals
from orchestrator.user.calling.outputs import CallFailed, Observation, as_observation
from orchestrator.user.calling.signature import NOT_AN_INTEGER, Binding, binding_of
from orchestrator.user.calling.uses import DRAWS, uses_of
from orchestrator.user.code.reach import Reached, functions_among, reachable
from orchestrator.user.code.tracebacks import place_of, user_traceback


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


def _wanted_the_other(error: BaseException, seed: object) -> bool:
    """Whether the error is that of an integer in place of a generator, or the reverse."""
    if isinstance(error, AttributeError):
        return error.obj is seed and error.name in DRAWS
    pattern = r"\bGenerator\b" if isinstance(seed, int) else NOT_AN_INTEGER
    return re.search(pattern, str(error)) is not None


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
    examples: InitVar[list[Any] | None] = None  # of its arguments, which may hold code too
    _binding: Binding = field(init=False)
    seeds_numba: bool = field(init=False)
    _is_given_generators: bool = field(init=False)

    def __post_init__(self, examples: list[Any] | None) -> None:
        """Raises UserError if the signature does not fit. The code is read only here, so all workers agree."""
        reached = reachable([Reached("simulate", self.function), Reached("arguments", examples)])
        uses = cache(partial(uses_of, functions=functions_among(reached)))
        binding = binding_of(self.function, self.takes_scenario, self.keys, uses)
        vars(self).update(_binding=binding, seeds_numba=generators.may_draw_in_numba(reached))
        vars(self).update(_is_given_generators=bool(generators.copies_among(examples or [])))

    @property
    def takes_integer_seed(self) -> bool:
        return self._binding.seeds > 0 and not self._binding.is_drawn_from

    @property
    def kept_seeds(self) -> tuple[str, ...]:
        return self._binding.kept_seeds

    @property
    def alternative_argument(self) -> str | None:
        return self._binding.alternative_argument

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
        if self.seeds_numba:
            generators.seed_numba(0)  # it may have to be compiled, which must not count towards a call's timeout
        with preserved_globals(), printing.capture, _alarm(self.timeout) as seconds:
            _thread_state.batch = self, seconds
            try:
                yield
            finally:
                _thread_state.batch = outer

    def __call__(self, alternative: Any, scenario: Any, seed: int, needed: Collection[str] = ()) -> Observation:
        function, seconds = _thread_state.batch
        if function is not self:
            with self.batch():
                return self(alternative, scenario, seed, needed)
        try:
            observation = as_observation(self._value(alternative, scenario, seed, seconds), needed)
        except CallFailed as failure:
            where = "" if failure.__suppress_context__ else place_of(self.function, at_its_end=True)
            failure.args = (f"{failure}{where}{printing.tail(self._logged(alternative, scenario, seed))}",)
            raise
        self._logged(alternative, scenario, seed)
        return observation

    def _value(self, alternative: Any, scenario: Any, seed: int, seconds: float | None, is_retry: bool = False) -> Any:
        """The source may mislead as to what a seed must be. The call is then made again with the other kind."""
        binding, own, rng = self._binding, self._copies.of, self._generators.of(seed)
        seeds: list[Any] = integer_seeds(seed, binding.seeds) if binding.seeds else []
        if seeds and binding.is_drawn_from != is_retry:
            seeds[0] = rng
        copies = own(alternative), own(scenario)
        if self._is_given_generators:  # each call's copy would otherwise draw the same numbers
            generators.reseed(generators.copies_among(copies), seed)
        positional, named = binding.arguments(copies[0], rng, copies[1], *seeds)
        seed_globals(seed)
        if self.seeds_numba:
            generators.seed_numba(seed)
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
            if seeds and not is_retry and _wanted_the_other(error, seeds[0]):
                return self._value(alternative, scenario, seed, seconds, is_retry=True)
            raise CallFailed(f"raised an error:\n{user_traceback(error)}{self._binding.hint_for(error)}") from error

    def _logged(self, alternative: Any, scenario: Any, seed: int) -> bytes:
        if printed := printing.capture.take():
            printing.log(self.shown(alternative, scenario, seed), printed)
        return printed

    def shown(self, alternative: Any, scenario: Any, seed: int) -> str:
        written = {key: repr(item) for key, item in alternative.items()} if self._binding.spread else repr(alternative)
        rng = f"numpy.random.default_rng({seed})"
        seeds = list(map(str, integer_seeds(seed, self._binding.seeds)))
        if self._binding.is_drawn_from:
            seeds[0] = rng
        positional, named = self._binding.arguments(written, rng, "scenario", *seeds)
        arguments = [*positional, *(f"{name}={text}" for name, text in named.items())]
        return f"{getattr(self.function, '__name__', 'simulate')}({', '.join(arguments)})"
