"""The digest of derived outputs, which tells a study that its question has changed."""

from collections.abc import Iterable, Mapping
from typing import Any

from orchestrator.user.digests import digest
from orchestrator.user.expression import Expression
from orchestrator.user.formulas import behind, parsed
from orchestrator.user.identity.hasher import DependencyHasher


def digest_of(asked: Iterable[str], derived: Mapping[str, Any]) -> str | None:
    """Of the formulas behind the `asked` outputs, if any: their text, or the code and values that a function uses."""
    every = parsed(derived)
    if not (formulas := {name: every[name] for name in behind(asked, every) if name in every}):
        return None
    hasher = DependencyHasher()
    own = {
        name: "".join(each.text.split()) if isinstance(each, Expression) else hasher.of(each.function)
        for name, each in sorted(formulas.items())
    }
    hasher.finish()
    return digest(own, sorted(hasher.pieces.items()))
