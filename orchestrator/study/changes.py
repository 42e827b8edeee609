"""Sorting the differences between today's model and a stored one into edits and doubts.

An edit starts the study afresh. A doubt is a difference that may well leave the stored runs good, such as a counter
that has moved on. Those runs are then used only if a replay of every system confirms them.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from orchestrator.results.keys import FILE, Description, Key, differing


class Changes(NamedTuple):
    """Names of settings, and paths of the fingerprint."""

    edits: list[str]
    doubts: list[str]


def changes_since(stored: Description, key: Key, labels: Collection[str], named_files: Collection[str]) -> Changes:
    """`labels` are those of today's alternatives, and `named_files` the files that those name."""
    before, changes = stored.key, Changes([], [])
    for name in differing(key.settings, before.settings):
        if key.settings.get(name, "") != stored.later.get(name):
            # A file that an alternative names is part of that alternative, but the others may read it too.
            is_doubt = name.startswith(FILE) and (name.removeprefix(FILE) in named_files or name in stored.later)
            (changes.doubts if is_doubt else changes.edits).append(name)
    if key.version != before.version:
        changes.edits.append("version")
    if key.version is not None or before.version is not None:
        return changes
    entries, entries_before = _entries(key.code), _entries(before.code)
    # A path that only one of them has belongs to an alternative, or else its owner's digest differs too.
    for path, now in key.code.items():
        if now in (before.code.get(path, stored.later.get(path, now)), stored.later.get(path)):
            continue
        is_by_alternative = path in entries and _is_by_alternative(entries[path], entries_before[path], labels)
        (changes.doubts if path in stored.later or is_by_alternative else changes.edits).append(path)
    return changes


def _entries(code: dict[str, str]) -> dict[str, set[str]]:
    """The keys of each dictionary, by its path."""
    entries = defaultdict(set)
    for path in code:
        if path.endswith("]"):
            owner, _, name = path[:-1].rpartition("[")
            entries[owner].add(name)
    return entries


def _is_by_alternative(keys: set[str], keys_before: set[str], labels: Collection[str]) -> bool:
    """Whether a dictionary has only followed the list of alternatives. Its entries have paths of their own."""
    return bool(keys_before) and (keys.issubset(labels) or (bool(new := keys ^ keys_before) and new.issubset(labels)))
