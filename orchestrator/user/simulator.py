"""Observations from the user's function or program, each with the seed of its address."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.errors import SimulatorError, UserError
from orchestrator.user.alternatives import Alternatives
from orchestrator.user.calls import CallFailed, Observation, objective_of
from orchestrator.user.function import Function
from orchestrator.user.printing import foreground
from orchestrator.user.program import Program
from policies.arrays import Floats, Ints
from simulators.arrays import Outputs
from simulators.problem import Simulator
from simulators.streams import Stream, Streams


@dataclass(frozen=True)
class Model:
    """What a simulator needs of the user's problem."""

    call: Function | Program
    alternatives: Alternatives
    objective: str | None
    truth: list[float] | None
    reference_runs: int
    from_config: bool  # so that a command can replay a call


class UserSimulator(Simulator):
    """Calls the model once for each observation."""

    def __init__(self, model: Model, streams: Streams, scenarios: list[Any]) -> None:
        self._model, self._streams, self._scenarios = model, streams, scenarios
        self._names: list[str] | None = None  # of the first call's outputs

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        return objective_of(self.sample_outputs(systems, visits), self._model.objective)

    def sample_outputs(self, systems: Ints, visits: Ints, stream: Stream = Stream.OBSERVATIONS) -> Outputs:
        observations = list(self.one_by_one(systems, visits, stream))
        outputs = {name: np.zeros(systems.shape) for name in observations[0]}
        for name, values in outputs.items():
            values[systems >= 0] = [each[name] for each in observations]
        return outputs

    def one_by_one(self, systems: Ints, visits: Ints, stream: Stream = Stream.OBSERVATIONS) -> Iterator[Observation]:
        """The observations row by row, without those of system −1. Each is made when it is asked for."""
        wanted = systems >= 0
        with self._model.call.batch():
            for system, seed in zip(
                systems[wanted].tolist(), self.seeds_given(systems, visits, stream)[wanted].tolist(), strict=True
            ):
                yield self.observe(system, seed)

    def truth(self) -> Floats:
        systems = len(self._model.alternatives) * len(self._scenarios)
        return np.array([self._model.truth or [np.nan] * systems], float)

    def reference(self, system: int) -> tuple[float, float]:
        visits = np.arange(self._model.reference_runs)[None]
        outputs = self.sample_outputs(np.full_like(visits, system), visits, Stream.REFERENCE)
        (values,) = objective_of(outputs, self._model.objective)
        return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))

    @property
    def tag(self) -> str:
        """Tells this simulator from the others of a run, in a replay key."""
        return hashlib.sha256(f"{self._streams.problem}{len(self._scenarios)}".encode()).hexdigest()[:6]

    def seeds_given(self, systems: Ints, visits: Ints, stream: Stream = Stream.OBSERVATIONS) -> Ints:
        """What the model is given for each observation, as (replication, column)."""
        seeds = self._streams.seeds(stream, systems, visits)
        return seeds >> 32 if isinstance(self._model.call, Program) else seeds  # many programs take only 31 bits

    def _arguments(self, system: int) -> tuple[Any, Any]:
        alternative, scenario = divmod(system, len(self._scenarios))
        return self._model.alternatives.values[alternative], self._scenarios[scenario]

    def observe(self, system: int, seed: int, replaying: bool = False) -> Observation:
        try:
            observation = self._model.call(*self._arguments(system), seed)
            self._names = self._names or list(observation)
            if observation.keys() != set(self._names):
                raise CallFailed(f"gave the outputs {', '.join(observation)}, and earlier {', '.join(self._names)}")
        except CallFailed as failure:
            raise SimulatorError(self._message(system, seed, str(failure), replaying)) from failure.__cause__
        return observation

    def explain(self, system: int, visit: int, fault: str) -> str:
        return self._message(
            system, self.seeds_given(np.array([[system]]), np.array([[visit]])).item(), f"failed: {fault}"
        )

    def _message(self, system: int, seed: int, fault: str, replaying: bool = False) -> str:
        alternative, scenario = divmod(system, len(self._scenarios))
        under = f" under scenario {scenario + 1}" if len(self._scenarios) > 1 else ""
        label = self._model.alternatives.label_at(alternative)
        lines = [
            f"on alternative '{label}'{under} with seed {seed}, the simulator {fault}",
            f"The call was: {self._model.call.shown(*self._arguments(system), seed)}",
        ]
        if self._model.from_config and not replaying:
            lines.append(f"To replay it alone, add replay=call-{self.tag}-{system}-{seed} to the command.")
        return "\n".join(lines)


def replay(key: str, simulators: list[Simulator]) -> float | Observation:
    """Make one call again in this process, where a debugger can reach it."""
    parts = key.split("-")
    for simulator in simulators:
        if isinstance(simulator, UserSimulator) and parts[:2] == ["call", simulator.tag]:
            try:
                system, seed = map(int, parts[2:])
                with foreground():
                    observation = simulator.observe(system, seed, replaying=True)
            except (ValueError, IndexError):
                break
            return observation if len(observation) > 1 else objective_of(observation, None)
    raise UserError(f"replay={key} names no call of this config. Copy it from the failure's message.")
