"""Finding a shared setting that one alternative changes and another leaves as it finds it.

Repeating a call cannot always show that. The model may not be repeatable, or the first alternative may change a setting
for good, so that no call of the others ever sees its first value.
"""

import enum
import itertools
import reprlib
import types
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from orchestrator.study.leaks.probe import Call, Probe, are_close, some_of
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.code.state import ABSENT, Contents, Entry, Snapshot, is_plain

FEWEST_PAIRS = 2  # that are tried, however slow the model is


class Settings:
    """The entries of a model's state that look like settings. `parameters` are the names that alternatives have."""

    def __init__(self, start: Snapshot, parameters: Collection[object]) -> None:
        self.start, self._parameters = start, parameters
        self.changed: dict[Entry, Any] = {}  # each with a value that it has had, other than its first
        self.counters: set[Entry] = set()  # those that change even when a call is made twice in a row

    def read(self) -> Snapshot:
        """The state as it is now."""
        now = self.start.again()
        self.changed |= {entry: now[entry] for entry in self.start.differences(now)}
        return now

    def overwritten(self) -> list[Entry]:
        return [entry for entry, value in self.changed.items() if self._is_setting(entry, value)]

    def _is_setting(self, entry: Entry, value: Any) -> bool:
        """What begins empty or at zero is a counter, a cache or a flag, unless an alternative names it."""
        first = self.start[entry]
        if entry in self.counters or isinstance(entry.holder, Contents) or not _is_simple(value):
            return False
        return entry.name in self._parameters or (first is not ABSENT and _is_simple(first) and bool(first))

    def restore(self) -> None:
        """Give each its first value, so that a mended model in the same process does not start from wrong ones."""
        for entry in self.overwritten():
            entry.put(self.start[entry])

    def names(self) -> str:
        """What calls have changed, the settings first."""
        settings = self.overwritten()
        both = [f"{each.path} ({_shown(self.start[each])} to {_shown(self.changed[each])})" for each in settings]
        others = [
            each.path if self.start[each] is not ABSENT else _holder_path(each)
            for each in self.changed
            if each not in settings
        ]
        return some_of(both + others)


class Comparison:
    """Runs systems after one another with one seed, and sees which settings each sets and which it inherits."""

    def __init__(self, settings: Settings, probe: Probe, visit: int) -> None:
        self._settings, self._probe, self._visit = settings, probe, visit
        self._state = settings.read()
        self._first: dict[int, tuple[Observation, Snapshot]] = {}  # by system, its first outputs and the state then
        self._sets: dict[int, set[Entry]] = {}  # by system, what it has been seen to set
        self.has_inherited = False  # whether any has inherited a setting, even with no effect on its outputs

    def evidence(self, systems: list[int]) -> str | None:
        """Say how a call's outputs depend on a setting that another left behind, if they do."""
        self._run(systems[0])
        before = self._state
        self._run(systems[0])
        self._settings.counters.update(before.differences(self._state))
        for system in systems[1:] if self._settings.overwritten() else ():
            self._run(system)
        entries = self._settings.overwritten()
        for count, (setter, system) in enumerate(self._pairs(entries)):
            if count >= FEWEST_PAIRS and not self._probe.calls_left:
                break
            self._run(setter)
            (outputs, state), again = self._first[system], self._run(system)
            for entry in _among(entries, state.differences(self._state)):
                self.has_inherited = True
                if not are_close(outputs, again):
                    return self._described(system, entry, self._state[entry], setter)
        states = [state for _, state in self._first.values()]
        varying = {entry for state in states for entry in state.differences(self._state)}
        changed = _among(entries, self._settings.start.differences(self._state))
        return self._with_first_values([entry for entry in changed if entry not in varying])

    def _run(self, system: int) -> Observation:
        outputs, before, self._state = self._probe(Call(system, self._visit)), self._state, self._settings.read()
        self._first.setdefault(system, (outputs, self._state))
        self._sets.setdefault(system, set()).update(before.differences(self._state))
        return outputs

    def _pairs(self, entries: list[Entry]) -> Iterator[tuple[int, int]]:
        """A system that has not been seen to set an entry, after one that gives it another value."""
        for (system, (_, state)), (setter, (_, other)) in itertools.permutations(self._first.items(), 2):
            if (self._sets[setter] - self._sets[system]).intersection(entries, state.differences(other)):
                yield setter, system

    def _with_first_values(self, stuck: list[Entry]) -> str | None:
        """These were changed once and for all. Run each system with their first values, and see which sets them."""
        start, now = self._settings.start, self._state
        setters, inherited = dict[Entry, int](), list[tuple[int, Entry, bool]]()
        try:
            for system, (outputs, _) in self._first.items() if stuck else ():
                for entry in stuck:
                    entry.put(start[entry])
                is_affected = not are_close(outputs, self._probe(Call(system, self._visit)))
                set_again = _among(stuck, start.differences(start.again()))
                setters |= dict.fromkeys(set_again, system)
                inherited += [(system, entry, is_affected) for entry in stuck if entry not in set_again]
        finally:
            for entry in stuck:
                entry.put(now[entry])
        for system, entry, is_affected in inherited:
            if entry in setters:  # or else it was set up by the first call, whichever that was
                self.has_inherited = True
                if is_affected:
                    return self._described(system, entry, now[entry], setters[entry])
        return None

    def _described(self, system: int, entry: Entry, value: Any, setter: int) -> str:
        label = self._probe.label
        return f"{label(system)} runs with {entry.path} = {_shown(value)} when {label(setter)} has left it so"


def _among(entries: list[Entry], others: Iterable[Entry]) -> list[Entry]:
    known = set(others)
    return [entry for entry in entries if entry in known]


def _is_simple(value: Any) -> bool:
    return is_plain(value) or isinstance(value, enum.Enum | types.FunctionType | type)


def _holder_path(entry: Entry) -> str:
    """Of a new entry. A dictionary may gain thousands, so it stands for them."""
    return entry.holder.path if entry.path.endswith("]") else entry.path


def _shown(value: Any) -> str:
    return "unset" if value is ABSENT else getattr(value, "__name__", None) or reprlib.repr(value)
