"""Calls that wait to be made, handed out in batches that size themselves from measured times."""

from collections import deque

from orchestrator.sampling.batch import Calls

MOST_GROWTH = 8  # from one batch to the next
LARGEST_BATCH = 1 << 20
SHORTEST_BATCH = 0.02  # seconds, below which a batch is not worth splitting between workers


class Backlog:
    """A batch is meant to last `seconds`. Which calls share one has no effect on any result."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._waiting: deque[Calls] = deque()
        self._count = 0
        self._pace = 0.0  # calls a second
        self._largest = 0  # the most that a batch has held

    def __len__(self) -> int:
        return self._count

    def add(self, wanted: list[Calls]) -> None:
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

    def take(self, workers: int = 1) -> Calls:
        """The next batch. Batches shrink as the backlog does, so that the workers finish together."""
        even_share = self._count if workers == 1 else max(self._count / (2 * workers), self._pace * SHORTEST_BATCH)
        size = max(int(min(self._pace * self.seconds, even_share, MOST_GROWTH * self._largest, LARGEST_BATCH)), 1)
        calls = self._waiting.popleft()
        self._count -= len(calls)
        if size >= len(calls):
            return calls
        self.put_back(calls[size:])
        return calls[:size]

    def measure(self, count: int, seconds: float) -> None:
        """Note that a batch made `count` calls in `seconds`."""
        self._pace, self._largest = count / max(seconds, 1e-9), max(self._largest, count)
