"""Comparing policies on paired replications: replication r of every policy meets the same truth and observations."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from orchestrator.results.curves import DEFAULT_METRICS, CellResult, kept_values
from orchestrator.results.manifest import MethodKind
from orchestrator.results.store import Store
from policies.arrays import Floats

FAMILY_ERROR = 0.05
SMALLER_IS_BETTER = {"noc", "oc", "misclassified", "observations", "cost", "wrong", "gap"}
FOLLOW_THE_GOAL = {"value", "reward"}


def ranking_metric(result: CellResult) -> str:
    """The sweep's first metric or, with the default ones, NOC, which unlike PCS tells a near miss from a blunder."""
    metrics = result.cell.metrics
    return "noc" if tuple(metrics[: len(DEFAULT_METRICS)]) == DEFAULT_METRICS else metrics[0]


def loss_sign(result: CellResult) -> float:
    metric = ranking_metric(result)
    return 1.0 if metric in SMALLER_IS_BETTER or (metric in FOLLOW_THE_GOAL and result.cell.goal == "min") else -1.0


def final_loss(result: CellResult) -> float:
    return loss_sign(result) * float(result.curves[ranking_metric(result)].mean[-1])


@dataclass(frozen=True)
class Shortfall:
    """How much worse than the best a policy is, with a simultaneous (Bonferroni) confidence interval."""

    mean: float
    stderr: float
    freedom: int
    comparisons: int

    @property
    def half_width(self) -> float:
        return stdtrit(max(self.freedom, 1), 1 - FAMILY_ERROR / 2 / self.comparisons) * self.stderr

    @property
    def significant(self) -> bool:
        return bool(self.mean > self.half_width)


def shortfall(differences: list[Floats], comparisons: int) -> Shortfall:
    """Average the paired differences of several problems, with equal weights. NaN marks a missing replication."""
    means, variances, freedom = [], [], 0
    for own in differences:
        paired = own[~np.isnan(own)]
        means.append(paired.mean() if len(paired) else math.nan)
        variances.append(paired.var(ddof=1) / len(paired) if len(paired) > 1 else math.nan)
        freedom += len(paired) - 1
    return Shortfall(float(np.mean(means)), math.sqrt(sum(variances)) / len(means), freedom, comparisons)


@dataclass(frozen=True)
class Standing:
    policy: str
    results: list[CellResult]  # one for each problem of the contest
    behind: Shortfall | None  # None for the best


@dataclass(frozen=True)
class Contest:
    """Policies or solvers that ran on the same problems and are scored by the same metric, the best first."""

    title: str
    metric: str
    standings: list[Standing]

    @property
    def kind(self) -> MethodKind:
        return self.standings[0].results[0].cell.kind


def contests(store: Store, results: list[CellResult], pooled: bool) -> list[Contest]:
    """Rank the policies on each problem or, if `pooled`, on each set of problems that the same policies ran on."""
    by_problem: dict[tuple[str, str], dict[str, CellResult]] = defaultdict(dict)
    for result in results:
        by_problem[result.cell.problem, ranking_metric(result)][result.cell.policy] = result
    fields: dict[tuple[object, str], list[dict[str, CellResult]]] = defaultdict(list)
    for (problem, metric), own in by_problem.items():
        fields[frozenset(own) if pooled else problem, metric].append(own)
    # The best is picked from the same data, so Bonferroni's correction must cover every pair that might have come up.
    comparisons = max(sum(math.comb(len(problems[0]), 2) for problems in fields.values()), 1)

    def losses(result: CellResult) -> Floats:
        return loss_sign(result) * kept_values(store, result.cell, ranking_metric(result))[-1]

    found = []
    for (_, metric), problems in fields.items():
        best, *rest = sorted(problems[0], key=lambda policy: sum(final_loss(own[policy]) for own in problems))
        reference = [losses(own[best]) for own in problems]
        standings = [Standing(best, [own[best] for own in problems], None)]
        for policy in rest:
            differences = [losses(own[policy]) - base for own, base in zip(problems, reference, strict=True)]
            standings.append(Standing(policy, [own[policy] for own in problems], shortfall(differences, comparisons)))
        title = problems[0][best].cell.problem if len(problems) == 1 else f"the mean of {len(problems)} problems"
        found.append(Contest(title, metric, standings))
    return found


def budget_to_reach(result: CellResult, target: float) -> int | None:
    """The first budget from which the PCS stays at or above the target."""
    short = np.flatnonzero(result.curves["pcs"].mean < target)
    first = short[-1] + 1 if len(short) else 0
    return result.cell.budgets[first] if first < len(result.cell.budgets) else None
