"""Very many lists of numbers, each of its own length."""

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.compiled import kernel

SMALLEST_ROOM = 8


class Ragged:
    """List i has `room[i]` places, from `start[i]` in `pool`. A place that was never written is NaN.

    A list that outgrows its room moves to the end of the pool, and a full pool is packed into a larger one.
    """

    def __init__(self, lists: int) -> None:
        self.start, self.room = np.zeros(lists, np.int64), np.zeros(lists, np.int64)
        self.pool = np.empty(2 * SMALLEST_ROOM * lists)
        self._used = 0

    def put(self, lists: Ints, places: Ints, values: Floats) -> None:
        """Write each value at its place in its list. A list of −1 is skipped."""
        done = 0
        while True:
            done, self._used = _put(self.start, self.room, self.pool, self._used, lists, places, values, done)
            if done == len(lists):
                return
            larger = np.empty(2 * (int(self.room.sum()) + 2 * int(places[done]) + SMALLEST_ROOM))
            self._used, self.pool = _pack(self.start, self.room, self.pool, larger), larger

    def get(self, lists: Ints, places: Ints) -> Floats:
        """The value at each place of each list."""
        return _get(self.start, self.room, self.pool, lists, places)

    def lacks(self, lists: Ints, places: Ints) -> Flags:
        """Whether each place was never written."""
        return np.isnan(self.get(lists, places))

    def places(self) -> tuple[Ints, Ints]:
        """The list and the place of all that may have been written, in order."""
        lists = np.repeat(np.arange(len(self.room)), self.room)
        return lists, np.arange(len(lists)) - (np.cumsum(self.room) - self.room)[lists]


class Scattered:
    """As `Ragged`, for any number of lists whose few places lie far apart."""

    def __init__(self) -> None:
        self._values: dict[int, float] = {}

    def put(self, lists: Ints, places: Ints, values: Floats) -> None:
        self._values.update(zip((lists << 32 | places).tolist(), values.tolist(), strict=True))

    def get(self, lists: Ints, places: Ints) -> Floats:
        return np.array([self._values.get(key, np.nan) for key in (lists << 32 | places).tolist()], float)

    def lacks(self, lists: Ints, places: Ints) -> Flags:
        return np.isnan(self.get(lists, places))

    def places(self) -> tuple[Ints, Ints]:
        return np.divmod(np.array(sorted(self._values), np.int64), 1 << 32)


@kernel
def _put(
    start: Ints, room: Ints, pool: Floats, used: int, lists: Ints, places: Ints, values: Floats, first: int
) -> tuple[int, int]:
    """Write the values from `first` on, until the pool is full. Returns how many are done, and the new `used`."""
    for at in range(first, len(lists)):
        own, place = lists[at], places[at]
        if own < 0:
            continue
        if place >= room[own]:
            wider = max(2 * room[own], place + 1, SMALLEST_ROOM)
            if used + wider > len(pool):
                return at, used
            for moved in range(wider):
                pool[used + moved] = pool[start[own] + moved] if moved < room[own] else np.nan
            start[own], room[own] = used, wider
            used += wider
        pool[start[own] + place] = values[at]
    return len(lists), used


@kernel
def _pack(start: Ints, room: Ints, pool: Floats, packed: Floats) -> int:
    used = 0
    for own in range(len(start)):
        for place in range(room[own]):
            packed[used + place] = pool[start[own] + place]
        start[own] = used
        used += room[own]
    return used


@kernel
def _get(start: Ints, room: Ints, pool: Floats, lists: Ints, places: Ints) -> Floats:
    values = np.full(len(lists), np.nan)
    for at in range(len(lists)):
        if places[at] < room[lists[at]]:
            values[at] = pool[start[lists[at]] + places[at]]
    return values
