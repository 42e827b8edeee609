"""Checking the size of a collection that was given in Python, before it is copied or read to its end."""

import itertools
import math
import sys
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.errors import UserError

AT_ONCE = 100  # items taken from an iterator between two checks


def is_collection(value: object) -> bool:
    """Whether it is an iterable other than a text, or an array of no dimensions."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) != 0


def length(values: Sized) -> int:
    try:
        return len(values)
    except OverflowError:  # a range can be longer than `len` can say
        return sys.maxsize


def bounded(what: str, values: Iterable[Any], limit: int, most_cells: int | None = None) -> Any:
    """`values` itself if it has a length, or else a list of them. Raises UserError if there are over `limit`.

    `most_cells` limits an array or a table over all its dimensions.
    """
    if not isinstance(values, Sized):
        values = _drained(what, values, limit)
    limits.enforce(what, length(values), limit)
    if most_cells is not None and isinstance(shape := getattr(values, "shape", None), tuple):
        limits.enforce(f"{what}, counting every cell", math.prod(shape), most_cells)
    has_arrays = isinstance(values, list | tuple) and np.ndarray in set(map(type, values))
    for each in values if has_arrays else [values]:
        if isinstance(each, np.ndarray) and 0 in each.strides:  # it takes no memory until it is copied
            limits.enforce(f"{what}: cells of a broadcast array", each.size, limits.VALUES)
    return values


def _drained(what: str, values: Iterable[Any], limit: int) -> list[Any]:
    items, found, size = iter(values), list[Any](), 0
    while some := list(itertools.islice(items, AT_ONCE)):
        found += some
        size += sys.getsizeof(some[-1]) * len(some)  # one stands for the rest, as measuring each would take seconds
        if len(found) > limit:
            raise UserError(f"{what}: their number goes over the limit of {limit:,}. Does the iterator end?")
        if size > limits.ITERATOR_BYTES:
            raise UserError(f"{what}: their size goes over the limit of {limits.ITERATOR_BYTES:,} bytes")
    return found


def bounded_rows(what: str, rows: Iterable[Any], limit: int) -> list[Any]:
    """A list of the `rows`, which together may hold `limit` values. A row that is no collection counts as one."""
    found, total = [], 0
    for row in bounded(what, rows, limit, limit):
        if isinstance(row, list | tuple | Mapping):
            total += len(row)
        elif is_collection(row):
            total += len(row := bounded(what, row, limit, limit))
        else:
            total += 1
        if total > limit:
            raise UserError(f"{what}: together they are over the limit of {limit:,}")
        found.append(row)
    return found
