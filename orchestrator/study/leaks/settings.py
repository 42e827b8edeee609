"""What a model's calls have changed in its state, and which of that looks like a setting."""

import itertools
import reprlib
from collections import defaultdict
from collections.abc import Collection
from numbers import Real
from typing import Any

from orchestrator.results.keys import listed
from orchestrator.user.code.guards import guards_of
from orchestrator.user.code.reach import Reached, functions_among
from orchestrator.user.code.state import ABSENT, Cache, Contents, Entry, Gauge, Snapshot, is_plain

MOST_WATCHED = 2000  # objects, and entries in each. Settings are few and near, and each is read after many calls


class Settings:
    """Watches the state from before the first call. `parameters` are the names that the alternatives have."""

    def __init__(self, reached: list[Reached], parameters: Collection[object]) -> None:
        self.start = Snapshot.of(reached[:MOST_WATCHED], MOST_WATCHED)
        self._functions, self._parameters = functions_among(reached), parameters
        self.changed: dict[Entry, Any] = {}  # each with the last value that it had, other than its first
        self._seen = defaultdict[Entry, list[tuple[int, Any]]](list)  # since it first changed, each with its system

    def read(self, system: int) -> None:
        """Look at the state after a call of `system`."""
        now = self.start.again()
        self.changed |= {entry: now[entry] for entry in self.start.differences(now)}
        for entry in self.changed:
            self._seen[entry].append((system, now[entry]))

    def overwritten(self) -> list[Entry]:
        """The settings that calls have changed."""
        return [entry for entry in self.changed if self._is_setting(entry)]

    def _is_setting(self, entry: Entry) -> bool:
        """Counters, logs, caches and the marks of a set-up are not. To put one back could repeat or undo real work."""
        first, value = self.start[entry], self.changed[entry]
        if isinstance(entry.holder, Contents):
            return is_plain(first) and is_plain(value) and len(first) == len(value)
        if isinstance(entry.holder, Gauge) or self._is_counter(entry) or self._is_guard(entry):
            return False
        return entry.name in self._parameters or (first is not ABSENT and (first is not None or is_plain(value)))

    def _is_counter(self, entry: Entry) -> bool:
        values = [self.start[entry], *(value for _, value in self._seen[entry])]
        if not all(isinstance(value, Real) for value in values):
            return False
        return len(set(values)) > 2 and all(first <= second for first, second in itertools.pairwise(values))

    def _is_guard(self, entry: Entry) -> bool:
        return isinstance(entry.name, str) and entry.name in guards_of(tuple(self._functions))

    @property
    def has_set_up(self) -> bool:
        """Whether a call has done something that later ones skip, such as loading data into a cache."""
        return any(isinstance(entry.holder, Cache) or self._is_guard(entry) for entry in self.changed)

    @property
    def are_suspect(self) -> bool:
        """Whether one has been the same after every system since it changed, or has differed after the same one."""
        for entry in self.overwritten():
            seen, are_same = self._seen[entry], entry.holder.are_same
            latest = dict(seen)
            if all(are_same(value, seen[0][1]) for _, value in seen):
                return True
            if any(is_plain(value) and not are_same(value, latest[system]) for system, value in seen):
                return True
        return False

    def restore(self) -> None:
        """Give each its first value, so that a mended model in the same process does not start from wrong ones."""
        for entry in self.overwritten():
            entry.put(self.start[entry])

    def names(self) -> str:
        """What calls have changed, the settings first."""
        settings = self.overwritten()
        named = [f"{each.path} ({brief(self.start[each])} to {brief(self.changed[each])})" for each in settings]
        others = set()
        for entry in self.changed.keys() - settings:
            is_new_key = self.start[entry] is ABSENT and entry.path.endswith("]")  # a dictionary may gain thousands
            others.add(entry.holder.path if is_new_key else entry.path)
        return listed(named + sorted(others))


def brief(value: Any) -> str:
    """A setting's value, for a message."""
    if value is ABSENT:
        return "unset"
    return reprlib.repr(value) if is_plain(value) else getattr(value, "__name__", f"a {type(value).__name__}")
