"""Sorting the differences between today's model and a stored one into edits and doubts.

An edit starts the study afresh. A doubt is a difference that may well leave the stored runs good, such as a counter
that has moved on. Those runs are then used only if a replay of every system confirms them.
"""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

from orchestrator.results.keys import FILE, FORM, Description, Key, differing

Names = tuple[set[str], set[str]]  # the labels and parameter values of today's systems, and of the stored ones


class Changes(NamedTuple):
    """Names of settings, and paths of the fingerprint."""

    edits: list[str]
    doubts: list[str]


def changes_since(stored: Description, key: Key, named_files: Collection[str], names: Callable[[], Names]) -> Changes:
    """`named_files` are those that today's alternatives name. `names` is called only if a dictionary has changed."""
    before, changes = stored.key, Changes([], [])
    for name in differing(key.settings, before.settings):
        if key.settings.get(name, "") != stored.later.get(name):
            # A listed file that is, or may have been, an alternative's own could be read by the others too.
            is_own = name.removeprefix(FILE) in named_files or name in stored.later or name not in key.settings
            (changes.doubts if name.startswith(FILE) and is_own else changes.edits).append(name)
    if key.version != before.version:
        changes.edits.append("version")
    if key.version is not None or before.version is not None:
        return changes
    keys, keys_before = _dictionary_keys(key.code), _dictionary_keys(before.code)
    # A path that only one side has is passed over: it is an alternative's, or else what leads to it differs too.
    for path, now in key.code.items():
        if now in (before.code.get(path, stored.later.get(path, now)), stored.later.get(path)):
            continue
        is_doubt = path in stored.later or path == FORM
        if not is_doubt and path in keys and path in keys_before:
            is_doubt = _follows_the_list(keys[path], keys_before[path], *names())
        (changes.doubts if is_doubt else changes.edits).append(path)
    return changes


def _dictionary_keys(code: dict[str, str]) -> dict[str, set[str]]:
    """The keys of each dictionary, by its path."""
    keys = defaultdict(set)
    for path in code:
        if path.endswith("]"):
            owner, _, name = path[:-1].rpartition("[")
            keys[owner].add(name)
    return keys


def _follows_the_list(keys: set[str], keys_before: set[str], listed: set[str], stored: set[str]) -> bool:
    """Whether a dictionary has only gained, lost or reordered entries as the list of alternatives has."""
    if keys == keys_before:
        return keys <= listed
    return not (keys - keys_before) - (listed - stored) and not (keys_before - keys) - (stored - listed)
