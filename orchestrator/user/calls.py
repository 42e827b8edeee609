"""One call of the user's simulator, be it a function or a program, with its answer checked."""

import contextlib
import copy
import ctypes
import inspect
import json
import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.errors import UserError, unknown
from orchestrator.user.code import user_traceback

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^\W\d][\w ]*)\}")
SHOWN_ERROR_LINES = 30


class CallFailed(Exception):
    """Its text continues the sentence "The simulator ..."."""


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


def finite_number(value: Any) -> float:
    number: Any = value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
    is_number = isinstance(number, Real | Decimal)
    if not is_number or number != number or abs(number) > 1e150:  # beyond that, its square overflows
        raise CallFailed(f"returned {repr(value)[:200]}, where a finite number is needed")
    return float(number)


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

    def __call__(self, alternative: Any, scenario: Any, seed: int) -> float:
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
        return finite_number(value)

    def shown(self, alternative: Any, scenario: Any, seed: int) -> str:
        arguments = self._ordered(repr(alternative), f"numpy.random.default_rng({seed})", "scenario")
        return f"{getattr(self.function, '__name__', 'simulate')}({', '.join(arguments)})"


@dataclass(frozen=True)
class Program:
    """Never run through a shell: each argument stays one argument, whatever the values put into it."""

    arguments: list[str]
    timeout: float | None

    def check(self, alternative: Any, scenario: Any) -> None:
        program = self.command(alternative, scenario, 0, "file")[0]
        if not shutil.which(program):
            raise UserError(
                f"program: '{program}' is not found, or not executable. Give one argument for each list item."
            )

    def command(self, alternative: Any, scenario: Any, seed: int, scenario_file: str) -> list[str]:
        values = {"alternative": alternative, "seed": seed, "python": sys.executable}
        values |= {} if scenario is None else {"scenario": scenario_file}
        for part in (scenario, alternative):
            values = {**part, **values} if isinstance(part, Mapping) else values

        def fill(found: re.Match[str]) -> str:
            if found[1] is not None and found[1] not in values:
                raise UserError(f"program: {unknown('placeholder', found[1], values)}")
            return found[0][0] if found[1] is None else str(values[found[1]])

        return [PLACEHOLDER.sub(fill, argument) for argument in self.arguments]

    def __call__(self, alternative: Any, scenario: Any, seed: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "scenario.json")
            file.write_text(json.dumps(scenario, default=lambda each: each.as_json()))
            output = self._run(self.command(alternative, scenario, seed, str(file)))
        last = (output.strip().splitlines() or [""])[-1]
        try:
            number = float(last)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise CallFailed(f"must print a finite number as its last line, but printed {last[:200]!r}")
        return finite_number(number)

    def _run(self, command: list[str]) -> str:
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    start_new_session=True,
                    preexec_fn=_DIE_WITH_PARENT,
                )
            except (OSError, ValueError) as error:
                raise CallFailed(f"could not be started: {error}") from None
            try:
                fault = process.wait(self.timeout) and f"ended with status {process.returncode}"
            except subprocess.TimeoutExpired:
                fault = f"gave no answer in {self.timeout:g} s (its timeout)"
            finally:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)  # with whatever it started
                process.wait()
            printed, complaint = (_ending(file) for file in (output, errors))
        if fault:
            raise CallFailed("\n".join([fault, *complaint.splitlines()[-SHOWN_ERROR_LINES:]]))
        return printed

    def shown(self, alternative: Any, scenario: Any, seed: int) -> str:
        return shlex.join(self.command(alternative, scenario, seed, "scenario.json"))


def _ending(file: Any) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - 2**16, 0))
    return file.read().decode(errors="replace")


def _die_with_parent() -> Callable[[], object] | None:
    """On Linux, has the kernel end the program if its worker is killed."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)


_DIE_WITH_PARENT = _die_with_parent()
