"""A model's fingerprint: a digest for each value that a call can reach, under a path such as `SETTINGS[rate]`.

Nothing is left out for being a counter or a cache. Each has a path of its own, so a study can see which ones the
model's calls change, and still take a change to their neighbours for an edit.
"""

import types
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from orchestrator.user.digests import digest, plain_digest
from orchestrator.user.identity.hasher import DependencyHasher

MOST_ENTRIES = 200  # a larger dictionary has one digest for all its entries
DEEPEST = 8  # steps in a path
FILED = "filed"  # stands in its owner's digest for a part that has a path of its own


class Fingerprint(NamedTuple):
    digests: dict[str, str]  # by path
    unreadable: list[str]  # the kinds of value that could not be hashed


def fingerprint_of(model: object, arguments: Iterable[object] = (), name: str = "simulate") -> Fingerprint:
    """Of `model`, and of the globals and classes that its `arguments` reach. Their own values are no part of it."""
    hasher = _PathHasher()
    hasher.piece_digest(name, None, "", model)
    for argument in arguments:
        hasher.whole(argument)
    hasher.finish()
    return Fingerprint(hasher.pieces, sorted(hasher.unreadable))


class _PathHasher(DependencyHasher):
    """Files each attribute, entry, default and closure variable as a piece, and leaves only its name in its owner's."""

    def __init__(self) -> None:
        super().__init__()
        self._path: list[str] = []  # empty while a value is hashed whole
        self._filed = 0
        self._ordinals: Counter[str] = Counter()  # by path, the values there that have had parts filed

    def piece_digest(self, label: str, owner: object, name: str, value: object) -> str:
        # A value that two globals share is filed under both, so no path depends on which was met first.
        self._known.clear()
        self._file(label, value)
        return ""

    def held(self, owner: object, name: str, value: object, is_attribute: bool = False) -> str:
        is_entry = isinstance(owner, Mapping) and not is_attribute
        if not 0 < len(self._path) < DEEPEST or (is_entry and not self.splits(owner)):
            return self.whole(value)
        self._file(f"[{name}]" if is_entry else f".{name}", value)
        return FILED

    def splits(self, value: Any) -> bool:
        is_small = isinstance(value, Mapping) and len(value) <= MOST_ENTRIES
        return bool(self._path and is_small and plain_digest(list(value)))

    def whole(self, value: object) -> str:
        path, self._path = self._path, []
        try:
            return self.of(value)
        finally:
            self._path = path

    def of(self, value: Any) -> str:
        filed = self._filed
        own = super().of(value)
        if self._path and self._filed > filed:
            # Its digest now holds only the names of its parts, so a later mention must say which value it means.
            where = "".join(self._path)
            self._known[id(value)] = value, digest(own, where, self._ordinals[where])
            self._ordinals[where] += 1
        return own

    def code_digest(self, code: types.CodeType) -> str:
        if not self._path:
            return super().code_digest(code)
        self._file(" (code)", super().code_digest(code))
        return FILED

    def note_members(self, label: str, names: Iterable[str]) -> None:
        self.pieces[f"{label} (members)"] = digest(sorted(names))

    def _file(self, step: str, value: object) -> None:
        self._path.append(step)
        try:
            own = self.of(value)
            self.add_piece("".join(self._path), own)
            self._filed += 1
        finally:
            self._path.pop()
