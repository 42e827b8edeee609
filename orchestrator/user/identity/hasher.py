"""Digests of the code and the values that a call can reach, as they are in this process."""

import contextlib
import dataclasses
import functools
import hashlib
import importlib.util
import io
import logging
import os
import random
import sys
import threading
import types
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from orchestrator.user.code.files import is_installed, is_ours
from orchestrator.user.identity import bytecode
from orchestrator.user.identity.bytecode import Use, Write
from orchestrator.user.identity.digests import digest, plain_digest

# What these hold changes as they are used, and does not shape a result.
CHANNELS = (io.IOBase, logging.Logger, logging.Handler, threading.Thread, type(os.environ), random.Random)
CHANNEL_PACKAGES = {"tqdm", "unittest", "threading", "queue", "multiprocessing", "concurrent", "tempfile"}
CLASS_BOOKKEEPING = {"_abc_impl", "_value2member_map_"}

Place = tuple[int, str]  # the id of a namespace, a dictionary or a cell, and a name in it
ANY_OBJECT = 0  # in place of an id, for an attribute of whatever `self` is


@functools.cache
def _is_users_file(file: str) -> bool:
    return not is_ours(Path(file)) and not is_installed(Path(file))


def is_users(namespace: Mapping[str, Any]) -> bool:
    """Whether these are the globals of a script, a notebook or a module that is not installed."""
    name = str(namespace.get("__name__"))
    if name == "__main__":
        return True
    if file := namespace.get("__file__"):
        return _is_users_file(file)
    if "__path__" in namespace:
        return any(map(_is_users_file, namespace["__path__"]))
    return name.partition(".")[0] not in sys.stdlib_module_names


def _is_users_module(value: object) -> bool:
    return isinstance(value, types.ModuleType) and is_users(vars(value))


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


class DependencyHasher:
    """A walk from some values. Each global and each member of a class that it meets is a piece with its own digest."""

    def __init__(self) -> None:
        self.pieces: dict[str, str] = {}
        self.members: dict[tuple[str, str], Any] = {}  # the same pieces' values, by module and dotted name
        self._writes: list[tuple[str | None, object, str, Write]] = []  # the piece that writes, where, and how
        self._piece: str | None = None  # the one being walked
        self._mentioned: set[str] = set()
        self._seen: dict[Place, object] = {}
        self._waiting: deque[tuple[str, str, object, object]] = deque()
        self._open: dict[int, int] = {}  # the values being walked, with their depth
        self._known: dict[int, tuple[object, str]] = {}

    def finish(self) -> None:
        """Walk all the pieces that were met."""
        while self._waiting:
            module, name, owner, value = self._waiting.popleft()
            label = name if module == "__main__" else f"{module}.{name}"
            self._piece = name.rpartition(".")[2]
            if own := self.held(owner, self._piece, value):
                self.pieces[label] = digest(self.pieces[label], own) if label in self.pieces else own
            self.members[module, name] = value

    def state(self) -> dict[Place, tuple[object, Write]]:
        """Where calls write, with the owner. A setter that no code names is for the user, so it marks no state."""
        return {
            (ANY_OBJECT if owner is None else id(owner), name): (owner, write)
            for piece, owner, name, write in self._writes
            if piece is None or piece == "__call__" or piece in self._mentioned
        }

    def _entries(self, owner: object, items: Iterable[tuple[Any, Any]], are_attributes: bool = False) -> list[Any]:
        digests = ((self.of(key), self.held(owner, str(key), item, are_attributes)) for key, item in list(items))
        return [(key, own) for key, own in digests if own]

    def held(self, owner: object, name: str, value: object, is_attribute: bool = False) -> str:
        """The digest of a value that `owner` has under `name`. Empty if it does not count."""
        return self.of(value)

    def holds_state(self, owner: object) -> bool:
        return False

    def of(self, value: Any) -> str:
        if id(value) in self._open:
            return f"up {len(self._open) - self._open[id(value)]}"
        if id(value) in self._known:
            return self._known[id(value)][1]
        if not self.holds_state(value) and (plain := plain_digest(value)):
            return plain
        self._open[id(value)] = len(self._open)
        try:
            own = digest(self._parts(value))
        except RecursionError:
            own = "too deep"
        finally:
            del self._open[id(value)]
        self._known[id(value)] = value, own
        return own

    def _parts(self, value: Any) -> object:
        kind = type(value)
        if kind is dict or kind is types.MappingProxyType:
            return self._entries(value, value.items())
        if kind is list or kind is tuple:
            return kind.__name__, [self.of(item) for item in value]
        if isinstance(value, set | frozenset):
            return kind.__name__, sorted(map(self.of, value))
        if isinstance(value, types.ModuleType):
            self._whole_module(value)
            return value.__name__
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.MethodType):
            return self.of(value.__func__), self.of(value.__self__)
        if isinstance(value, Dispatcher):
            return self.of(value.py_func), self.of(getattr(value, "targetoptions", None))
        if isinstance(value, property):
            return self.of((value.fget, value.fset))
        if isinstance(value, functools.cached_property):
            return self.of(value.func)
        if isinstance(value, staticmethod | classmethod | functools._lru_cache_wrapper):
            return kind.__name__, self.of(value.__wrapped__)
        if isinstance(value, np.vectorize):
            return self.of((value.pyfunc, value.otypes))
        if isinstance(value, np.random.Generator):
            seed = getattr(value.bit_generator.seed_seq, "entropy", None)
            return "generator", seed if isinstance(seed, int) and seed < 2**64 else None  # larger ones were not chosen
        if isinstance(value, PurePath):
            return str(value.relative_to(Path.cwd()) if value.is_relative_to(Path.cwd()) else value)
        if isinstance(value, (*CHANNELS, np.random.RandomState)) or kind.__module__.split(".")[0] in CHANNEL_PACKAGES:
            return kind.__name__
        if kind.__module__.startswith("pandas") and hasattr(value, "to_numpy"):  # its insides change as it is read
            columns = [value.iloc[:, at] for at in range(value.shape[1])] if value.ndim == 2 else [value]
            axes = [axis.tolist() for axis in getattr(value, "axes", ())]
            return self.of(axes), [(str(column.dtype), self.of(column.to_numpy())) for column in columns]
        return self._object(value)

    def _object(self, value: Any) -> object:
        kind = type(value)
        if dataclasses.is_dataclass(kind) and kind.__module__.startswith(("orchestrator.", "simulators.")):
            return kind.__name__, [self.of(getattr(value, each.name)) for each in dataclasses.fields(kind)]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # such as a lock, or an object that refuses to be pickled
            recipe = (None, (), getattr(value, "__dict__", None))
        if isinstance(recipe, str):
            return recipe, self.of(getattr(value, "__wrapped__", None))
        _, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        if isinstance(state, dict):
            derived = {name for name in state if isinstance(getattr(kind, str(name), None), functools.cached_property)}
            own = [(name, item) for name, item in state.items() if name not in derived]
            state = sorted(self._entries(value, own, are_attributes=True))
        if isinstance(value, Counter):  # its recipe holds a copy, in which its counters would not be known
            arguments, pairs = (), value.items()
        return (
            self.of(kind),
            self.of(arguments),
            self.of(state or None),
            self.of(list(items or ())),
            self._entries(value, pairs or ()),
        )

    def _class(self, kind: type) -> object:
        module = sys.modules.get(kind.__module__)
        if module is not None and not _is_users_module(module):
            return kind.__module__.partition(".")[0], kind.__qualname__
        for name, member in list(vars(kind).items()):
            is_descriptor = isinstance(member, types.MemberDescriptorType | types.GetSetDescriptorType)
            is_method = isinstance(member, types.FunctionType | staticmethod | classmethod)
            if is_method or not (_is_dunder(name) or is_descriptor or name in CLASS_BOOKKEEPING):
                self._meet(kind.__module__, f"{kind.__qualname__}.{name}", kind, member)
        return kind.__qualname__, [self.of(base) for base in kind.__bases__]

    def _function(self, function: types.FunctionType) -> object:
        code, namespace = function.__code__, function.__globals__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        own = code.co_qualname
        if is_users(namespace):
            own = bytecode.code_digest(code)
            self._follow_names(function, cells)
            if namespace.get(function.__name__) is function:  # a worker will look it up under that name
                self.members[str(namespace.get("__name__")), function.__name__] = function
        elif not cells or (namespace.get(function.__name__) is function):
            return str(function.__module__).partition(".")[0], function.__qualname__
        elif "__wrapped__" in vars(function):  # a library's decorator, whose other cells are its own business
            cells = {name: cell for name, cell in cells.items() if isinstance(_content(cell), int | float | str)}
        closure = [self.held(cell, "", _content(cell)) for cell in cells.values()]
        defaults = [self.held(function, name, value) for name, value in _defaults(function).items()]
        attributes = self._entries(function, vars(function).items())
        return own, closure, defaults, attributes

    def _follow_names(self, function: types.FunctionType, cells: dict[str, types.CellType]) -> None:
        namespace, defaults = function.__globals__, _defaults(function)
        for code in bytecode.nested(function.__code__):
            self._mentioned.update(code.co_names)
            for use in bytecode.uses(code):
                name = use.path[0]
                if use.scope == "global" and name in namespace:
                    self._meet(str(namespace.get("__name__")), name, namespace, namespace[name], use.path[1:])
                    self._note_write(use, namespace, name, namespace[name])
                elif use.scope == "global" and name in ("globals", "eval", "exec"):
                    self._named_by_text(namespace, code)
                elif use.scope == "global":
                    self._note_write(use, namespace, name, None)
                elif use.scope == "closure" and name in cells:
                    self._note_write(use, cells[name], "", _content(cells[name]))
                elif use.scope != "global" and name in defaults:
                    self._note_write(use, function, name, defaults[name])
                elif use.write and name == "self" and len(use.path) > 1 and "init__" not in code.co_name:
                    self._writes.append((self._piece, None, use.path[-1], Write.EDIT))
            for module, names in bytecode.imports(code):
                for each in (
                    module,
                    *(f"{module.removesuffix('.') if module[-1] == '.' else module}.{n}" for n in names),
                ):
                    self._import(each, namespace.get("__package__"))

    def _note_write(self, use: Use, owner: object, name: str, value: Any) -> None:
        if use.write is None:
            return
        for step in use.path[1:]:
            owner, name = vars(value) if isinstance(value, types.ModuleType) else value, step
            value = (owner if isinstance(owner, dict) else getattr(owner, "__dict__", {})).get(step)
        # `add` or `update` on anything else is some method, which may well leave it as it is.
        if owner is not None and (not use.by_method or isinstance(value, list | dict | set | deque | np.ndarray)):
            self._writes.append((self._piece, owner, name, use.write))

    def _meet(self, module: str, name: str, owner: object, value: object, attributes: Iterable[str] = ()) -> None:
        for attribute in attributes:  # of a module, only what is named can be reached
            if not _is_users_module(value) or attribute not in vars(value):
                break
            self._compiled(value)
            module, name, owner, value = vars(value)["__name__"], attribute, vars(value), vars(value)[attribute]
        if (id(owner), name) not in self._seen and not _is_dunder(name):
            self._seen[id(owner), name] = owner
            self._waiting.append((module, name, owner, value))

    def _named_by_text(self, namespace: dict[str, Any], code: types.CodeType) -> None:
        texts = " ".join(constant for constant in code.co_consts if isinstance(constant, str))
        module = str(namespace.get("__name__"))
        for name, value in list(namespace.items()):
            is_defined_here = isinstance(value, types.FunctionType | type) and value.__module__ == module
            if not name.startswith("_") and (is_defined_here or name in texts or module != "__main__"):
                self._meet(module, name, namespace, value)

    def _whole_module(self, module: types.ModuleType) -> None:
        if _is_users_module(module):
            self._compiled(module)
            for name, value in list(vars(module).items()):
                self._meet(module.__name__, name, vars(module), value)

    def _compiled(self, module: object) -> None:
        file = Path(getattr(module, "__file__", None) or "")
        if file.suffix in (".so", ".pyd") and file.is_file() and file.name not in self.pieces:
            self.pieces[file.name] = hashlib.sha256(file.read_bytes()).hexdigest()

    def _import(self, name: str, package: str | None) -> None:
        """Now, or the first call would change what can be reached."""
        with contextlib.suppress(Exception):  # the call will say so, with the line
            name = importlib.util.resolve_name(name, package)
            top = name.partition(".")[0]
            if top in sys.modules:
                is_local = _is_users_module(sys.modules[top])
            else:
                spec = importlib.util.find_spec(top)
                places = [spec.origin] if spec and spec.has_location else spec and spec.submodule_search_locations
                is_local = any(_is_users_file(place) for place in places or () if place)
            if is_local:
                self._whole_module(importlib.import_module(name))


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _defaults(function: types.FunctionType) -> dict[str, Any]:
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    positional = zip(reversed(names), reversed(function.__defaults__ or ()), strict=False)
    return dict(positional) | (function.__kwdefaults__ or {})
