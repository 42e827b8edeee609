"""Runs that a table should have and lacks. Those that go missing are often the unusual ones."""

import re

import numpy as np

FEWEST_COUNTED = 8  # runs of each alternative, before a column that nobody named is taken to number them
ACCIDENT = 1e-3  # how often runs in a random order may be taken for sorted


def skipped(numbers: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """The numbers that an otherwise even count leaves out. A jump longer than the whole count begins a new series.

    If so many are left out that the rest look like no count, they are taken to go up as those of `like` do.
    """
    count = numbers if like is None or is_count(numbers) else like
    if not is_count(count):
        return numbers[:0]
    numbers, count = np.unique(numbers), np.unique(count)
    steps, step = np.diff(numbers), np.diff(count).min()
    gaps = np.flatnonzero((steps > step) & (steps <= step * len(count)) & (steps % step == 0))
    return np.concatenate([numbers[:0], *(np.arange(numbers[at] + step, numbers[at + 1], step) for at in gaps)])


def is_count(labels: np.ndarray) -> bool:
    """Whether they are whole numbers that mostly go up by one step, unlike random seeds or names."""
    if labels.dtype.kind not in "fi" or (labels % 1).any():
        return False
    steps = np.diff(np.unique(labels))
    return bool(len(steps) > 1 and 2 * np.count_nonzero(steps == steps.min()) > len(steps))


def restarts(labels: np.ndarray) -> bool:
    """Whether they are a count that begins again for each alternative."""
    return is_count(labels) and len(np.unique(labels)) < len(labels)


def numbers_runs(values: np.ndarray, places: np.ndarray) -> bool:
    """Whether a column counts the runs of the alternatives at `places`, whatever it is called."""
    own = by_alternative(values, places) if is_count(values) else []
    return len(values) >= FEWEST_COUNTED * len(own) > 0 and all(len(np.unique(each)) == len(each) for each in own)


def as_numbers(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """If all are names that end in a count of the runs, such as "a-007", that count. Otherwise `labels`."""
    ends = [re.search(r"[0-9]{1,15}$", name) for name in labels.tolist()] if labels.dtype.kind == "U" else [None]
    numbers = np.array([int(end[0]) for end in ends if end])
    return numbers if all(ends) and numbers_runs(numbers, places) else labels


def by_alternative(values: np.ndarray, places: np.ndarray) -> list[np.ndarray]:
    return np.split(values[np.argsort(places, kind="stable")], np.cumsum(np.bincount(places))[:-1])


def has_trend(values: np.ndarray, tests: int = 1) -> bool:
    """Whether they rise or fall with their order, as after sorting. It is one of so many `tests`."""
    from scipy.stats import kendalltau

    return len(np.unique(values)) > 1 and bool(kendalltau(np.arange(len(values)), values).pvalue < ACCIDENT / tests)


def in_column(rows: np.ndarray, values: np.ndarray, length: int) -> int:
    """Of a column of `length` cells, which has `values` in `rows`. Blanks at its end only make it a shorter column.

    Sorting moves blanks to the end, so there they count too.
    """
    end = int(rows.max(initial=-1)) + 1
    return (length if end < length and has_trend(values) else end) - len(rows)


def in_numbering(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each alternative, how many runs it lacks before its last. `labels` number the runs of those at `places`."""
    own, known = by_alternative(labels, places), np.unique(labels)
    longest = max(own, key=len)
    if 2 * (len(labels) - len(known)) <= len(labels) - len(longest):  # each has numbers of its own
        return np.array([len(np.setdiff1d(skipped(each, like=longest), known)) for each in own])
    if is_count(known):
        ranks = np.searchsorted(np.union1d(known, skipped(known)), known)
    else:  # seeds or names, which the alternative with the most runs has in their order
        ranks = np.argsort(np.argsort(np.unique(np.concatenate([longest, labels]), return_index=True)[1]))
    lacking = []
    for each in own:
        taken = ranks[np.searchsorted(known, each)]
        # One with as many runs as any may just count from a later number.
        start = taken.min() if len(each) == len(longest) else 0
        lacking.append(max(taken.max() + 1 - start - len(each), 0))
    return np.array(lacking)
