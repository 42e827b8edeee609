"""Observations from the user's function or program, each with the seed of its address."""

import hashlib
from collections.abc import Generator, KeysView
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orchestrator.errors import SimulatorError, UserError
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.calling import watchdog
from orchestrator.user.calling.function import Function
from orchestrator.user.calling.generators import integer_seed
from orchestrator.user.calling.outputs import CallFailed, Observation, are_enough, as_outputs, objective_of
from orchestrator.user.calling.printing import foreground
from orchestrator.user.calling.program import Program
from policies.arrays import Floats, Ints
from simulators.arrays import PLAIN_OUTPUT, Outputs
from simulators.problem import Simulator
from simulators.streams import Stream, Streams

MOST_ATTEMPTS = 25  # at one observation: a model that fails half the time gets there once in 30 million


@dataclass(frozen=True)
class Model:
    """What a simulator needs of the user's problem."""

    call: Function | Program
    alternatives: Alternatives
    objective: str | None
    needed: tuple[str, ...]  # the names that the question reads
    truth: list[float] | dict[str, list[float]] | None
    reference_runs: int
    from_config: bool  # so that a command can replay a call
    on_failure: str


class Attempted(NamedTuple):
    """How a call came out."""

    observation: Observation  # empty if it was given up
    retries: int = 0
    fault: str | None = None  # it continues the sentence "The simulator ..."


def retry_visits(visits: Ints, retries: Ints | int) -> Ints:
    """The address of a later attempt. It too is the same for every system under common numbers, so pairs stay pairs."""
    return visits + (np.asarray(retries, np.int64) << 40)


class UserSimulator(Simulator):
    """Calls the model once for each observation."""

    def __init__(self, model: Model, streams: Streams, scenarios: list[Any]) -> None:
        self.model, self._streams, self._scenarios = model, streams, scenarios
        self._names: KeysView[str] | None = None  # of the first call's outputs
        self.stream_ids: Ints | None = None  # by system. With them, its random numbers do not depend on its place

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        return objective_of(self.sample_outputs(systems, visits), self.model.objective)

    def sample_outputs(self, systems: Ints, visits: Ints, stream: Stream = Stream.OBSERVATIONS) -> Outputs:
        made = as_outputs([each.observation for each in self.one_by_one(systems, visits, stream)])
        outputs = {name: np.zeros(systems.shape) for name in made}
        for name, values in outputs.items():
            values[systems >= 0] = made[name]
        return outputs

    def batch(self) -> AbstractContextManager[None]:
        """Calls made inside share their set-up."""
        return self.model.call.batch()

    def one_by_one(
        self, systems: Ints, visits: Ints, stream: Stream = Stream.OBSERVATIONS, retries: int = 0
    ) -> Generator[Attempted, None, None]:
        """The observations row by row, without those of system −1. Each is made when it is asked for.

        `retries` counts the attempts at each that have failed already.
        """
        places = np.flatnonzero(systems >= 0)
        seeds = self._seeds(systems, retry_visits(visits, retries) if retries else visits, stream).ravel()
        with watchdog.watching(self.model.call.timeout) as call_starts, self.batch():
            for place, system, seed in zip(
                places.tolist(), systems.ravel()[places].tolist(), seeds[places].tolist(), strict=True
            ):
                for attempt in range(retries, MOST_ATTEMPTS):
                    call_starts()
                    try:
                        outcome = Attempted(self._call(system, seed), attempt)
                        break
                    except CallFailed as failure:
                        if self.model.on_failure == "drop":
                            outcome = Attempted({}, fault=_in_short(str(failure)))
                            break
                        if self.model.on_failure == "stop" or attempt + 1 == MOST_ATTEMPTS:
                            raise SimulatorError(
                                self._message(system, seed, str(failure), attempt)
                            ) from failure.__cause__
                        seed = int(self._seeds(systems, retry_visits(visits, attempt + 1), stream).flat[place])
                yield outcome

    def truth(self) -> Floats:
        return next(iter(self.truths().values()))

    def truths(self) -> Outputs:
        truth = self.model.truth or [np.nan] * (len(self.model.alternatives) * len(self._scenarios))
        named = truth if isinstance(truth, dict) else {PLAIN_OUTPUT: truth}
        return {name: np.array([means], float) for name, means in named.items()}

    def references(self, system: int, outputs: list[str]) -> Floats:
        visits = np.arange(self.model.reference_runs)[None]
        made = self.sample_outputs(np.full_like(visits, system), visits, Stream.REFERENCE)
        values = np.array([objective_of(made, name or None)[0] for name in outputs])
        return np.array([(own.mean(), own.std(ddof=1) / np.sqrt(len(own))) for own in values])

    @property
    def tag(self) -> str:
        """Tells this simulator from the others of a run, in a replay key."""
        return hashlib.sha256(f"{self._streams.problem}{len(self._scenarios)}".encode()).hexdigest()[:6]

    def seeds_given(self, systems: Ints, visits: Ints) -> Ints:
        """What the model is given for each observation, as (replication, column)."""
        seeds, call = self._seeds(systems, visits), self.model.call
        return integer_seed(seeds) if isinstance(call, Function) and call.takes_integer_seed else seeds

    def _seeds(self, systems: Ints, visits: Ints, stream: Stream = Stream.OBSERVATIONS) -> Ints:
        seeds = self._streams.seeds(stream, systems if self.stream_ids is None else self.stream_ids[systems], visits)
        return integer_seed(seeds) if isinstance(self.model.call, Program) else seeds

    def _arguments(self, system: int) -> tuple[Any, Any]:
        alternative, scenario = divmod(system, len(self._scenarios))
        return self.model.alternatives.values[alternative], self._scenarios[scenario]

    def _call(self, system: int, seed: int) -> Observation:
        observation = self.model.call(*self._arguments(system), seed, self.model.needed)
        self._names = self._names or observation.keys()
        if observation.keys() != self._names and not are_enough(observation, self._names, self.model.needed):
            raise CallFailed(f"gave the outputs {', '.join(observation)}, and earlier {', '.join(self._names)}")
        return observation

    def replay(self, system: int, seed: int) -> Observation:
        try:
            return self._call(system, seed)
        except CallFailed as failure:
            raise SimulatorError(self._described(system, seed, str(failure))) from failure.__cause__

    def explain(self, system: int, visit: int, fault: str) -> str:
        seed = self._seeds(np.array([[system]]), np.array([[visit]])).item()
        return self._message(system, seed, f"failed: {fault}", retries=visit >> 40)

    def _described(self, system: int, seed: int, fault: str) -> str:
        alternative, scenario = divmod(system, len(self._scenarios))
        under = f" under scenario {scenario + 1}" if len(self._scenarios) > 1 else ""
        return (
            f"on alternative '{self.model.alternatives.label_at(alternative)}'{under} with seed {seed}, "
            f"the simulator {fault}\nThe call was: {self.model.call.shown(*self._arguments(system), seed)}"
        )

    def _message(self, system: int, seed: int, fault: str, retries: int) -> str:
        lines = [self._described(system, seed, fault)]
        if self.model.from_config:
            lines.append(f"To replay it alone, add replay=call-{self.tag}-{system}-{seed} to the command.")
        if retries:
            lines.append(
                f"It has failed with {retries + 1} seeds in a row. To go on without it, set on_failure to drop."
            )
        else:
            lines.append(
                "To go on, set the problem's on_failure to retry (with fresh numbers) or drop (the alternative)."
            )
        return "\n".join(lines)


def _in_short(fault: str) -> str:
    """The first line of a fault, and the last of its traceback."""
    first, *rest = fault.splitlines()
    return (f"{first} {rest[-1]}" if rest and first.endswith("error:") else first)[:300]


def replay(key: str, simulators: list[Simulator]) -> float | Observation:
    """Make one call again in this process, where a debugger can reach it."""
    parts = key.split("-")
    for simulator in simulators:
        if isinstance(simulator, UserSimulator) and parts[:2] == ["call", simulator.tag]:
            try:
                system, seed = map(int, parts[2:])
                with foreground():
                    observation = simulator.replay(system, seed)
            except (ValueError, IndexError):
                break
            return observation if len(observation) > 1 else objective_of(observation, None)
    raise UserError(f"replay={key} names no call of this config. Copy it from the failure's message.")
