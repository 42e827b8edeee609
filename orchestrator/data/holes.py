"""Finding the runs that are missing from a table. They matter because lost runs are often the unusual ones."""

import re

import numpy as np

FEWEST_COUNTED = 8  # runs for each alternative, below which an unnamed column is not taken for run numbers
ACCIDENT = 1e-3  # the chance that runs in a random order are mistaken for sorted


def skipped(numbers: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """The numbers missing from an evenly spaced sequence. A jump longer than the whole sequence starts a new one.

    If so many are missing that the rest show no regular step, the step is taken from `like`.
    """
    count = numbers if like is None or is_count(numbers) else like
    if not is_count(count):
        return numbers[:0]
    numbers, count = np.unique(numbers), np.unique(count)
    steps, step = np.diff(numbers), np.diff(count).min()
    gaps = np.flatnonzero((steps > step) & (steps <= step * len(count)) & (steps % step == 0))
    return np.concatenate([numbers[:0], *(np.arange(numbers[at] + step, numbers[at + 1], step) for at in gaps)])


def is_count(labels: np.ndarray) -> bool:
    """Whether `labels` are whole numbers that mostly rise by one step, unlike random seeds or names."""
    if labels.dtype.kind not in "fi" or (labels % 1).any():
        return False
    steps = np.diff(np.unique(labels))
    return bool(len(steps) > 1 and 2 * np.count_nonzero(steps == steps.min()) > len(steps))


def restarts(labels: np.ndarray) -> bool:
    """Whether `labels` are run numbers that start again for each alternative."""
    return is_count(labels) and len(np.unique(labels)) < len(labels)


def numbers_runs(values: np.ndarray, places: np.ndarray) -> bool:
    """Whether `values` look like run numbers. `places` gives each run's alternative."""
    own = by_alternative(values, places) if is_count(values) else []
    return len(values) >= FEWEST_COUNTED * len(own) > 0 and all(len(np.unique(each)) == len(each) for each in own)


def as_numbers(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The run numbers at the end of labels such as "a-007", if all have one. Otherwise `labels` unchanged."""
    ends = [re.search(r"[0-9]{1,15}$", name) for name in labels.tolist()] if labels.dtype.kind == "U" else [None]
    numbers = np.array([int(end[0]) for end in ends if end])
    return numbers if all(ends) and numbers_runs(numbers, places) else labels


def by_alternative(values: np.ndarray, places: np.ndarray) -> list[np.ndarray]:
    return np.split(values[np.argsort(places, kind="stable")], np.cumsum(np.bincount(places))[:-1])


def has_trend(values: np.ndarray, tests: int = 1) -> bool:
    """Whether `values` rise or fall, as after sorting. Kendall's test, with Bonferroni's correction for `tests`."""
    from scipy.stats import kendalltau

    return len(np.unique(values)) > 1 and bool(kendalltau(np.arange(len(values)), values).pvalue < ACCIDENT / tests)


def in_column(rows: np.ndarray, values: np.ndarray, length: int) -> int:
    """How many runs are missing from a column of `length` cells that has `values` in `rows`.

    Blanks at the end count only if the values look sorted, since sorting moves blanks there.
    """
    end = int(rows.max(initial=-1)) + 1
    return (length if end < length and has_trend(values) else end) - len(rows)


def in_numbering(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How many run numbers each alternative skips. `labels` and `places` give each run's number and alternative."""
    own, known = by_alternative(labels, places), np.unique(labels)
    longest = max(own, key=len)
    if 2 * (len(labels) - len(known)) <= len(labels) - len(longest):  # the alternatives do not share numbers
        return np.array([len(np.setdiff1d(skipped(each, like=longest), known)) for each in own])
    if is_count(known):
        ranks = np.searchsorted(np.union1d(known, skipped(known)), known)
    else:  # seeds or names, whose order is taken from the alternative with the most runs
        ranks = np.argsort(np.argsort(np.unique(np.concatenate([longest, labels]), return_index=True)[1]))
    lacking = []
    for each in own:
        taken = ranks[np.searchsorted(known, each)]
        # An alternative with the full number of runs may simply start counting later.
        start = taken.min() if len(each) == len(longest) else 0
        lacking.append(max(taken.max() + 1 - start - len(each), 0))
    return np.array(lacking)
