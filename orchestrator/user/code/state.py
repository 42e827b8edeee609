"""What a model keeps between calls, as far as Python shows it: reading that, comparing it, and putting it back."""

import contextlib
import functools
import operator
import types
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orchestrator.user.code.introspection import cell_content, piece_label
from orchestrator.user.code.reach import SCALARS, Reached, attributes_of, functions_among, globals_named

ABSENT = object()


@dataclass(frozen=True, eq=False)
class Holder:
    """Something that holds values by name. This base is for the attributes of a module, a class or an object."""

    path: str
    owner: Any

    @property
    def size(self) -> int:
        return 1

    def read(self) -> dict[Any, Any]:
        return attributes_of(self.owner) or {}

    def write(self, name: Any, value: Any) -> None:
        base = type if isinstance(self.owner, type) else object  # the user's own `__setattr__` may do anything
        if value is ABSENT:
            base.__delattr__(self.owner, name)  # type: ignore[arg-type]
        else:
            base.__setattr__(self.owner, name, value)  # type: ignore[arg-type, call-arg]

    def path_of(self, name: Any) -> str:
        return f"{self.path}.{name}"

    def are_same(self, first: Any, second: Any) -> bool:
        return first is second or (is_plain(first) and is_plain(second) and bool(first == second))


class Entries(Holder):
    """A dictionary."""

    @property
    def size(self) -> int:
        return len(self.owner)

    def read(self) -> dict[Any, Any]:
        return dict(self.owner)

    def write(self, name: Any, value: Any) -> None:
        if value is ABSENT:
            del self.owner[name]
        else:
            self.owner[name] = value

    def path_of(self, name: Any) -> str:
        return f"{self.path}[{name!r}]"


@dataclass(frozen=True, eq=False)
class Globals(Entries):
    """Those of a module that the model's code names."""

    names: list[str]

    @property
    def size(self) -> int:
        return 1

    def read(self) -> dict[Any, Any]:
        return {name: self.owner[name] for name in self.names if name in self.owner}

    def path_of(self, name: Any) -> str:
        return piece_label(self.path, name)


class Cell(Holder):
    """A variable of an enclosing function."""

    def read(self) -> dict[Any, Any]:
        return {self.path: cell_content(self.owner)}

    def write(self, name: Any, value: Any) -> None:
        self.owner.cell_contents = value

    def path_of(self, name: Any) -> str:
        return self.path


class Contents(Cell):
    """A list, a set, an array or a frame, whose contents count as one value."""

    @property
    def size(self) -> int:
        return int(self.owner.size) if hasattr(type(self.owner), "size") else len(self.owner)

    def read(self) -> dict[Any, Any]:
        return {self.path: self.owner.copy()}

    def write(self, name: Any, value: Any) -> None:
        if isinstance(self.owner, np.ndarray):
            self.owner[...] = value
        elif isinstance(self.owner, list | set | deque):
            self.owner.clear()
            (self.owner.update if isinstance(self.owner, set) else self.owner.extend)(value)
        else:  # pandas has no other way to replace the contents of a frame
            type(self.owner).__init__(self.owner, value.copy())
            self.owner.attrs = value.attrs

    def are_same(self, first: Any, second: Any) -> bool:
        if isinstance(first, np.ndarray):
            return first.tobytes() == second.tobytes()
        if isinstance(first, list | deque):
            return len(first) == len(second) and all(map(operator.is_, first, second))
        return bool(first == second if isinstance(first, set) else first.equals(second))


class Gauge(Cell):
    """A figure that a library keeps, which cannot be put back."""

    def write(self, name: Any, value: Any) -> None:
        pass


class Clock(Gauge):
    """The time of a SimPy or salabim environment."""

    def read(self) -> dict[Any, Any]:
        return {self.path: vars(self.owner)["_now"]}


class Cache(Gauge):
    """How many results a function under `functools.cache` holds."""

    def read(self) -> dict[Any, Any]:
        return {self.path: self.owner.cache_info().currsize}


class Entry(NamedTuple):
    """One place that holds a value."""

    holder: Holder
    name: Any

    @property
    def path(self) -> str:
        return self.holder.path_of(self.name)

    def put(self, value: Any) -> None:
        with contextlib.suppress(Exception):  # it may be read-only, or already gone
            self.holder.write(self.name, value)


class Snapshot:
    """The values that some holders had at one time. The values themselves are not copied."""

    def __init__(self, holders: list[Holder], largest: int) -> None:
        self._holders, self._largest = holders, largest
        self._values = {holder: holder.read() for holder in holders if holder.size <= largest}

    @classmethod
    def of(cls, reached: list[Reached], largest: int) -> "Snapshot":
        """A container of more than `largest` entries is left out, since it would be copied at each reading."""
        return cls([holder for holder in _holders(reached) if holder.size <= largest], largest)

    def again(self) -> "Snapshot":
        """Of the same holders, as they are now."""
        return Snapshot(self._holders, self._largest)

    def __getitem__(self, entry: Entry) -> Any:
        return self._values.get(entry.holder, {}).get(entry.name, ABSENT)

    def differences(self, other: "Snapshot") -> list[Entry]:
        found = []
        for holder, own in self._values.items():
            theirs = other._values.get(holder, own)
            if len(own) == len(theirs) and all(map(operator.is_, own.values(), theirs.values())):
                continue
            for name in own | theirs:
                if not holder.are_same(own.get(name, ABSENT), theirs.get(name, ABSENT)):
                    found.append(Entry(holder, name))
        return found

    def restore(self) -> None:
        for entry in self.differences(self.again()):
            entry.put(self[entry])


def is_plain(value: Any) -> bool:
    """Whether it is a number or text, or a short list or tuple of those."""
    if type(value) in (list, tuple):
        return len(value) <= 100 and all(isinstance(each, (*SCALARS, np.number)) for each in value)
    return issubclass(type(value), (*SCALARS, np.number, np.bool_))


def _holders(reached: list[Reached]) -> Iterator[Holder]:
    namespaces, names = dict[int, dict[str, Any]](), defaultdict[int, list[str]](list)
    for function in functions_among(reached):
        namespaces[id(function.__globals__)] = function.__globals__
        names[id(function.__globals__)] += globals_named(function)
    whole = {id(vars(value)) for _, value in reached if type(value) is types.ModuleType}
    for key in namespaces.keys() - whole:
        yield Globals(str(namespaces[key].get("__name__")), namespaces[key], list(dict.fromkeys(names[key])))
    for path, value in reached:
        kind = type(value)
        if attributes_of(value) is not None:
            yield Holder(path, value)
        if kind is types.CellType:
            yield Cell(path, value)
        elif issubclass(kind, dict):
            yield Entries(path, value)
        elif kind in (list, set, deque, np.ndarray) or _is_one_of(kind, ("pandas",), ("DataFrame", "Series")):
            yield Contents(path, value)
        elif _is_one_of(kind, ("simpy", "salabim"), ("Environment",)) and "_now" in vars(value):
            yield Clock(f"the time of {path}", value)
        elif kind is functools._lru_cache_wrapper:
            yield Cache(f"the cache of {path}", value)


def _is_one_of(kind: type, packages: tuple[str, ...], names: tuple[str, ...]) -> bool:
    return kind.__name__ in names and kind.__module__.partition(".")[0] in packages
