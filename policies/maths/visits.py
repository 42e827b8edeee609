"""Keeping count of the observations that were asked for."""

import numpy as np

from policies.arrays import NOTHING, Flags, Ints
from policies.compiled import kernel


@kernel
def number_visits(systems: Ints, visited: Ints, asked: Ints, budget: int) -> tuple[Ints, bool]:
    """Number each choice within its system, and set the choices beyond the budget to NOTHING in `systems`.

    Counts the rest in `visited` and `asked`. Also returns whether there are any.
    """
    visits, any_left = np.zeros(systems.shape, np.int64), False
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system < 0 or asked[row] >= budget:
                systems[row, column] = NOTHING
            else:
                visits[row, column] = visited[row, system]
                visited[row, system] += 1
                asked[row] += 1
                any_left = True
    return visits, any_left


@kernel
def split_queue(queue: Ints, window: int, idle: Flags) -> tuple[Ints, Ints]:
    """Split each replication's pending observations into the older ones and the latest `window`.

    All three arrays are (system or visit, replication, column), oldest first and padded with NOTHING. A replication
    that is `idle` keeps none.
    """
    rows, columns = queue.shape[1:]
    older, latest = np.full((2, rows, columns), NOTHING), np.full((2, rows, min(window, columns)), NOTHING)
    widest = 0
    for row in range(rows):
        length = 0
        for column in range(columns):
            length += queue[0, row, column] >= 0
        leaving, place = length if idle[row] else max(length - window, 0), 0
        widest = max(widest, leaving)
        for column in range(columns):
            if queue[0, row, column] >= 0:
                for part in range(2):
                    if place < leaving:
                        older[part, row, place] = queue[part, row, column]
                    else:
                        latest[part, row, place - leaving] = queue[part, row, column]
                place += 1
    return older[:, :, :widest].copy(), latest
