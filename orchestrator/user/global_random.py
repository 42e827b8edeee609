"""The global generators of `random` and `numpy.random`, which many models draw from."""

import contextlib
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random.mtrand import get_bit_generator, set_bit_generator

_OURS = np.random.MT19937(0)  # so that the draws do not depend on which kind the caller has installed
_lock = threading.Lock()
_borrowers: list[tuple[Any, Any, Any]] = []  # the states that they found


def seed_globals(seed: int) -> None:
    """The two are seeded by different rules, so their draws differ from each other's and from those of `rng`."""
    random.seed(seed)
    np.random.seed((seed ^ seed >> 32) & 0xFFFFFFFF)


@contextlib.contextmanager
def borrowed_globals() -> Iterator[None]:
    """Leaves both as they were. In whichever order threads leave, the last restores what the first found."""
    with _lock:
        _borrowers.append((random.getstate(), get_bit_generator(), np.random.get_state(legacy=False)))
        set_bit_generator(_OURS)
    try:
        yield
    finally:
        with _lock:
            python_state, bits, numpy_state = _borrowers.pop()
            random.setstate(python_state)
            set_bit_generator(bits)
            if numpy_state["has_gauss"] or bits is _OURS:  # else it is untouched, and this is slow
                np.random.set_state(numpy_state)
