"""Giving each call its own copy of an argument, as cheaply as is safe."""

import copy
import dataclasses
import enum
import pickle
import types
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import numpy as np

from orchestrator.console import say
from orchestrator.user.calling.generators import GLOBAL_GENERATORS
from orchestrator.user.calling.pickling import dumps

PLAIN = frozenset(
    {int, float, bool, str, bytes, complex, range, type(None), object, Decimal, Fraction, np.float64, np.int64}
)
_UNCHANGING = (enum.Enum, PurePath, np.number, np.bool_, np.str_, type, types.FunctionType, types.ModuleType)
MOST_REMEMBERED = 1024

Copier = Callable[[], Any]


class Copies:
    """Copies arguments, and caches the cheapest safe way to copy each one."""

    def __init__(self) -> None:
        self._copiers: dict[int, tuple[Any, Copier]] = {}  # the value is held so that its id stays its own

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Copies, ()  # an id means nothing in another process

    def of(self, value: Any) -> Any:
        if type(value) in PLAIN:
            return value
        if type(value) is dict:
            if PLAIN.issuperset(map(type, value.values())):
                return value.copy()
            # A grid makes a new dict for each call, so cache by the mutable value inside it.
            key, *others = (key for key, item in value.items() if type(item) not in PLAIN)
            if not others:
                return value | {key: self._remembered(value[key])}
        return self._remembered(value)

    def _remembered(self, value: Any) -> Any:
        if (known := self._copiers.get(id(value))) is None:
            if len(self._copiers) >= MOST_REMEMBERED:
                self._copiers.clear()
            known = self._copiers[id(value)] = value, _copier(value)
        return known[1]()


def _is_immutable(value: Any) -> bool:
    if type(value) in PLAIN or isinstance(value, _UNCHANGING):
        return True
    if isinstance(value, tuple | frozenset) and not hasattr(value, "__dict__"):
        return all(map(_is_immutable, value))
    if dataclasses.is_dataclass(value) and value.__dataclass_params__.frozen:  # type: ignore[union-attr]
        return all(map(_is_immutable, _parts(value)))
    return False


def _flat_copier(value: Any) -> Copier | None:
    """A copier that is faster than `deepcopy`, where one is known to be safe."""
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return lambda: value.copy("K")
    if type(value) in (dict, list, set) and all(map(_is_immutable, _parts(value))):
        return value.copy
    if type(value).__module__.partition(".")[0] == "pandas" and hasattr(value, "dtypes"):
        cells = np.ravel(value.to_numpy()) if any(kind == "O" for kind in np.ravel(value.dtypes)) else ()
        if not all(map(_is_immutable, cells)):  # pandas' deep copy would share them
            try:
                stored = dumps(value)
            except Exception:
                return None
            return lambda: pickle.loads(stored)
    return None


def _copier(value: Any) -> Copier:
    if _is_immutable(value):
        return lambda: value
    if flat := _flat_copier(value):
        return flat
    if type(value) is dict:
        mutable = {key: item for key, item in value.items() if not _is_immutable(item)}
        copiers = {key: flat for key, item in mutable.items() if (flat := _flat_copier(item))}
        if len(copiers) == len(mutable) == len(set(map(id, mutable.values()))):
            return lambda: value | {key: make() for key, make in copiers.items()}
    shared = _uncopyable(value, set())
    return lambda: _deep_copy(value, shared)


def _deep_copy(value: Any, shared: Iterable[Any] = ()) -> Any:
    return copy.deepcopy(value, {id(each): each for each in (*GLOBAL_GENERATORS, *shared)})


def _parts(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    if isinstance(value, list | tuple | set):
        return list(value)
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return [*getattr(value, "__dict__", {}).values(), *(getattr(value, each.name, None) for each in fields)]


def _can_copy(value: Any, shared: Iterable[Any] = ()) -> bool:
    try:
        _deep_copy(value, shared)
    except Exception:
        return False
    return True


def _uncopyable(value: Any, seen: set[int]) -> list[Any]:
    """The smallest parts of `value` that Python cannot copy, such as a lock or an open file."""
    if id(value) in seen or _can_copy(value):
        return []
    seen.add(id(value))
    parts = [] if _is_immutable(value) else _parts(value)
    found = [each for part in parts for each in _uncopyable(part, seen)]
    return found if found and _can_copy(value, found) else [value]


def warn_of_sharing(values: Iterable[Any]) -> None:
    for value in values:
        if not _is_immutable(value) and not _flat_copier(value):
            for part in _uncopyable(value, set()):
                if not _is_immutable(part):
                    say(
                        f"An alternative or scenario holds a {type(part).__name__}, which cannot be copied, so calls "
                        "share it. If they change it, make it inside the simulator instead."
                    )
                    return
