"""The generator that a call is given: that of `numpy.random.default_rng(seed)`, made faster for a seed that recurs."""

from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence

MOST_REMEMBERED = 4096


class _Seed(SeedSequence):
    """It remembers the state that it gives a generator, since hashing the seed is most of the cost of making one."""

    _words: Any = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if (n_words, dtype) != (4, np.uint64):
            return super().generate_state(n_words, dtype)
        if self._words is None:
            self._words = super().generate_state(n_words, dtype)
        return self._words.copy()


class Generators:
    """Under common random numbers, every alternative meets the same seeds."""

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
