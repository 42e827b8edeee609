"""Observations that were asked for and are not yet told."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from policies.arrays import Ints


class Request(NamedTuple):
    """Observations to make, as (replication, column). Rows are padded with system −1."""

    systems: Ints
    visits: Ints


class Pending:
    """A queue, oldest first. A round can be huge, so withdrawals are only counted, and applied at the next read."""

    def __init__(self) -> None:
        self._request: Request | None = None
        self._left: Counter[int] | None = None  # how many of each system remain, until withdrawals are applied

    @property
    def request(self) -> Request | None:
        if self._left is not None and self._request is not None:
            kept = np.zeros(self._request.systems.shape[1], bool)
            for place, system in reversed(list(enumerate(self._request.systems[0].tolist()))):
                kept[place] = system >= 0 and self._left[system] > 0
                self._left[system] -= 1
            self._request = Request(*(part[:, kept].copy() for part in self._request)) if kept.any() else None
        self._left = None
        return self._request

    def add(self, request: Request) -> None:
        before = self.request
        self._request = request if before is None else Request(*np.concatenate([before, request], axis=-1))

    def take(self) -> Request | None:
        request, self._request = self.request, None
        return request

    def withdraw(self, system: int) -> bool:
        """In a batch of one, remove the oldest pending observation of `system`. Returns whether there was one."""
        if self._request is None:
            return False
        if self._left is None:
            self._left = Counter(self._request.systems[0].tolist())
        self._left[system] -= (found := self._left[system] > 0)
        return found
