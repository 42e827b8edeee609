"""Addressed randomness: a number depends on where it is used, never on what was drawn before it.

The Philox key is a hash of the seed and the problem. Its counter is (visit, system, replication, stream).
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from simulators.arrays import Floats, Ints
from simulators.compiled import kernel
from simulators.generator import Address, state_at, uniform
from simulators.variates import normal


class Stream(IntEnum):
    OBSERVATIONS = 0
    TRUTH = 1
    DATA = 2
    SCENARIOS = 3
    POLICY = 4
    REFERENCE = 5


@dataclass(frozen=True)
class Streams:
    """The random streams of a range of replications of one problem. A simulator is handed them, and calls `rng`.

    Args:
        seed: The run's seed.
        problem: Text that tells this problem's streams from those of others.
        replications: The replications of the batch.
        common: Whether the address of an observation leaves out its system, which gives common random numbers.

    Example:
        >>> streams = Streams(0, "demo", range(2))
        >>> systems, visits = np.array([[3], [1]]), np.array([[0], [7]])
        >>> streams.rng(systems, visits).uniform(5).shape
        (2, 1, 5)
    """

    seed: int
    problem: str
    replications: range
    common: bool = False

    def rng(self, systems: Ints, visits: Ints) -> "ObservationDraws":
        """The random numbers of the observations that one call of `Simulator.sample` is asked for.

        Args:
            systems: As `sample` got them.
            visits: As `sample` got them.

        Returns:
            An object whose `uniform(*shape)` and `normal(*shape)` give arrays of (replication, column, *shape).

        Raises:
            ValueError: If the two do not have one shape, with a row for each replication.
        """
        systems, visits = np.ascontiguousarray(systems, np.int64), np.ascontiguousarray(visits, np.int64)
        if systems.shape != visits.shape or systems.shape[:-1] != (len(self.replications),):
            raise ValueError("pass systems and visits as sample got them, with a row for each replication")
        return ObservationDraws(_states(self.address(Stream.OBSERVATIONS), systems, visits))

    @cached_property
    def _key(self) -> list[int]:
        digest = hashlib.sha256(f"{self.seed}/{self.problem}".encode()).digest()
        return np.frombuffer(digest[:16], "<u8").tolist()

    def address(self, stream: Stream) -> Address:
        """What a kernel needs to find the generator of any observation of `stream`."""
        by_system = not (self.common and stream == Stream.OBSERVATIONS)
        return np.array([*self._key, stream, self.replications.start, by_system], np.uint64)

    def generator(self, stream: Stream, row: int = 0, system: int = 0) -> np.random.Generator:
        """A NumPy generator for one replication, for set-up that is not worth a kernel."""
        return np.random.Generator(self._philox(stream, row, system))

    def generators(self, stream: Stream, system: int = 0) -> Iterator[np.random.Generator]:
        """`generator` for each replication in turn. One object is reused, as a new one costs ten times as much."""
        bits = self._philox(stream, 0, system)
        rng, start = np.random.Generator(bits), bits.state
        for replication in self.replications:
            start["state"]["counter"][2] = replication
            bits.state = start
            yield rng

    def seeds(self, stream: Stream, systems: Ints, visits: Ints) -> Ints:
        """63 bits that stand for each observation's address, for a simulator with a generator of its own."""
        # Stored observations were seeded by NumPy's Philox, which counts up once before its first output.
        states = _states(self.address(stream), np.ascontiguousarray(systems, np.int64), visits + np.int64(1))
        return (states[..., 0] >> np.uint64(1)).astype(np.int64)

    def _philox(self, stream: Stream, row: int, system: int) -> np.random.Philox:
        address = self.address(stream)
        counter = np.array([0, system * int(address[4]), self.replications[row], stream], np.uint64)
        return np.random.Philox(key=address[:2], counter=counter)


class _Numbers(ABC):
    def uniform(self, *shape: int) -> Floats:
        return self._draw(shape, gaussian=False)

    def normal(self, *shape: int) -> Floats:
        return self._draw(shape, gaussian=True)

    @abstractmethod
    def _draw(self, shape: tuple[int, ...], gaussian: bool) -> Floats: ...

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"this rng has no {name}: make it from uniform(*shape) or normal(*shape)")


class StepDraws(_Numbers):
    """Random numbers with a leading axis of replications, addressed by step and by call within the step."""

    def __init__(self, streams: Streams, stream: Stream) -> None:
        self._address = streams.address(stream)
        self._rows = len(streams.replications)
        self._step = self._call = 0

    def move_to(self, step: int) -> None:
        self._step, self._call = step, 0

    def _draw(self, shape: tuple[int, ...], gaussian: bool) -> Floats:
        numbers = np.empty((self._rows, math.prod(shape)))
        _fill(numbers, self._address, self._call, self._step, gaussian)
        self._call += 1
        return numbers.reshape(self._rows, *shape)


Draws = StepDraws  # its released name


class ObservationDraws(_Numbers):
    """Random numbers with leading axes of replications and columns. Each observation has a generator of its own."""

    def __init__(self, states: NDArray[np.uint64]) -> None:
        self._leading, self._states = states.shape[:2], states.reshape(-1, 4)

    def _draw(self, shape: tuple[int, ...], gaussian: bool) -> Floats:
        numbers = np.empty((len(self._states), math.prod(shape)))
        _advance(numbers, self._states, gaussian)
        return numbers.reshape(*self._leading, *shape)


@kernel
def _fill(numbers: Floats, address: Address, call: int, step: int, gaussian: bool) -> None:
    for row in range(numbers.shape[0]):
        state = state_at(address, row, call, step)
        for column in range(numbers.shape[1]):
            state, numbers[row, column] = normal(state) if gaussian else uniform(state)


@kernel
def _states(address: Address, systems: Ints, visits: Ints) -> NDArray[np.uint64]:
    states = np.empty((*systems.shape, 4), np.uint64)
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            state = state_at(address, row, max(systems[row, column], 0), max(visits[row, column], 0))
            for word in range(4):  # assigning the whole tuple takes seconds to compile
                states[row, column, word] = state[word]
    return states


@kernel
def _advance(numbers: Floats, states: NDArray[np.uint64], gaussian: bool) -> None:
    for own in range(len(states)):
        state = states[own, 0], states[own, 1], states[own, 2], states[own, 3]
        for at in range(numbers.shape[1]):
            state, numbers[own, at] = normal(state) if gaussian else uniform(state)
        for word in range(4):
            states[own, word] = state[word]
