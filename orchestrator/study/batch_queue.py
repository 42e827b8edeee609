"""Calls that wait to be made, handed out in batches that size themselves from measured times."""

import math
from collections import deque

from orchestrator.sampling.batch import Calls

MOST_GROWTH = 8  # from one batch to the next
LARGEST_BATCH = 1 << 20
SHORTEST_BATCH = 0.02  # seconds, below which a batch is not worth splitting between workers


class BatchQueue:
    """A batch is meant to last `seconds`. Which calls share one has no effect on any result.

    A `vectorised` simulator may take as long for one call as for a thousand. Its batches grow until that is made up.
    """

    def __init__(self, seconds: float, vectorised: bool = False) -> None:
        self.seconds, self._vectorised = seconds, vectorised
        self._waiting: deque[Calls] = deque()
        self._count = 0
        self._pace = 0.0  # calls a second
        self._largest = 0  # the most that a batch has held
        self._single = math.inf  # the seconds of the quickest batch of one call
        self._set_up = 0.0  # the seconds of a batch that do not depend on its size

    def __len__(self) -> int:
        return self._count

    def add(self, *wanted: Calls) -> None:
        self._waiting += wanted
        self._count += sum(map(len, wanted))

    def put_back(self, calls: Calls) -> None:
        """Return the calls that a batch did not get to."""
        if len(calls):
            self._waiting.appendleft(calls)
            self._count += len(calls)

    def clear(self) -> None:
        self._waiting.clear()
        self._count = 0

    def drain(self) -> list[Calls]:
        """All that waits."""
        waiting = list(self._waiting)
        self.clear()
        return waiting

    @property
    def seconds_left(self) -> float:
        """For one worker, at the last batch's pace."""
        return self._count / self._pace if self._pace else 0.0

    def take(self, workers: int = 1) -> Calls:
        """The next batch. Batches shrink as the queue does, so that the workers finish together."""
        shortest, longest = max(SHORTEST_BATCH, self._set_up), max(self.seconds, 4 * self._set_up)
        even_share = self._count if workers == 1 else max(self._count / (2 * workers), self._pace * shortest)
        size = max(int(min(self._pace * longest, even_share, MOST_GROWTH * self._largest, LARGEST_BATCH)), 1)
        if self._vectorised and self._largest == 1:
            size = max(size, 2)  # to see whether two take longer than one
        calls = self._waiting.popleft()
        self._count -= len(calls)
        if size >= len(calls):
            return calls
        self.put_back(calls[size:])
        return calls[:size]

    def measure(self, count: int, seconds: float) -> None:
        """Note that a batch made `count` calls in `seconds`."""
        self._pace, self._largest = count / max(seconds, 1e-9), max(self._largest, count)
        if count == 1:
            self._single = min(self._single, seconds)
        elif self._vectorised and count and self._single < math.inf:
            each = max(seconds - self._single, 0) / (count - 1)
            fixed = min(self._single - each, seconds)
            self._set_up = fixed if fixed > self._single / 2 else 0.0
