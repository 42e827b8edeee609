"""The digest of derived outputs, which tells a study that its question has changed."""

from collections.abc import Mapping

from orchestrator.user.digests import digest
from orchestrator.user.expression import Expression
from orchestrator.user.formulas import Formula
from orchestrator.user.identity.hasher import DependencyHasher


def digest_of(formulas: Mapping[str, Formula]) -> str:
    """It changes with a formula's text, or with the code and the values that a function uses."""
    hasher = DependencyHasher()
    own = {
        name: "".join(each.text.split()) if isinstance(each, Expression) else hasher.of(each.function)
        for name, each in sorted(formulas.items())
    }
    hasher.finish()
    return digest(own, sorted(hasher.pieces.items()))
