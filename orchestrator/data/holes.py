"""Runs that a table should have and lacks. Those that go missing are often the unusual ones."""

import numpy as np

FEWEST_SORTED = 6  # runs, before their being in order is no accident


def skipped(numbers: np.ndarray) -> np.ndarray:
    """The numbers that an otherwise even count leaves out. A jump longer than the whole count begins a new series."""
    numbers = np.unique(numbers)
    steps = np.diff(numbers)
    if not _is_even(steps):
        return numbers[:0]
    step = steps.min()
    gaps = np.flatnonzero((steps > step) & (steps <= step * len(numbers)) & (steps % step == 0))
    return np.concatenate([numbers[:0], *(np.arange(numbers[at] + step, numbers[at + 1], step) for at in gaps)])


def _is_even(steps: np.ndarray) -> bool:
    """Whether they are those of a count, with some numbers lost, and not those of random seeds."""
    return bool(len(steps) and not (steps % 1).any() and 4 * np.count_nonzero(steps == steps.min()) > len(steps) + 1)


def in_column(rows: np.ndarray, values: np.ndarray, length: int) -> int:
    """Of a column of `length` cells, which has `values` in `rows`. Blanks at its end only make it a shorter column.

    Sorting moves blanks to the end, so there they count too.
    """
    return (length if is_sorted(values) else int(rows.max(initial=-1)) + 1) - len(rows)


def is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(np.unique(values)) >= FEWEST_SORTED and bool((steps >= 0).all() or (steps <= 0).all())


def in_numbering(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each alternative, how many runs it lacks before its last. `labels` number the runs of those at `places`."""
    order = np.argsort(places, kind="stable")
    own = np.split(labels[order], np.flatnonzero(np.diff(places[order])) + 1)
    known, is_numeric = np.unique(labels), labels.dtype.kind == "f"
    if 2 * (len(labels) - len(known)) <= len(labels) - max(map(len, own)):  # each has numbers of its own
        return np.array([len(np.setdiff1d(skipped(each), known)) if is_numeric else 0 for each in own])
    if is_numeric and _is_even(np.diff(known)):
        ranks = np.searchsorted(np.union1d(known, skipped(known)), known)
    else:  # seeds or names, which the alternative with the most runs has in their order
        in_order = np.concatenate([max(own, key=len), labels])
        ranks = np.argsort(np.argsort(np.unique(in_order, return_index=True)[1]))
    return np.array([max(ranks[np.searchsorted(known, each)].max() + 1 - len(each), 0) for each in own])
