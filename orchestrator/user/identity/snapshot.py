"""What a model is, apart from the counters, logs and caches that its own calls fill."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orchestrator.user.identity.bytecode import Write
from orchestrator.user.identity.digests import digest
from orchestrator.user.identity.hasher import ANY_OBJECT, DependencyHasher, Place

# By place: its owner and its value, kept so that their ids stay theirs, and the digest that it had.
_FIRST_SEEN: dict[Place, tuple[object, object, str]] = {}


@dataclass(frozen=True)
class Snapshot:
    values: dict[str, str]  # a digest for each of those that were given
    pieces: dict[str, str]  # and for each global and member of a class that they reach
    unwatched: list[str]  # the model writes to these, so an edit of them in this process cannot be told from that


class _WithoutState(DependencyHasher):
    """What the model writes to counts as it was when this process first saw it."""

    def __init__(self, state: dict[Place, tuple[object, Write]]) -> None:
        super().__init__()
        self._state, self._owners = state, {owner for owner, _ in state}
        self.unwatched: set[str] = set()

    def holds_state(self, owner: object) -> bool:
        return id(owner) in self._owners

    def held(self, owner: object, name: str, value: Any, is_attribute: bool = False) -> str:
        place = id(owner), name
        found = self._state.get(place) or (self._state.get((ANY_OBJECT, name)) if is_attribute else None)
        if found is None:
            return self.of(value)
        if found[1] is Write.TALLY:
            return ""
        first = _FIRST_SEEN.get(place)
        if first is None or (hasattr(first[1], "__setitem__") and first[1] is not value):
            first = _FIRST_SEEN[place] = owner, value, "" if _is_blank_or_cache(value) else _whole(value)
        if first[2]:
            self.unwatched.add(name or "a variable of a closure")
        return first[2]


def _is_blank_or_cache(value: object) -> bool:
    if isinstance(value, dict):
        return not any(isinstance(key, str) for key in value)  # settings have names
    return value is None or (isinstance(value, int | float | list | set) and not value)


def _whole(value: object) -> str:
    reach = DependencyHasher()
    own = reach.of(value)
    reach.finish()
    return digest(own, sorted(reach.pieces.items()))


def snapshot(values: Mapping[str, object]) -> Snapshot:
    def walk(reach: DependencyHasher) -> dict[str, str]:
        digests = {name: reach.of(value) for name, value in sorted(values.items())}
        reach.finish()
        return digests

    digests = walk(whole := DependencyHasher())
    if not (state := whole.state()):
        return Snapshot(digests, whole.pieces, [])
    digests = walk(steady := _WithoutState(state))
    for place, (owner, _) in state.items():  # what the first call has yet to make
        _FIRST_SEEN.setdefault(place, (owner, None, ""))
    return Snapshot(digests, steady.pieces, sorted(steady.unwatched))
