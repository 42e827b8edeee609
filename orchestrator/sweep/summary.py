"""The tables that end a sweep."""

import math
from collections import defaultdict

import numpy as np

from orchestrator.console import table
from orchestrator.results.curves import CellResult, student_interval

MOST_PROBLEMS = 12  # beyond these, only the means over the problems are shown
HEADLINE = ("pcs", "noc")


def with_interval(mean: float, low: float, high: float) -> str:
    """To the second digit of the interval's width."""
    if not high > low:
        return f"{mean:.4g}"
    digits = max(0, 1 - math.floor(math.log10((high - low) / 2)))
    return f"{mean:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def shown_metrics(results: list[CellResult]) -> list[str]:
    metrics = list(dict.fromkeys(metric for result in results for metric in result.cell.metrics))
    return [metric for metric in metrics if metric in HEADLINE] if metrics == ["pcs", "noc", "oc", "value"] else metrics


def summary(results: list[CellResult]) -> str:
    metrics = shown_metrics(results)
    titles = [f"{metric} [95% interval]" for metric in metrics]
    if len({result.cell.problem for result in results}) > MOST_PROBLEMS:
        return "Means over the problems:\n" + table(["policy", "problems", *titles], over_problems(results, metrics))
    rows = []
    for result in results:
        curves = [result.curves.get(metric) for metric in metrics]
        ends = [with_interval(curve.mean[-1], curve.low[-1], curve.high[-1]) if curve else "" for curve in curves]
        rows.append([result.cell.problem, result.cell.policy, str(result.cell.budgets[-1]), *ends])
    return table(["problem", "policy", "budget", *titles], rows, text_columns=2)


def over_problems(results: list[CellResult], metrics: list[str]) -> list[list[str]]:
    """Each policy's mean at the final budget. The interval is for these very problems, not for others like them."""
    by_policy = defaultdict(list)
    for result in results:
        by_policy[result.cell.policy].append(result)
    rows = []
    for policy, own in by_policy.items():
        row = [policy, str(len(own))]
        for metric in metrics:
            curves = [result.curves[metric] for result in own if metric in result.curves]
            mean = np.array([sum(curve.mean[-1] for curve in curves)]) / max(len(curves), 1)
            stderr = np.array([math.hypot(*(curve.stderr[-1] for curve in curves))]) / max(len(curves), 1)
            low, high = student_interval(mean, stderr, sum(result.count for result in own))
            row.append(with_interval(mean[0], low[0], high[0]) if curves else "")
        rows.append(row)
    return rows
