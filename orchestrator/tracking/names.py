"""The user's names in forms that MLflow accepts. Different names stay different."""

import functools
import hashlib
import re

from orchestrator.data.text import encodable

LONGEST_NAME = 250
DIGITS = 12  # of the hash that ends a name which had to be changed
_HASHED = re.compile(rf"\.[0-9a-f]{{{DIGITS}}}\Z")
_SPELLED_OUT = str.maketrans({"<": "_lt_", ">": "_gt_", "=": "_eq_", "%": "_pct"})


def name_hash(name: str) -> str:
    return hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:DIGITS]


def storable(text: str) -> str:
    """The text with an escape for each sign that a database refuses."""
    return encodable(text).replace("\0", r"\x00")


@functools.lru_cache(maxsize=10_000)  # a metric's name comes with each of its points
def key_for(name: str) -> str:
    """The key of a metric, a parameter or a tag. MLflow takes few signs, and the key must be a plain relative path."""
    signs = re.sub(r"[^\w./ -]", "_", name.translate(_SPELLED_OUT))
    path = "/".join("_" if part in ("", ".", "..") else part for part in signs.split("/"))
    return _told_apart(name, re.sub(r"^\.\.", "_", path))


def title_for(name: str) -> str:
    """The name of a run or an experiment."""
    return _told_apart(name, storable(name) if name.strip() else "unnamed")


def _told_apart(name: str, accepted: str) -> str:
    """`name` if it needed no change, or else its `accepted` form and its hash.

    A name that already ends like a hash gets one too, or it could be what another name became.
    """
    if accepted == name and len(name) <= LONGEST_NAME and not _HASHED.search(name):
        return name
    return f"{accepted[: LONGEST_NAME - DIGITS - 1].rstrip('.')}.{name_hash(name)}"
