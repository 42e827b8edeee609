"""A cell's curves with their 95% intervals, merged from whatever chunks the store has."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.results.manifest import CellRecord
from orchestrator.results.store import Store
from orchestrator.results.sums import Sums
from policies.arrays import Floats

DEFAULT_METRICS = ("pcs", "noc", "oc", "value")
PROBABILITIES = {"pcs", "pgs", "conclusive", "wrong", "inclusion", "identification"}
NON_NEGATIVE = {"noc", "oc", "misclassified", "gap"}
CURVE_COLUMNS = ("problem", "policy", "metric", "budget", "mean", "stderr", "n", "low", "high", "variance")
QUARTILE_COLUMNS = ("problem", "policy", "metric", "budget", "q1", "median", "q3", "max", "n")
RISK_COLUMNS = ("problem", "policy", "alternative", "probability", "exact_probability", "share_in_risk_set")
Z_95 = 1.959963984540054


def wilson_interval(share: Floats, count: int) -> tuple[Floats, Floats]:
    """Wilson's (1927) score interval, which keeps a width at 0 and 1."""
    pull = Z_95**2 / count
    centre, half = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return np.where(share > 0, (centre - half) / (1 + pull), 0), np.where(share < 1, (centre + half) / (1 + pull), 1)


def student_interval(mean: Floats, stderr: Floats, count: int | Floats) -> tuple[Floats, Floats]:
    from scipy.special import stdtrit  # imported late, to keep the start quick

    half = stdtrit(np.maximum(count - 1, 1), 0.975) * stderr
    return mean - half, mean + half


@dataclass(frozen=True)
class Curve:
    mean: Floats
    stderr: Floats
    low: Floats
    high: Floats
    variance: Floats


@dataclass(frozen=True)
class CellResult:
    cell: CellRecord
    sums: Sums
    allocation: Floats
    risk: Floats
    seconds: Floats

    @classmethod
    def load(cls, store: Store, cell: CellRecord) -> "CellResult | None":
        merged = None
        for _, chunk in store.chunks(cell.fingerprint, cell.replications, cell.chunk_size):
            if chunk is not None:
                parts: list[Any] = [chunk.sums, chunk.allocation, chunk.risk, chunk.seconds]
                merged = parts if merged is None else list(map(operator.add, merged, parts))
        return None if merged is None else cls(cell, *merged)

    @property
    def count(self) -> int:
        return self.sums.count

    @cached_property
    def curves(self) -> dict[str, Curve]:
        curves = {}
        for metric, mean, variance in zip(self.cell.metrics, self.sums.mean, self.sums.variance, strict=True):
            stderr = np.sqrt(variance / self.count)
            if metric in PROBABILITIES:
                low, high = wilson_interval(mean, self.count)
            else:
                low, high = student_interval(mean, stderr, self.count)
            if metric in NON_NEGATIVE:  # but a gap falls below 0 if it is estimated, or if the stated optimum is beaten
                low = np.where((mean < 0) & (metric == "gap"), low, np.maximum(low, 0))
            curves[metric] = Curve(mean, stderr, low, high, variance)
        return curves

    def rows(self) -> Iterator[tuple[object, ...]]:
        cell = self.cell
        for metric, curve in self.curves.items():
            columns = (curve.mean, curve.stderr, curve.low, curve.high, curve.variance)
            for budget, mean, stderr, *rest in zip(cell.budgets, *(column.tolist() for column in columns), strict=True):
                yield cell.problem, cell.policy, metric, budget, mean, stderr, self.count, *rest

    def risk_rows(self) -> Iterator[tuple[object, ...]]:
        """The rows of `risk.csv`: means over the replications, at the final budget."""
        for label, means in zip(self.cell.labels, (self.risk / self.count).T.tolist(), strict=False):
            yield self.cell.problem, self.cell.policy, label, *means


def kept_values(store: Store, cell: CellRecord, metric: str) -> Floats:
    """A metric as (kept budget, replication), NaN where the replication is not stored."""
    values = np.full((len(cell.kept_budgets), cell.replications), np.nan)
    for covered, chunk in store.chunks(cell.fingerprint, cell.replications, cell.chunk_size):
        if chunk is not None:
            values[:, covered.start : covered.stop] = chunk.kept[cell.metrics.index(metric)]
    return values


def quartile_rows(store: Store, cell: CellRecord) -> Iterator[tuple[object, ...]]:
    for metric in (metric for metric in ("noc", "gap") if metric in cell.metrics):
        for budget, values in zip(cell.kept_budgets, kept_values(store, cell, metric), strict=True):
            stored = values[~np.isnan(values)]
            quartiles = np.quantile(stored, [0.25, 0.5, 0.75, 1]).tolist()
            yield cell.problem, cell.policy, metric, budget, *quartiles, len(stored)
