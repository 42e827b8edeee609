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
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.errors import UserError, unknown
from orchestrator.user.calls import CallFailed, Observation, as_observation

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^\W\d][\w ]*)\}")
SHOWN_ERROR_LINES = 30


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

    def __call__(self, alternative: Any, scenario: Any, seed: int) -> Observation:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "scenario.json")
            file.write_text(json.dumps(scenario, default=lambda each: each.as_json()))
            output = self._run(self.command(alternative, scenario, seed, str(file)))
        last = (output.strip().splitlines() or [""])[-1]
        if last.startswith("{"):
            with contextlib.suppress(ValueError):
                return as_observation(json.loads(last))
        try:
            number = float(last)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise CallFailed(f"must end by printing a finite number or a JSON object, but printed {last[:200]!r}")
        return as_observation(number)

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
