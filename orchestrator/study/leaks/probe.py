"""Calls that are made only to learn about the model, and whose outputs no study uses."""

import math
import statistics
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from orchestrator.errors import SimulatorError
from orchestrator.study.stage import Stage
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.calling.simulator import UserSimulator
from orchestrator.user.code.tracebacks import place_of

# A solver that starts from its last solution ends a little elsewhere. That is no leak.
TOLERANCE, SHARE_OF_NOISE = 1e-6, 1e-3  # of an output, and of its standard deviation
OVERRUN = 6  # times the allowed time, after which nothing is left however few calls were made


class Call(NamedTuple):
    system: int
    visit: int


class Probe:
    """Makes single calls of a stage, and reads only the outputs that its question uses."""

    def __init__(self, stage: Stage, simulator: UserSimulator) -> None:
        self.stage, self._simulator = stage, simulator
        self.last_system = 0  # of the last call in this process
        self.noise: dict[str, float] = {}  # each output's standard deviation, where it is known
        self._paces: deque[float] = deque(maxlen=25)  # seconds a call, in the study's latest batches
        self._calls_left, self._deadline = 0.0, 0.0

    def measure(self, count: int, seconds: float) -> None:
        """Note that the study made `count` calls in `seconds`."""
        self._paces.append(max(seconds / count, 1e-6))

    def allow(self, seconds: float, calls: int) -> None:
        """Allow the larger. Time is counted in typical calls, so that a pause hardly changes what is checked."""
        pace = statistics.median_low(self._paces or [seconds])
        self._calls_left = max(seconds / pace, calls)
        self._deadline = time.monotonic() + OVERRUN * pace * self._calls_left

    @property
    def calls_left(self) -> int:
        """Of those that were allowed."""
        return max(int(self._calls_left), 0) if time.monotonic() < self._deadline else 0

    def used(self, observation: Observation) -> Observation:
        """The outputs that the question reads, or all of them if it reads none by name."""
        given = {name: value for name, value in observation.items() if value == value}
        return {name: given[name] for name in self.stage.question.needed if name in given} or given

    def __call__(self, call: Call) -> Observation:
        """Raises SimulatorError if it fails, whatever the study would do then."""
        self._calls_left, self.last_system = self._calls_left - 1, call.system
        (made,) = self._simulator.one_by_one(np.array([[call.system]]), np.array([[call.visit]]))
        if made.fault or made.retries:
            raise SimulatorError(made.fault)
        return self.used(made.observation)

    def are_close(self, first: Observation, second: Observation) -> bool:
        return first.keys() == second.keys() and all(
            math.isclose(value, second[name], rel_tol=TOLERANCE, abs_tol=SHARE_OF_NOISE * self.noise.get(name, 0))
            for name, value in first.items()
        )

    def label(self, system: int) -> str:
        alternative, scenario = divmod(system, self.stage.scenarios)
        label = self._simulator.model.alternatives.label_at(alternative)
        return f"'{label}'" + (f" under scenario {scenario + 1}" if self.stage.scenarios > 1 else "")

    def place(self) -> str:
        """A line that says where the model begins, if it is a function."""
        return place_of(getattr(self._simulator.model.call, "function", None), at_its_end=False)


def shown(observation: Observation) -> str:
    if len(observation) == 1:
        return f"{next(iter(observation.values())):.8g}"
    return ", ".join(f"{name}={value:.8g}" for name, value in observation.items())
