"""How much of the start's gap each answer leaves, and who is ahead."""

import hashlib
from pathlib import Path

import numpy as np
from scipy.stats import ttest_ind

from benchmarks.ranges.cache import cached
from benchmarks.ranges.from_simopt import fresh_means
from benchmarks.ranges.problem import Point, Problem

LEVEL = 0.05


def gaps_left(problem: Problem, answers: dict[str, list[Point]], folder: Path) -> dict[str, np.ndarray]:
    """By method, in percent. Without a known optimum, the gap is to the best of these answers."""
    losses = {method: np.array([_losses(problem, each, folder) for each in own]) for method, own in answers.items()}
    start = _losses(problem, problem.start, folder)
    if problem.optimum is None:
        best = _best_found(np.vstack([start, *losses.values()]))
    else:
        best = _losses(problem, problem.optimum, folder).mean()
    return {method: 100 * (own.mean(axis=1) - best) / (start.mean() - best) for method, own in losses.items()}


def _losses(problem: Problem, point: Point, folder: Path) -> np.ndarray:
    """Two independent estimates, or else the one exact value."""
    if problem.mean is None:
        key = hashlib.sha256(repr((sorted(point.items()), problem.scoring_runs)).encode()).hexdigest()[:20]
        return problem.sign * np.array(cached(folder / f"{key}.json", fresh_means, problem, point))
    limit = problem.limit
    penalty = 0.0 if limit is None else limit.penalty * max(limit.risk(point) - limit.most, 0)
    return np.array([problem.sign * problem.mean(point) + penalty])


def _best_found(losses: np.ndarray) -> float:
    """Each half of the runs picks a point for the other half to score, since the lowest score itself is lucky."""
    first, second = losses.T
    return (first[second.argmin()] + second[first.argmin()]) / 2


def verdict(ours: np.ndarray, peers: dict[str, np.ndarray]) -> str:
    """By Welch's two-sided test against each peer. A correction for their number would favour us, so there is none."""
    differing = [name for name, gaps in peers.items() if ttest_ind(gaps, ours, equal_var=False).pvalue < LEVEL]
    ahead = [name for name in differing if peers[name].mean() < ours.mean()]
    behind = [name for name in differing if name not in ahead]
    best = min(peers, key=lambda name: peers[name].mean())
    ratio = f"{ours.mean() / peers[best].mean():.2f}" if peers[best].mean() > 0 else "undefined"
    return (
        f"significantly ahead of ours: {', '.join(ahead) or 'none'}; behind: {', '.join(behind) or 'none'}; "
        f"our gap over that of {best}, the best peer: {ratio}"
    )


def feasibility(problem: Problem, answers: list[Point]) -> str:
    limit = problem.limit
    excess = np.array([limit.risk(each) for each in answers]) - limit.most
    return f"{np.mean(excess <= 0):.0%} truly feasible, {np.mean(excess <= limit.tolerance):.0%} within the tolerance"
