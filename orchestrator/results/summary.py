"""The summary that is printed at the end of a sweep."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from orchestrator.console import table, with_interval
from orchestrator.results.curves import DEFAULT_METRICS, CellResult, student_interval
from orchestrator.results.manifest import CellRecord

MOST_PROBLEMS = 12  # beyond these, only the means over the problems are shown


class Overall(NamedTuple):
    """A policy's mean over problems at their final budgets. The interval treats the set of problems as fixed."""

    policy: str
    metric: str
    problems: int
    mean: float
    stderr: float
    low: float
    high: float


def shown_metrics(cells: Iterable[CellRecord]) -> list[str]:
    """The metrics to show: all that the sweep named or, of the default four, only PCS and NOC."""
    metrics = list(dict.fromkeys(metric for cell in cells for metric in cell.metrics))
    default = tuple(metrics[: len(DEFAULT_METRICS)]) == DEFAULT_METRICS
    return [metric for metric in metrics if not default or metric not in ("oc", "value")]


def over_problems(results: list[CellResult]) -> Iterator[Overall]:
    ends = defaultdict(list)
    for result in results:
        for metric, curve in result.curves.items():
            ends[result.cell.policy, metric].append((curve.mean[-1], curve.stderr[-1], result.count))
    for (policy, metric), own in ends.items():
        means, errors, counts = np.array(own).T
        mean, stderr = means.mean(), np.linalg.norm(errors) / len(own)
        yield Overall(policy, metric, len(own), mean, stderr, *map(float, student_interval(mean, stderr, counts.sum())))


def summary(results: list[CellResult]) -> str:
    metrics = shown_metrics(result.cell for result in results)
    kind = results[0].cell.kind if results else "policy"
    titles = [f"{metric} [95% interval]" for metric in metrics]
    if len({result.cell.problem for result in results}) > MOST_PROBLEMS:
        by_policy: dict[str, dict[str, Overall]] = defaultdict(dict)
        for overall in over_problems(results):
            by_policy[overall.policy][overall.metric] = overall
        rows = []
        for policy, own in by_policy.items():
            means = [
                with_interval(each.mean, each.low, each.high) if (each := own.get(metric)) else "" for metric in metrics
            ]
            rows.append([f"mean of {max(each.problems for each in own.values())}", policy, *means])
        return table(["problem", kind, *titles], rows, text_columns=2)

    rows = []
    for result in results:
        curves = [result.curves.get(metric) for metric in metrics]
        ends = [with_interval(curve.mean[-1], curve.low[-1], curve.high[-1]) if curve else "" for curve in curves]
        if "value" in metrics:
            ends.append(f"{result.curves['value'].variance[-1]:.4g}" if "value" in result.curves else "")
        rows.append([result.cell.problem, result.cell.policy, str(result.cell.budgets[-1]), *ends])
    if "value" in metrics:
        titles.append("variance of value")
    return table(["problem", kind, "budget", *titles], rows, text_columns=2)
