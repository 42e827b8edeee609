"""Observations from the user's function or program, each with the seed of its address."""

import hashlib
from typing import TYPE_CHECKING, Any

import numpy as np

from orchestrator.errors import SimulatorError, UserError
from orchestrator.user.calls import CallFailed
from policies.arrays import Floats, Ints
from simulators.problem import Simulator
from simulators.streams import Stream, Streams

if TYPE_CHECKING:
    from orchestrator.user.problem import UserProblem


class UserSimulator(Simulator):
    def __init__(self, problem: "UserProblem", streams: Streams, scenarios: list[Any]) -> None:
        self._problem, self._streams, self._scenarios = problem, streams, scenarios

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        values = np.zeros(systems.shape)
        for row, column in np.argwhere(systems >= 0).tolist():
            values[row, column] = self._observe(
                Stream.OBSERVATIONS, row, int(systems[row, column]), int(visits[row, column])
            )
        return values

    def truth(self) -> Floats:
        return np.array([self._problem.truth or [np.nan] * len(self._problem.reference_systems())], float)

    def reference(self, system: int) -> tuple[float, float]:
        values = np.array(
            [self._observe(Stream.REFERENCE, 0, system, visit) for visit in range(self._problem.reference_runs)]
        )
        return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))

    @property
    def tag(self) -> str:
        """Tells this simulator from the others of a run, in a replay key."""
        return hashlib.sha256(f"{self._streams.problem}{len(self._scenarios)}".encode()).hexdigest()[:6]

    def _seed(self, stream: Stream, row: int, system: int, visit: int) -> int:
        seed = self._streams.seed_of(stream, row, system, visit)
        return seed >> 32 if self._problem.program else seed  # many programs take only 31 bits

    def _observe(self, stream: Stream, row: int, system: int, visit: int) -> float:
        return self.observe(system, self._seed(stream, row, system, visit))

    def _arguments(self, system: int) -> tuple[Any, Any]:
        alternative, scenario = divmod(system, len(self._scenarios))
        return self._problem.alternatives.values[alternative], self._scenarios[scenario]

    def observe(self, system: int, seed: int, replaying: bool = False) -> float:
        try:
            return self._problem.call(*self._arguments(system), seed)
        except CallFailed as failure:
            raise SimulatorError(self._message(system, seed, str(failure), replaying)) from failure.__cause__

    def explain(self, system: int, visit: int, fault: str) -> str:
        return self._message(system, self._seed(Stream.OBSERVATIONS, 0, system, visit), f"failed: {fault}")

    def _message(self, system: int, seed: int, fault: str, replaying: bool = False) -> str:
        alternative, scenario = divmod(system, len(self._scenarios))
        under = f" under scenario {scenario + 1}" if len(self._scenarios) > 1 else ""
        lines = [
            f"on alternative '{self._problem.labels[alternative]}'{under} with seed {seed}, the simulator {fault}",
            f"The call was: {self._problem.call.shown(*self._arguments(system), seed)}",
        ]
        if not callable(self._problem.simulate) and not replaying:
            lines.append(f"To replay it alone, add replay=call-{self.tag}-{system}-{seed} to the command.")
        return "\n".join(lines)


def replay(key: str, simulators: list[Simulator]) -> float:
    """Make one call again in this process, where a debugger can reach it."""
    parts = key.split("-")
    for simulator in simulators:
        if isinstance(simulator, UserSimulator) and parts[:2] == ["call", simulator.tag]:
            try:
                system, seed = map(int, parts[2:])
                return simulator.observe(system, seed, replaying=True)
            except (ValueError, IndexError):
                break
    raise UserError(f"replay={key} names no call of this config. Copy it from the failure's message.")
