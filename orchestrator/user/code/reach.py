"""The objects that a model can reach by name, each with a path such as `g.nurses` or `SETTINGS['rate']`."""

import argparse
import functools
import itertools
import sys
import types
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from numba.core.dispatcher import Dispatcher

from orchestrator.user.code import source
from orchestrator.user.code.introspection import (
    cell_content,
    class_members,
    defaults_of,
    is_dunder,
    is_users,
    is_users_class,
    is_users_module,
    piece_label,
)

MOST_OBJECTS = 20_000
MOST_FOLLOWED = 200  # entries of one container. A larger one is data, whose entries are much alike
READS_AND_WRITES = ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL")
SCALARS = (int, float, complex, str, bytes, type(None))


class Reached(NamedTuple):
    path: str
    value: Any


def reachable(roots: Iterable[Reached], follows_code: bool = True) -> list[Reached]:
    """The nearest come first. The user's own code and objects are looked into, and those of libraries are not."""
    passed_over = SCALARS if follows_code else (*SCALARS, type, types.FunctionType, types.ModuleType)
    found, waiting = dict[int, Reached](), deque(roots)
    while waiting and len(found) < MOST_OBJECTS:
        path, value = each = waiting.popleft()
        if id(value) not in found and not issubclass(type(value), passed_over):
            found[id(value)] = each
            waiting += itertools.starmap(Reached, _parts(path, value))
    return list(found.values())


def functions_among(reached: Iterable[Reached]) -> list[types.FunctionType]:
    """Those that the user wrote."""
    return [value for _, value in reached if type(value) is types.FunctionType and is_users(value.__globals__)]


def globals_named(function: types.FunctionType, operations: tuple[str, ...] = READS_AND_WRITES) -> list[str]:
    """The globals that a function may read or set. Some may not exist yet."""
    steps = (step for code in source.nested(function.__code__) for step in source.instructions(code))
    return list(dict.fromkeys(step.argval for step in steps if step.opname in operations))


def attributes_of(value: object) -> dict[str, Any] | None:
    """Those of a module, a class or an object of the user's. None for anything else."""
    kind = type(value)  # a proxy could run code on `isinstance`
    if issubclass(kind, types.ModuleType):
        own = vars(value) if is_users_module(value) else None
        return own and {name: each for name, each in own.items() if not is_dunder(name)}
    if issubclass(kind, type):
        return class_members(value) if _is_users(value) else None  # type: ignore[arg-type]
    if kind is types.FunctionType:
        return dict(vars(value))
    if kind not in (types.SimpleNamespace, argparse.Namespace) and not _is_users(kind):
        return None
    state: Any = object.__getstate__(value)  # unlike `vars`, this has the slots too
    return {name: each for part in (state if type(state) is tuple else [state]) for name, each in (part or {}).items()}


def _is_users(kind: type) -> bool:
    """A class that was made by `exec` with bare globals claims to be a built-in one."""
    return is_users_class(kind) or (kind.__module__ == "builtins" and "__weakref__" in vars(kind))


def _parts(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    kind = type(value)
    if (attributes := attributes_of(value)) is not None:
        yield from ((f"{path}.{name}", each) for name, each in attributes.items())
        yield from ((base.__qualname__, base) for base in (value.__bases__ if issubclass(kind, type) else [kind]))
    if issubclass(kind, dict):
        entries = itertools.islice(dict.items(value), MOST_FOLLOWED)
        yield from ((f"{path}[{key!r}]", each) for key, each in entries if not issubclass(type(each), SCALARS))
    elif issubclass(kind, list | tuple | deque):
        yield from ((f"{path}[{at}]", each) for at, each in enumerate(itertools.islice(value, MOST_FOLLOWED)))
    elif kind is types.FunctionType:
        yield from _parts_of_function(value)
    elif kind is types.CellType:
        yield path, cell_content(value)
    elif kind is types.MethodType:
        yield from [(path, value.__func__), ("self", value.__self__)]
    elif issubclass(kind, functools.partial):
        yield from [(path, value.func), (f"{path}.args", value.args), *value.keywords.items()]
    elif issubclass(kind, staticmethod | classmethod | functools._lru_cache_wrapper | Dispatcher):
        yield path, value.__wrapped__
    elif kind is property:
        yield from [(path, value.fget), (path, value.fset)]


def _parts_of_function(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    namespace = function.__globals__
    if not is_users(namespace):
        return
    yield from zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    yield from defaults_of(function).items()
    for name in globals_named(function):
        if name in namespace:
            yield piece_label(str(namespace.get("__name__")), name), namespace[name]
    for code in source.nested(function.__code__):
        yield from ((name, sys.modules.get(name)) for name in source.modules_imported(code))
