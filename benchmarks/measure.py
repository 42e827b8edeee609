"""Timing, and checking that two sides agree."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def timed(
    work: Callable[[], Any], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    """The shortest time, and the result."""
    best = np.inf
    for _ in range(repeats):
        started = clock()
        result = work()
        best = min(best, clock() - started)
    return best, result


def require_same_mean(ours: Any, theirs: Any) -> None:
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    stderr = np.sqrt(ours.var(ddof=1) / len(ours) + theirs.var(ddof=1) / len(theirs))
    if abs(ours.mean() - theirs.mean()) > 4 * stderr:
        raise AssertionError(f"the sides disagree: {ours.mean():g} and {theirs.mean():g}, standard error {stderr:g}")


def ratio(name: str, ours: float, theirs: float, target: float, unit: str) -> str:
    """Times are in seconds for one `unit`."""
    verdict = "met" if theirs / ours >= target else "MISSED"
    return f"{name}: {ours * 1e6:.4g} against {theirs * 1e6:.4g} µs {unit}, {theirs / ours:.4g}× (target {target:g}×, {verdict})"
