"""Digests of the code and the values that a call can reach, as they are in this process."""

import contextlib
import dataclasses
import enum
import functools
import hashlib
import importlib.util
import io
import logging
import os
import random
import re
import sys
import threading
import types
from collections import Counter, deque
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from orchestrator.user.code import source
from orchestrator.user.code.introspection import (
    cell_content,
    class_members,
    declared_fields,
    defaults_of,
    is_dunder,
    is_generated,
    is_users,
    is_users_class,
    is_users_file,
    is_users_module,
    piece_label,
)
from orchestrator.user.digests import digest, plain_digest

# What these hold changes as they are used, and does not shape a result.
RESOURCES = (io.IOBase, logging.Logger, logging.Handler, threading.Thread, type(os.environ), random.Random)
RESOURCE_PACKAGES = {"tqdm", "unittest", "threading", "queue", "multiprocessing", "concurrent", "tempfile"}


class DependencyHasher:
    """Hashes values as they stand, and follows the user's functions to the globals, classes and modules that they use.

    Each global and each member of a class is a *piece*. It has a digest of its own, which `finish` works out, and is
    no part of the digest of the function or object that led to it.
    """

    def __init__(self) -> None:
        self.pieces: dict[str, str] = {}
        self.members: dict[tuple[str, str], Any] = {}  # the pieces' values, by module and dotted name
        self.unreadable: set[str] = set()  # what could not be hashed
        self._met: dict[tuple[int, str], object] = {}  # each piece's owner, by its id and the piece's name
        self._waiting: deque[tuple[str, str, object, object]] = deque()
        self._open: dict[int, int] = {}  # the values being walked, with their depth
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: Any) -> str:
        """The digest of a value. It never raises: what cannot be hashed is noted as `unreadable`."""
        if id(value) in self._open:
            return f"up {len(self._open) - self._open[id(value)]}"
        if id(value) in self._known:
            return self._known[id(value)][1]
        self._open[id(value)] = len(self._open)
        try:
            if not self.splits(value) and (plain := self.plain_digest(value)):
                return plain
            own = digest(self._parts(value))
        except Exception:  # a value's own methods may raise anything, and it may be nested too deep
            own = "too deep"
            self.unreadable.add(f"a {type(value).__name__}")
        finally:
            del self._open[id(value)]
        self._known[id(value)] = value, own
        return own

    def finish(self) -> None:
        """Hash the pieces that were met, and those that they lead to."""
        while self._waiting:
            module, name, owner, value = self._waiting.popleft()
            if own := self.piece_digest(piece_label(module, name), owner, name.rpartition(".")[2], value):
                self.add_piece(piece_label(module, name), own)
            self.members[module, name] = value

    def add_piece(self, label: str, own: str) -> None:
        self.pieces[label] = digest(self.pieces[label], own) if label in self.pieces else own

    # Two subclasses replace these: the fingerprint, to give each part a digest of its own, and that of format 2.

    def piece_digest(self, label: str, owner: object, name: str, value: object) -> str:
        return self.held(owner, name, value)

    def held(self, owner: object, name: str, value: object, is_attribute: bool = False) -> str:
        """The digest of a value that `owner` has under `name`. Empty if it does not count."""
        return self.of(value)

    def splits(self, value: object) -> bool:
        """Whether each of its entries must pass through `held`, even if it is plain data."""
        return False

    def whole(self, value: object) -> str:
        """The digest of a value whose parts have no names, such as a member of a set."""
        return self.of(value)

    def plain_digest(self, value: object) -> str | None:
        return plain_digest(value)

    def code_digest(self, code: types.CodeType) -> str:
        return source.code_digest(code)

    def note_members(self, label: str, names: Iterable[str]) -> None:
        """Take note of which members a class or a module has."""

    def _entries(self, owner: object, items: Iterable[tuple[Any, Any]], are_attributes: bool = False) -> list[Any]:
        digests = ((self.whole(key), self.held(owner, str(key), item, are_attributes)) for key, item in list(items))
        return [(key, own) for key, own in digests if own]

    def _parts(self, value: Any) -> object:
        kind = type(value)
        if kind is dict or kind is types.MappingProxyType:
            return self._entries(value, value.items())
        if kind is list or kind is tuple:
            return kind.__name__, [self.of(item) for item in value]
        if isinstance(value, set | frozenset):
            return kind.__name__, sorted(map(self.whole, value))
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
            return "generator", seed if isinstance(seed, int) and seed < 2**64 else None  # a larger one is entropy
        if isinstance(value, PurePath):
            return str(value.relative_to(Path.cwd()) if value.is_relative_to(Path.cwd()) else value)
        if isinstance(value, (*RESOURCES, np.random.RandomState)) or kind.__module__.split(".")[0] in RESOURCE_PACKAGES:
            return self._resource(value)
        if kind.__module__.startswith("pandas") and hasattr(value, "to_numpy") and hasattr(value, "ndim"):
            # The insides of a frame change as it is read, so only its contents are hashed.
            columns = [value.iloc[:, at] for at in range(value.shape[1])] if value.ndim == 2 else [value]
            axes = [
                axis.to_numpy() if axis.dtype.kind in "mM" else axis.tolist() for axis in getattr(value, "axes", ())
            ]
            return self.of(axes), [(str(column.dtype), self.of(column.to_numpy())) for column in columns]
        return self._object(value)

    def _resource(self, value: Any) -> object:
        """Of a file, a queue or the like, only a capacity counts."""
        return type(value).__name__, self.of([getattr(value, name, None) for name in ("maxsize", "_value")])

    def _object(self, value: Any) -> object:
        kind = type(value)
        if dataclasses.is_dataclass(kind) and kind.__module__.startswith(("orchestrator.", "simulators.")):
            return kind.__name__, [self.of(getattr(value, each.name)) for each in dataclasses.fields(kind)]
        recipe = self._recipe(value)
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

    def _recipe(self, value: Any) -> Any:
        """How pickle would make the value again, as `__reduce_ex__` gives that."""
        attributes, kind = getattr(value, "__dict__", None), type(value)
        if isinstance(value, enum.Enum):  # its recipe differs between versions of Python
            return None, (value.name, value.value)
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            if kind.__module__ != "_thread" and not (attributes and is_users_class(kind)):  # a lock holds no setting
                self.unreadable.add(f"a {kind.__name__}")
            return None, (), attributes
        if isinstance(recipe, str) or not attributes or not is_users_class(kind):
            return recipe
        # The user's own way to pickle it may leave attributes out.
        _, arguments, state, *rest = (*recipe, None) if len(recipe) == 2 else recipe
        return None, arguments, attributes | (state if isinstance(state, dict) else {"(state)": state}), *rest

    def _class(self, kind: type) -> object:
        if not is_users_class(kind):
            return kind.__module__.partition(".")[0], kind.__qualname__
        members = self._members_of(kind)
        self.note_members(piece_label(kind.__module__, kind.__qualname__), members)
        for name, member in members.items():
            self._meet(kind.__module__, f"{kind.__qualname__}.{name}", kind, member)
        return self._name_of(kind), [self.of(base) for base in kind.__bases__]

    def _name_of(self, kind: type) -> str:
        return piece_label(kind.__module__, kind.__qualname__)

    def _members_of(self, kind: type) -> dict[str, Any]:
        """Those that the user wrote. What Python generates differs between its versions."""
        members = {name: each for name, each in class_members(kind).items() if not is_generated(kind, name, each)}
        if fields := declared_fields(kind):
            members["(fields)"] = fields
        return members

    def _function(self, function: types.FunctionType) -> object:
        code, namespace = function.__code__, function.__globals__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        own = code.co_qualname
        if is_users(namespace):
            own = self.code_digest(code)
            if pieces := self._follow_names(function):  # the same code may come to read another module's globals
                own += self.held(function, "globals", pieces)
            if namespace.get(function.__name__) is function:  # a worker will look it up under that name
                self.members[str(namespace.get("__name__")), function.__name__] = function
        elif not cells or (namespace.get(function.__name__) is function):
            return str(function.__module__).partition(".")[0], function.__qualname__
        elif "__wrapped__" in vars(function):  # a library's decorator, whose other cells are its own business
            cells = {name: cell for name, cell in cells.items() if isinstance(cell_content(cell), int | float | str)}
        closure = [self.held(cell, name, cell_content(cell)) for name, cell in cells.items()]
        defaults = [self.held(function, name, value) for name, value in defaults_of(function).items()]
        attributes = self._entries(function, vars(function).items())
        return own, closure, defaults, attributes

    def _follow_names(self, function: types.FunctionType) -> list[str]:
        """Queue the pieces that the function reads, and return their labels."""
        namespace, labels = function.__globals__, set()
        for code in source.nested(function.__code__):
            # A query of pandas names a global as in "size < @LIMIT".
            in_queries = re.findall(r"@(\w+)", " ".join(text for text in code.co_consts if isinstance(text, str)))
            for name, attributes in [*source.globals_read(code), *((name, ()) for name in in_queries)]:
                if name in namespace:
                    labels.add(self._meet(str(namespace.get("__name__")), name, namespace, namespace[name], attributes))
                elif name in ("globals", "eval", "exec"):
                    self.unreadable.add(f"what {name}() reads")
                    self._named_by_text(namespace, code)
            for module in source.modules_imported(code):
                self._import(module, namespace.get("__package__"))
        return sorted(labels)

    def _meet(self, module: str, name: str, owner: object, value: object, attributes: Iterable[str] = ()) -> str:
        """Queue a piece, unless it has been met before. Returns its label."""
        for attribute in attributes:  # of a module, only what is named can be reached
            if not is_users_module(value) or attribute not in vars(value):
                break
            self._compiled(value)
            module, name, owner, value = vars(value)["__name__"], attribute, vars(value), vars(value)[attribute]
        if (id(owner), name) not in self._met and not is_dunder(name):
            self._met[id(owner), name] = owner
            self._waiting.append((module, name, owner, value))
        return piece_label(module, name)

    def _named_by_text(self, namespace: dict[str, Any], code: types.CodeType) -> None:
        texts = " ".join(constant for constant in code.co_consts if isinstance(constant, str))
        module = str(namespace.get("__name__"))
        for name, value in list(namespace.items()):
            is_defined_here = isinstance(value, types.FunctionType | type) and value.__module__ == module
            if not name.startswith("_") and (is_defined_here or name in texts or module != "__main__"):
                self._meet(module, name, namespace, value)

    def _whole_module(self, module: types.ModuleType) -> None:
        if is_users_module(module):
            self._compiled(module)
            self.note_members(module.__name__, [name for name in vars(module) if not is_dunder(name)])
            for name, value in list(vars(module).items()):
                self._meet(module.__name__, name, vars(module), value)

    def _compiled(self, module: object) -> None:
        file = Path(getattr(module, "__file__", None) or "")
        if file.suffix in (".so", ".pyd") and file.is_file() and file.name not in self.pieces:
            self.pieces[file.name] = hashlib.sha256(file.read_bytes()).hexdigest()

    def _import(self, name: str, package: str | None) -> None:
        """Import a lazy dependency of the user's now, so that the hash is the same before and after a call."""
        with contextlib.suppress(Exception):  # the call will say so, with the line
            name = importlib.util.resolve_name(name, package)
            top = name.partition(".")[0]
            if top in sys.modules:
                is_local = is_users_module(sys.modules[top])
            else:
                spec = importlib.util.find_spec(top)
                places = [spec.origin] if spec and spec.has_location else spec and spec.submodule_search_locations
                is_local = any(is_users_file(place) for place in places or () if place)
            if is_local:
                self._whole_module(importlib.import_module(name))
