"""Calls that are made only to learn about the model, and whose outputs no study uses."""

import statistics
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orchestrator.errors import SimulatorError
from orchestrator.study.stage import Stage
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.calling.simulator import UserSimulator
from orchestrator.user.code.tracebacks import place_of

TOLERANCE = 1e-6  # relative. A solver that starts from its last solution ends a little elsewhere
# Any of these shows that a model repeats itself. It could agree with itself this often by chance once in 1,000 times.
ENOUGH_VALUES, ENOUGH_SURPRISES, ENOUGH_SEEDS = 4, 10, 300
PATIENCE = 3.0  # seconds
OVERRUN = 6  # times the allowed time, after which nothing is left however few calls were made
MOST_NAMED = 5


class Call(NamedTuple):
    system: int
    visit: int


class Probe:
    """Makes single calls of a stage, and reads only the outputs that its question uses."""

    def __init__(self, stage: Stage, simulator: UserSimulator) -> None:
        self.stage, self._simulator = stage, simulator
        self._paces: deque[float] = deque(maxlen=25)  # seconds a call, in the study's latest batches
        self._calls_left, self._deadline = 0.0, 0.0

    def measure(self, count: int, seconds: float) -> None:
        """Note that the study made `count` calls in `seconds`."""
        self._paces.append(max(seconds / count, 1e-6))

    def allow(self, seconds: float) -> None:
        """Count that time in typical calls, so that a pause of the machine hardly changes what is checked."""
        self._calls_left = seconds / statistics.median_low(self._paces) if self._paces else 0.0
        self._deadline = time.monotonic() + OVERRUN * seconds

    @property
    def calls_left(self) -> int:
        """Of those that were allowed."""
        return max(int(self._calls_left), 0) if time.monotonic() < self._deadline else 0

    def used(self, observation: Observation) -> Observation:
        return {name: observation.get(name, np.nan) for name in self.stage.question.goal.named_outputs or observation}

    def __call__(self, call: Call) -> Observation:
        """Raises SimulatorError if it fails, whatever the study would do then."""
        self._calls_left -= 1
        (made,) = self._simulator.one_by_one(np.array([[call.system]]), np.array([[call.visit]]))
        if made.fault or made.retries:
            raise SimulatorError(made.fault)
        return self.used(made.observation)

    def label(self, system: int) -> str:
        alternative, scenario = divmod(system, self.stage.scenarios)
        label = self._simulator.model.alternatives.label_at(alternative)
        return f"'{label}'" + (f" under scenario {scenario + 1}" if self.stage.scenarios > 1 else "")

    def place(self) -> str:
        """A line that says where the model begins, if it is a function."""
        return place_of(getattr(self._simulator.model.call, "function", None), at_its_end=False)


def are_close(first: Observation, second: Observation) -> bool:
    return first.keys() == second.keys() and np.allclose(
        [*first.values()], [second[name] for name in first], TOLERANCE, 0, True
    )


def follows_its_seed(make: Callable[[Call], Observation], system: int, may_be_constant: bool) -> bool:
    """Whether each of several calls gives the same twice in a row, more often than a model of few outcomes would.

    It is False if that cannot be shown in time. A model that is constant follows its seed only if it `may_be_constant`.
    """
    seen, deadline = Counter[tuple[float, ...]](), time.monotonic() + PATIENCE
    for visit in range(ENOUGH_SEEDS):
        if not are_close(first := make(Call(system, visit)), make(Call(system, visit))):
            return False
        seen[tuple(first.values())] += 1
        if len(seen) >= ENOUGH_VALUES or seen.total() - max(seen.values()) >= ENOUGH_SURPRISES:
            return True
        if visit + 1 >= ENOUGH_VALUES and (time.monotonic() > deadline or (len(seen) == 1 and not may_be_constant)):
            return False
    return True


def shown(observation: Observation) -> str:
    if len(observation) == 1:
        return f"{next(iter(observation.values())):.8g}"
    return ", ".join(f"{name}={value:.8g}" for name, value in observation.items())


def some_of(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else "")
