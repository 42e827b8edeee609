"""Bringing a worker's modules, which it loads from files, into line with their live state in the driver."""

import contextlib
import functools
import importlib
import pickle
import sys
import types
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from orchestrator.errors import UserError
from orchestrator.user.calling.pickling import Pickler, dumps
from orchestrator.user.code.files import Code, Member, code_of
from orchestrator.user.code.introspection import is_users, is_users_class
from orchestrator.user.code.reach import Reached, functions_among, globals_named, reachable
from orchestrator.user.identity.hasher import DependencyHasher


def as_running(code: Code, values: Sequence[object]) -> Code:
    """Add to `code` the user's modules that `values` depend on, and the current values of the members they use."""
    hasher = DependencyHasher()
    hasher.of(values)
    hasher.finish()
    members: list[Member] = []
    left_out = {(namespace.get("__name__"), name) for namespace, name in _leftovers(values)}
    for module in sorted({module for module, _ in hasher.members} & sys.modules.keys() - {"__main__"}):
        code |= Code() if module in code.modules else code_of(sys.modules[module])
        for (own, name), value in hasher.members.items():
            if own == module and "<locals>" not in name and (module, name) not in left_out:
                members += _members(module, name, value)
    return replace(code, members=(*code.members, *members))


@contextlib.contextmanager
def without_leftovers(values: Sequence[object]) -> Iterator[None]:
    """For pickling a script's functions, which take their globals with them. Those of modules stay behind anyway."""
    with contextlib.ExitStack() as stack:
        for namespace, name in _leftovers(values):
            stack.callback(namespace.update, {name: namespace[name]})
            namespace[name] = None
        yield


def _leftovers(values: Sequence[object]) -> list[tuple[dict[str, Any], str]]:
    """The globals that the model sets itself and that cannot be sent, such as the `env` of its last run here."""
    functions = functions_among(reachable([Reached("", values)]))
    assigned = [(each.__globals__, name) for each in functions for name in globals_named(each, ("STORE_GLOBAL",))]
    return [(namespace, name) for namespace, name in assigned if _pickled(namespace.get(name)) is None]


def _members(module: str, name: str, value: object, depth: int = 3) -> Iterator[Member]:
    """Pickle a module's member. If that fails, as when it holds a lock, pickle its attributes one by one."""
    pickled = _pickled(value)
    if pickled is None and depth and is_users_class(type(value)) and hasattr(value, "__dict__"):
        for attribute, part in {"__class__": type(value), **vars(value)}.items():
            yield from _members(module, f"{name}.{attribute}", part, depth - 1)
    else:
        yield Member(module, name, DependencyHasher().of(value), pickled)


def restore(members: Iterable[Member]) -> None:
    """On a worker, replace the members that differ from the driver's, and leave the others as they were imported."""
    for member in members:
        *classes, name = member.name.split(".")
        try:
            owner = functools.reduce(getattr, classes, importlib.import_module(member.module))
        except (ImportError, AttributeError):
            continue  # if a job needs it, loading the job says so
        if name in vars(owner) and DependencyHasher().of(vars(owner)[name]) == member.digest:
            continue
        if member.pickled is None:
            raise UserError(
                f"{member.module}.{member.name} is not what its file makes it, and cannot be sent to a worker. "
                "Reload the module, or make that value inside the function."
            )
        setattr(owner, name, pickle.loads(member.pickled))


class _Pickler(Pickler):
    """Sends the user's functions by their code, to be joined to their module's globals on the worker."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, functools._lru_cache_wrapper):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, types.FunctionType) and is_users(value.__globals__):
            module = value.__globals__.get("__name__", "__main__")
            if module != "__main__" and module in sys.modules:
                names = ("__defaults__", "__kwdefaults__", "__dict__", "__name__", "__qualname__", "__module__")
                state = {name: getattr(value, name) for name in names}, value.__closure__ or ()
                return _function, (value.__code__, module), state, None, None, _fill
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _function(code: types.CodeType, module: str) -> types.FunctionType:
    cells = tuple(types.CellType() for _ in code.co_freevars)
    return types.FunctionType(code, vars(importlib.import_module(module)), closure=cells)


def _fill(function: types.FunctionType, state: tuple[dict[str, Any], tuple[types.CellType, ...]]) -> None:
    attributes, cells = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for own, given in zip(function.__closure__ or (), cells, strict=True):
        own.cell_contents = given.cell_contents


def _pickled(value: object) -> bytes | None:
    try:
        return dumps(value, _Pickler)
    except Exception:  # this matters only if the worker's value differs, and then `restore` raises
        return None
