"""The observations that a study has at hand, by their call."""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from orchestrator.sampling.batch import Batch, Calls
from policies.arrays import Flags, Ints
from policies.maths.ragged import Ragged, Scattered
from simulators.arrays import Outputs

Table = Ragged | Scattered


class ObservationCache:
    """One stage's observations, by system and visit. It takes 8 to 16 bytes for each output of an observation."""

    def __init__(self, systems: int, outputs: Sequence[str] = (), needed: Sequence[str] = ()) -> None:
        """`outputs` are those known beforehand. A call counts as made once it has given those that are `needed`."""
        self._systems, self._needed = systems, needed
        self._outputs = {name: self._new_table() for name in outputs}
        self._retries: Table | None = None
        self.durations: set[str] = set()
        self._faults: dict[tuple[int, int], str] = {}  # by system and visit

    def _new_table(self) -> Table:
        return Ragged(self._systems)

    @property
    def names(self) -> list[str]:
        """The names of the outputs."""
        return list(self._outputs)

    @property
    def has_retries(self) -> bool:
        return self._retries is not None

    def add(self, batch: Batch) -> None:
        calls = batch.calls
        self.durations.update(batch.durations)
        if batch.fault is not None:
            self._faults |= dict.fromkeys(zip(calls.systems.tolist(), calls.visits.tolist(), strict=True), batch.fault)
        if batch.retries is not None or (self._retries is not None and batch.outputs):
            self._retries = self._retries or self._new_table()
            self._retries.put(calls.systems, calls.visits, batch.attempts_failed.astype(float))
        for name, values in batch.outputs.items():
            if name not in self._outputs:
                self._outputs[name] = self._new_table()
            self._outputs[name].put(calls.systems, calls.visits, values)

    def add_stored(self, batch: Batch) -> None:
        """A call is stored twice if one question had to retry it and another did not. The earliest attempt counts."""
        retries = self.retries(batch.calls)
        is_earlier = False if retries is None else batch.attempts_failed < retries
        self.add(batch[self.lacks(batch.calls) | (is_earlier & _are_given(batch, self._needed))])

    def forget_retried(self, stage: str) -> int:
        """Have the calls that were retried made again. Returns how many they are."""
        stored = self.contents(stage)
        calls = stored.calls[stored.attempts_failed > 0]
        self.add(Batch(calls, {name: np.full(len(calls), np.nan) for name in self._outputs}))
        return len(calls)

    def outputs(self, calls: Calls) -> Outputs:
        """NaN where a call has not given that output."""
        return {name: stored.get(calls.systems, calls.visits) for name, stored in self._outputs.items()}

    def contents(self, stage: str) -> Batch:
        """Every call that has given outputs, by system and visit."""
        calls = Calls(stage, *next(iter(self._outputs.values()), self._new_table()).places())
        calls = calls[~self.lacks(calls)]
        return Batch(calls, self.outputs(calls), self.retries(calls))

    def retries(self, calls: Calls) -> Ints | None:
        """How often each call failed before it gave its outputs, or None if none ever has."""
        if self._retries is None:
            return None
        return np.nan_to_num(self._retries.get(calls.systems, calls.visits)).astype(np.int64)

    def faults(self, calls: Calls) -> dict[int, str]:
        """Why calls were given up and have given nothing since, by their place in `calls`."""
        if not self._faults:
            return {}
        places = np.flatnonzero(self.lacks(calls))
        keys = zip(calls.systems[places].tolist(), calls.visits[places].tolist(), strict=True)
        return {
            place: self._faults[key] for place, key in zip(places.tolist(), keys, strict=True) if key in self._faults
        }

    def needed_but_absent(self, batch: Batch) -> str | None:
        """A needed output that is known, and that some finished call of the batch did not give."""
        for name in self._needed if batch.outputs else ():
            if name in self._outputs and np.isnan(batch.outputs.get(name, np.nan)).any():
                return name
        return None

    def lacks(self, calls: Calls) -> Flags:
        """Which of the calls have yet to give what is needed."""
        if needed := [self._outputs[name] for name in self._needed if name in self._outputs]:
            return functools.reduce(operator.or_, [stored.lacks(calls.systems, calls.visits) for stored in needed])
        lacking = [stored.lacks(calls.systems, calls.visits) for stored in self._outputs.values()]
        return functools.reduce(operator.and_, lacking) if lacking else np.ones(len(calls), bool)


class ScatteredCache(ObservationCache):
    """For a list that grows, and whose systems each have a few runs with any numbers."""

    def _new_table(self) -> Table:
        return Scattered()


def _are_given(batch: Batch, names: Sequence[str]) -> Flags:
    given = np.full(len(batch), bool(batch.outputs))
    for name in names:
        given &= ~np.isnan(batch.outputs.get(name, np.nan))
    return given
