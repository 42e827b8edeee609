"""One run of the user's external program."""

import contextlib
import ctypes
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
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from orchestrator.errors import UserError, unknown
from orchestrator.user.calling import printing
from orchestrator.user.calling.outputs import CallFailed, Observation, as_observation
from orchestrator.user.calling.scratch import PREFIX, scratch_folder

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^\W\d][\w ]*)\}")


@dataclass(frozen=True)
class Program:
    """A command line with placeholders. No shell runs it, so each argument stays one argument whatever it holds."""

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

    def batch(self) -> contextlib.AbstractContextManager[None]:
        """A program's runs need no shared set-up."""
        return contextlib.nullcontext()

    def __call__(self, alternative: Any, scenario: Any, seed: int, needed: Collection[str] = ()) -> Observation:
        with contextlib.ExitStack() as stack:
            try:
                folder = stack.enter_context(scratch_folder(Path.cwd()))
                output, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
                file = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=PREFIX)), "scenario.json")
                file.write_text(json.dumps(scenario, default=_as_json))
            except OSError as error:
                raise CallFailed(f"could not be given a scratch folder: {error}") from None
            fault = self._run(self.command(alternative, scenario, seed, str(file)), folder, output, errors)
            printed, complaint = printing.ending(output), printing.ending(errors)
        earlier = printed.rstrip().rpartition(b"\n")[0]
        try:
            if fault:
                raise CallFailed(fault)
            observation = _observation_in(printed.decode(errors="replace"), needed)
        except CallFailed as failure:
            printing.log(self.shown(alternative, scenario, seed), printed + complaint)
            unseen = b"" if printing.in_foreground() else printed if fault else earlier
            failure.args = (f"{failure}{printing.tail(unseen)}{printing.tail(complaint, 'On standard error:')}",)
            raise
        if earlier or complaint:  # the observation alone is not worth a log
            printing.log(self.shown(alternative, scenario, seed), printed + complaint)
        return observation

    def _run(self, command: list[str], folder: Path, output: IO[bytes], errors: IO[bytes]) -> str | None:
        """Run the command. Returns a description of its failure, or None if it succeeded."""
        watched = printing.in_foreground()
        try:
            process = subprocess.Popen(
                [_outside(argument) for argument in command],
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=None if watched else subprocess.DEVNULL,
                stdout=subprocess.PIPE if watched else output,
                stderr=None if watched else errors,
                start_new_session=not watched,
                preexec_fn=_DIE_WITH_PARENT,
            )
        except (OSError, ValueError) as error:
            return f"could not be started: {error}"
        if watched:
            (echo := threading.Thread(target=_echo, args=(process.stdout, output), daemon=True)).start()
        try:
            return f"ended with status {process.returncode}" if process.wait(self.timeout) else None
        except subprocess.TimeoutExpired:
            return f"gave no answer in {self.timeout:g} s (its timeout)"
        finally:
            if hasattr(os, "killpg"):
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)  # this ends its child processes too
            process.kill()
            process.wait()
            if watched:
                echo.join(1)

    def shown(self, alternative: Any, scenario: Any, seed: int) -> str:
        return shlex.join(self.command(alternative, scenario, seed, "scenario.json"))


def _observation_in(output: str, needed: Collection[str]) -> Observation:
    last = (output.strip().splitlines() or [""])[-1]
    if last.startswith("{"):
        with contextlib.suppress(ValueError):
            return as_observation(json.loads(last), needed)
    try:
        number = float(last)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise CallFailed(f"must end by printing a finite number or a JSON object, but printed {last[:200]!r}")
    return as_observation(number)


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value.as_json()


def _outside(argument: str) -> str:
    """Make a path that starts with ../ absolute, since the scratch folder mirrors only the nearest parents."""
    return os.path.abspath(argument) if argument.startswith("../") and os.path.exists(argument) else argument  # noqa: PTH100, PTH110


def _echo(pipe: IO[bytes], copy: IO[bytes]) -> None:
    with pipe, contextlib.suppress(ValueError):  # the copy is closed if the program's children outlive it
        while part := os.read(pipe.fileno(), 2**16):
            copy.write(part)
            print(part.decode(errors="replace"), end="", flush=True)


def _die_with_parent() -> Callable[[], object] | None:
    """On Linux, a `preexec_fn` that makes the kernel end the program if its worker is killed."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, signal.SIGKILL)


_DIE_WITH_PARENT = _die_with_parent()
