"""Columns of a posterior covariance that is too large to update whole at every step.

It is held as `base − Σ weightₜ·uₜuₜᵀ`. The base starts as the prior, Kronecker products that need no storage. Columns
in use are cached, and catch up with the log of updates when they are next needed. If the whole matrix fits in memory,
a full log is folded into a dense base by one matrix product, so a late step costs what an early one does.
"""

import copy
from collections import OrderedDict
from typing import Any

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import vector_kernel

LARGEST_DENSE = 10_000  # systems: 800 MB
FOLD_AFTER = 192  # updates
SHORT_LAG = 6  # a column at most this many updates behind catches up in a loop, not by a matrix product
CACHED_PER_ALTERNATIVE = 8


class Covariance:
    def __init__(self, alternatives: Floats, scenarios: Floats, trend: Floats, first_updates: Floats) -> None:
        """The prior is `alternatives ⊗ scenarios + trend ⊗ ones`, and each row of `first_updates` has weight 1."""
        self._factors, self._size = (alternatives, scenarios), len(alternatives) * len(scenarios)
        self._trend = trend
        self._dense: Floats | None = None  # its upper triangle
        self._may_fold = self._size <= LARGEST_DENSE
        # Blocks, so that a long log never has to be copied.
        self._blocks = [(first_updates, np.ones(len(first_updates)))]
        self._length = self._block_start = len(first_updates)
        self._blocks.append(self._new_block())
        self._clear_cache()

    def _new_block(self) -> tuple[Floats, Floats]:
        return np.empty((FOLD_AFTER, self._size)), np.zeros(FOLD_AFTER)

    def _clear_cache(self) -> None:
        slots = min(CACHED_PER_ALTERNATIVE * len(self._factors[0]), self._size)
        self.cache = np.empty((slots, self._size))
        self._slot_of: OrderedDict[int, int] = OrderedDict()
        self._applied = np.zeros(slots, np.int64)

    def branch(self) -> "Covariance":
        """A copy that shares the large arrays. It is valid until the original is next updated."""
        twin = copy.copy(self)
        twin._blocks, twin._may_fold = list(self._blocks), False
        twin._clear_cache()
        return twin

    def subtract(self, vector: Floats, weight: float) -> None:
        vectors, weights = self._blocks[-1]
        place = self._length - self._block_start
        vectors[place], weights[place] = vector, weight
        self._length += 1
        if place + 1 == FOLD_AFTER:
            if self._may_fold:
                self._fold()
            else:
                self._blocks.append(self._new_block())
                self._block_start = self._length

    def _prior(self) -> Floats:
        alternatives, scenarios = map(len, self._factors)
        whole = np.asarray(np.kron(*self._factors), float)
        whole.reshape(alternatives, scenarios, alternatives, scenarios)[...] += self._trend[:, None, :, None]
        return whole

    def _fold(self) -> None:
        from scipy.linalg.blas import dsyrk

        dense: Any = self._prior() if self._dense is None else self._dense
        for vectors, weights in self._blocks:
            for sign in (1, -1):
                if (chosen := sign * weights > 0).any():
                    scaled = vectors[chosen] * np.sqrt(sign * weights[chosen, None])
                    dense = dsyrk(-sign, scaled.T, beta=1, c=dense.T, lower=True, overwrite_c=True).T
        self._dense, self._blocks = dense, self._blocks[-1:]
        self._length = self._block_start = 0
        self._slot_of.clear()

    def columns(self, systems: Ints) -> Ints:
        """Bring the columns of `systems` up to date, and say which rows of `cache` they are."""
        wanted = np.unique(systems)
        listed = wanted.tolist()
        for system in listed:
            if system in self._slot_of:
                self._slot_of.move_to_end(system)
        slots = np.array(
            [self._slot_of[system] if system in self._slot_of else self._load(system) for system in listed]
        )

        far = self._length - self._applied[slots] > SHORT_LAG
        far |= self._applied[slots] < self._block_start
        if far.any():
            self._catch_up_far(slots[far], wanted[far])
        vectors, weights = self._blocks[-1]
        _catch_up(
            self.cache,
            slots,
            wanted,
            self._applied[slots] - self._block_start,
            vectors,
            weights,
            self._length - self._block_start,
        )
        self._applied[slots] = self._length
        return slots[np.searchsorted(wanted, systems)]

    def _load(self, system: int) -> int:
        full = len(self._slot_of) == len(self.cache)
        slot = self._slot_of[system] = self._slot_of.popitem(last=False)[1] if full else len(self._slot_of)
        if self._dense is None:
            (alternatives, scenarios), (alternative, scenario) = self._factors, divmod(system, len(self._factors[1]))
            column = self.cache[slot].reshape(len(alternatives), -1)
            np.outer(alternatives[alternative], scenarios[scenario], out=column)
            column += self._trend[alternative, :, None]
        else:
            self.cache[slot, :system], self.cache[slot, system:] = (
                self._dense[:system, system],
                self._dense[system, system:],
            )
        self._applied[slot] = 0
        return slot

    def _catch_up_far(self, slots: Ints, systems: Ints) -> None:
        applied, start = self._applied[slots], 0
        for vectors, weights in self._blocks:
            first, stop = max(applied.min() - start, 0), min(len(vectors), self._length - start)
            if first < stop:
                behind = applied < start + stop
                due = np.arange(start + first, start + stop) >= applied[behind, None]
                factors = vectors[first:stop, systems[behind]].T * weights[first:stop] * due
                self.cache[slots[behind]] -= factors @ vectors[first:stop]
            start += len(vectors)
        self._applied[slots] = self._length


@vector_kernel
def _catch_up(
    cache: Floats, slots: Ints, systems: Ints, applied: Ints, vectors: Floats, weights: Floats, length: int
) -> None:
    for at in range(len(slots)):
        column = cache[slots[at]]
        for update in range(applied[at], length):
            vector = vectors[update]
            factor = weights[update] * vector[systems[at]]
            for system in range(len(column)):
                column[system] -= factor * vector[system]
