"""Columns of a posterior covariance that is too large to update whole at every step.

It is held as `base − Σ weightₜ·uₜuₜᵀ`. The base starts as the prior, Kronecker products that need no storage. Columns
in use are cached, and catch up with the log of updates when they are next needed. If the whole matrix fits in memory,
a full log is folded into a dense base by one matrix product, so a late step costs what an early one does.
"""

import copy
import mmap
from typing import Any

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import kernel, vector_kernel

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
        self._sources = np.zeros(FOLD_AFTER, np.int64)  # the system of each update in the last block
        self._clear_cache()

    def _new_block(self) -> tuple[Floats, Floats]:
        return np.empty((FOLD_AFTER, self._size)), np.zeros(FOLD_AFTER)

    def _clear_cache(self) -> None:
        slots = min(CACHED_PER_ALTERNATIVE * len(self._factors[0]), self._size)
        self.cache = np.empty((slots, self._size))
        self._slot_of, self._last_use = np.full(self._size, -1), np.zeros(slots, np.int64)
        self._applied = np.zeros(slots, np.int64)

    def branch(self) -> "Covariance":
        """A copy that shares the large arrays. It is valid until the original is next updated."""
        twin = copy.copy(self)
        twin._blocks, twin._may_fold = list(self._blocks), False
        twin._clear_cache()
        return twin

    def subtract(self, system: int, weight: float) -> None:
        """Take off `weight·uuᵀ`, where u is the column of `system`. `columns` must just have renewed it."""
        vectors, weights = self._blocks[-1]
        place = self._length - self._block_start
        vectors[place], weights[place], self._sources[place] = self.cache[self._slot_of[system]], weight, system
        self._length += 1
        if place + 1 == FOLD_AFTER:
            if self._may_fold:
                self._fold()
            else:
                self._blocks.append(self._new_block())
                self._block_start = self._length

    def _upper_prior(self) -> Floats:
        """The lower triangle is never read, and memory that is not touched costs nothing."""
        alternatives, scenarios = self._factors
        pages = mmap.mmap(-1, 8 * self._size**2)  # NumPy would ask for huge pages, each of which spans both triangles
        whole = np.frombuffer(pages).reshape(len(alternatives), len(scenarios), len(alternatives), len(scenarios))
        for x, rows in enumerate(whole):
            np.multiply(alternatives[x, x:, None], scenarios[:, None, :], out=rows[:, x:])
            rows[:, x:] += self._trend[x, x:, None]
        return whole.reshape(self._size, self._size)

    def _fold(self) -> None:
        from scipy.linalg.blas import dsyrk

        dense: Any = self._upper_prior() if self._dense is None else self._dense
        for vectors, weights in [*self._blocks[:-1], _condensed(*self._blocks[-1], self._sources)]:
            for sign in (1, -1):
                if (chosen := sign * weights > 0).any():
                    scaled = vectors[chosen] * np.sqrt(sign * weights[chosen, None])
                    dense = dsyrk(-sign, scaled.T, beta=1, c=dense.T, lower=True, overwrite_c=True).T
        self._dense, self._blocks = dense, self._blocks[-1:]
        self._length = self._block_start = 0
        self._slot_of[:], self._last_use[:] = -1, 0

    def columns(self, systems: Ints) -> Ints:
        """Bring the columns of `systems` up to date, and say which rows of `cache` they are."""
        wanted, missing = _claim_slots(systems.ravel(), self._slot_of, self._last_use)
        for system in missing.tolist():
            self._load(system)
        slots = self._slot_of[wanted]
        far = self._applied[slots] < max(self._length - SHORT_LAG, self._block_start)
        if far.any():
            self._catch_up_far(slots[far], wanted[far])
        applied, length = self._applied[slots] - self._block_start, self._length - self._block_start
        _catch_up(self.cache, slots, wanted, applied, *self._blocks[-1], length)
        self._applied[slots] = self._length
        return self._slot_of[systems]

    def _load(self, system: int) -> None:
        slot = self._slot_of[system]
        if self._dense is None:
            (alternatives, scenarios), (alternative, scenario) = self._factors, divmod(system, len(self._factors[1]))
            column = self.cache[slot].reshape(len(alternatives), -1)
            np.outer(alternatives[alternative], scenarios[scenario], out=column)
            column += self._trend[alternative, :, None]
        else:
            self.cache[slot, :system] = self._dense[:system, system]
            self.cache[slot, system:] = self._dense[system, system:]
        self._applied[slot] = 0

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


def _condensed(vectors: Floats, weights: Floats, sources: Ints) -> tuple[Floats, Floats]:
    """The same `Σ weight·uuᵀ`, with one vector for each distinct system. A few systems get most updates.

    A system's later column is its earlier one less the updates between, so the first ones span them all.
    """
    firsts = np.sort(np.unique(sources, return_index=True)[1])
    lengths = np.linalg.norm(vectors[firsts], axis=1) + 1e-150
    mixtures, latest = np.zeros((len(sources), len(firsts))), dict[int, int]()
    for at, system in enumerate(sources.tolist()):
        if (since := latest.get(system)) is None:
            mixtures[at, len(latest)] = lengths[len(latest)]
        else:
            mixtures[at] = mixtures[since] - (weights[since:at] * vectors[since:at, system]) @ mixtures[since:at]
        latest[system] = at
    # Scaled to a unit diagonal, so that small updates keep their digits beside large ones.
    scale = np.sqrt(np.abs(weights) @ mixtures**2) + 1e-150
    values, directions = np.linalg.eigh((mixtures / scale).T * weights @ (mixtures / scale))
    return (directions.T * (scale / lengths)) @ vectors[firsts], values


@kernel
def _claim_slots(systems: Ints, slot_of: Ints, last_use: Ints) -> tuple[Ints, Ints]:
    """The distinct systems, and those among them that had no slot. These get the least recently used slots."""
    is_wanted = np.zeros(len(slot_of), np.bool_)
    for system in systems:
        is_wanted[system] = True
    wanted, missing, count, now = np.nonzero(is_wanted)[0], np.empty_like(systems), 0, last_use.max()
    for system in wanted:
        if slot_of[system] >= 0:
            last_use[slot_of[system]] = now = now + 1
        else:
            missing[count], count = system, count + 1
    for system in missing[:count]:
        slot = last_use.argmin()
        for other in range(len(slot_of)):
            slot_of[other] = -1 if slot_of[other] == slot else slot_of[other]
        slot_of[system] = slot
        last_use[slot] = now = now + 1
    return wanted, missing[:count]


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
