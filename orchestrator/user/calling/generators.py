"""The random numbers of a call: the generator that it is given, and the global ones that many models draw from."""

import contextlib
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.mtrand import get_bit_generator, set_bit_generator

MOST_REMEMBERED = 4096

_OURS = np.random.MT19937(0)  # so that the draws do not depend on which kind the caller has installed
_lock = threading.Lock()
_saved_states: list[tuple[Any, Any, Any]] = []  # one for each open `preserved_globals` block


class _Seed(SeedSequence):
    """Caches the state that it gives a generator, since hashing the seed is most of the cost of making one."""

    _words: Any = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if (n_words, dtype) != (4, np.uint64):
            return super().generate_state(n_words, dtype)
        if self._words is None:
            self._words = super().generate_state(n_words, dtype)
        return self._words.copy()


class Generators:
    """Makes `numpy.random.default_rng(seed)`, faster when a seed recurs, as it does with common random numbers."""

    def __init__(self) -> None:
        self._seeds: dict[int, SeedSequence] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Generators, ()

    def of(self, seed: int) -> Generator:
        known = self._seeds.get(seed)
        if known is None or known.n_children_spawned:
            if len(self._seeds) >= MOST_REMEMBERED:
                self._seeds.clear()
            known = self._seeds[seed] = _Seed(seed)
        return Generator(PCG64(known))


def seed_globals(seed: int) -> None:
    """Seed `random` and `numpy.random` by different rules, so their draws differ from each other's and from `rng`'s."""
    random.seed(seed)
    np.random.seed((seed ^ seed >> 32) & 0xFFFFFFFF)


@contextlib.contextmanager
def preserved_globals() -> Iterator[None]:
    """Restore `random` and `numpy.random` afterwards. Among threads, the last to leave restores the first state."""
    with _lock:
        _saved_states.append((random.getstate(), get_bit_generator(), np.random.get_state(legacy=False)))
        set_bit_generator(_OURS)
    try:
        yield
    finally:
        with _lock:
            python_state, bits, numpy_state = _saved_states.pop()
            random.setstate(python_state)
            set_bit_generator(bits)
            if numpy_state["has_gauss"] or bits is _OURS:  # otherwise its state is unchanged, and setting it is slow
                np.random.set_state(numpy_state)
