"""Digests of plain data, made in bulk."""

import hashlib
import io
import pickle
from typing import Any

import numpy as np


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


class _PlainPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Pickle asks here about all but numbers, text, lists, tuples and dictionaries."""
        if value is slice:  # `slice` tags arrays below, since its pickled name is stable
            return NotImplemented
        if (
            isinstance(value, np.generic | np.ndarray)
            and type(value).__module__ == "numpy"
            and not value.dtype.hasobject
        ):
            content = hashlib.sha256(value.tobytes()).digest() if value.ndim else value.tobytes()
            return slice, (str(value.dtype) if value.dtype.names else value.dtype.str, value.shape, content)
        raise pickle.PicklingError


def plain_digest(value: object) -> str | None:
    """Of numbers, text, arrays, and lists and dictionaries of them, in their order. None for anything else."""
    content = plain_bytes(value)
    return None if content is None else hashlib.sha256(content).hexdigest()[:32]


def plain_bytes(value: object) -> bytes | None:
    """What `plain_digest` hashes."""
    content = io.BytesIO()
    pickler = _PlainPickler(content, protocol=3)  # later ones write a set without asking, in an order that varies
    pickler.fast = True  # no memo, so it does not matter which equal values are one object
    try:
        pickler.dump(value)
    except (pickle.PicklingError, ValueError, RecursionError, OverflowError):
        return None
    return content.getvalue()
