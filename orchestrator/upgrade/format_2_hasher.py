"""The digests that format 2 keyed a user's model by. They serve only to recognise its folders.

That format guessed from bytecode which values were counters and caches, and left them out. A wrong guess could hide an
edit, so a study that is recognised by these digests is always checked by a replay too.
"""

import hashlib
import types
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from orchestrator.upgrade.bytecode import Use, Write, uses
from orchestrator.user.code import source
from orchestrator.user.code.introspection import cell_content, class_members, defaults_of
from orchestrator.user.digests import digest, plain_bytes
from orchestrator.user.identity.hasher import DependencyHasher

Writes = dict[tuple[int, str], Write]  # by the id of a namespace, a dictionary or a cell, and a name in it
ANY_OBJECT = 0  # in place of an id, for an attribute of whatever `self` is


def format_2_digests(values: Mapping[str, object]) -> tuple[dict[str, str], dict[str, str]]:
    """A digest for each of the `values`, and one for each global and member of a class that they reach."""
    first = _Format2Hasher({})
    first.walk(values)
    second = _Format2Hasher(first.writes())
    return second.walk(values), second.pieces


class _Format2Hasher(DependencyHasher):
    """It finds where calls seem to write, and leaves out the places of an earlier walk's `writes`."""

    def __init__(self, writes: Writes) -> None:
        super().__init__()
        self._left_out, self._owners = writes, {owner for owner, _ in writes}
        self._writes: list[tuple[str | None, object, str, Write]] = []  # the piece that writes, where, and how
        self._piece: str | None = None  # the one being walked
        self._mentioned: set[str] = {"__call__"}

    def walk(self, values: Mapping[str, object]) -> dict[str, str]:
        digests = {name: self.of(value) for name, value in sorted(values.items())}
        self.finish()
        return digests

    def writes(self) -> Writes:
        """A setter that no code names was taken to be for the user, and so marked nothing."""
        return {
            (ANY_OBJECT if owner is None else id(owner), name): write
            for piece, owner, name, write in self._writes
            if piece is None or piece in self._mentioned
        }

    def piece_digest(self, label: str, owner: object, name: str, value: object) -> str:
        self._piece = name
        return self.held(owner, name, value)

    def splits(self, value: object) -> bool:
        return id(value) in self._owners

    def held(self, owner: object, name: str, value: Any, is_attribute: bool = False) -> str:
        write = self._left_out.get((id(owner), name)) or (is_attribute and self._left_out.get((ANY_OBJECT, name)))
        if not write:
            return self.of(value)
        if write is Write.TALLY or _is_blank_or_cache(value):
            return ""
        whole = _Format2Hasher({})
        return digest(whole.walk({"": value})[""], sorted(whole.pieces.items()))

    def plain_digest(self, value: object) -> str | None:
        """An array was marked with the name of a function of that release."""
        content = plain_bytes(value)
        content = content and content.replace(b"cbuiltins\nslice\n", b"corchestrator.user.digests\ndigest\n")
        return hashlib.sha256(content).hexdigest()[:32] if content else None

    def code_digest(self, code: types.CodeType) -> str:
        return source.bytecode_digest(code)

    def _members_of(self, kind: type) -> dict[str, Any]:
        return class_members(kind)

    def _name_of(self, kind: type) -> str:
        return kind.__qualname__

    def _resource(self, value: Any) -> object:
        return type(value).__name__

    def _recipe(self, value: Any) -> Any:
        try:
            return value.__reduce_ex__(4)
        except Exception:
            return None, (), getattr(value, "__dict__", None)

    def _follow_names(self, function: types.FunctionType) -> list[str]:
        namespace, defaults = function.__globals__, defaults_of(function)
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        for code in source.nested(function.__code__):
            self._mentioned.update(code.co_names)
            for use in uses(code):
                name = use.path[0]
                if use.scope == "global" and name in namespace:
                    self._meet(str(namespace.get("__name__")), name, namespace, namespace[name], use.path[1:])
                    self._note_write(use, namespace, name, namespace[name])
                elif use.scope == "global" and name in ("globals", "eval", "exec"):
                    self._named_by_text(namespace, code)
                elif use.scope == "global":
                    self._note_write(use, namespace, name, None)
                elif use.scope == "closure" and name in cells:
                    self._note_write(use, cells[name], name, cell_content(cells[name]))
                elif name in defaults:
                    self._note_write(use, function, name, defaults[name])
                elif use.write and name == "self" and len(use.path) > 1 and "init__" not in code.co_name:
                    self._writes.append((self._piece, None, use.path[-1], Write.EDIT))
            for module in source.modules_imported(code):
                self._import(module, namespace.get("__package__"))
        return []  # their labels were no part of the digest

    def _note_write(self, use: Use, owner: object, name: str, value: Any) -> None:
        if use.write is None:
            return
        for step in use.path[1:]:
            owner, name = vars(value) if isinstance(value, types.ModuleType) else value, step
            value = (owner if isinstance(owner, dict) else getattr(owner, "__dict__", {})).get(step)
        # `add` or `update` on anything else is some method, which may well leave it as it is.
        if owner is not None and (not use.by_method or isinstance(value, list | dict | set | deque | np.ndarray)):
            self._writes.append((self._piece, owner, name, use.write))


def _is_blank_or_cache(value: object) -> bool:
    if isinstance(value, dict):
        return not any(isinstance(key, str) for key in value)  # settings have names
    return value is None or (isinstance(value, int | float | list | set) and not value)
