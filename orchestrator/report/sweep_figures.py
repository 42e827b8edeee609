"""A sweep's figures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from orchestrator.report.ranking import Contest, final_loss, ranking_metric
from orchestrator.report.style import GREY, REFERENCE_LINE, Looks, log_axis, panels, shortened
from orchestrator.results.curves import NON_NEGATIVE, PROBABILITIES, CellResult, kept_values
from orchestrator.results.manifest import MethodKind
from orchestrator.results.store import Store

NAMES = {
    "conclusive": "share of runs that are conclusive",
    "wrong": "share that are conclusive and wrong",
    "pcs": "probability of correct selection",
    "pgs": "probability of good selection",
    "noc": "normalised opportunity cost",
    "oc": "opportunity cost",
    "gap": "optimality gap",
    "value": "true value of the selection",
    "reward": "total reward",
    "observations": "observations used",
    "cost": "cost of the observations",
    "misclassified": "misclassified alternatives",
    "inclusion": "probability of inclusion",
    "identification": "probability of identification",
}
SOLVER_NAMES = {"value": "value of the recommendation"}
DOTS: dict[str, Any] = {"linestyle": "", "markersize": 3.5}
LOG_RANGE = 12  # curves that span more than this factor get a logarithmic axis
MOST_BANDS = 8  # with more policies, the bands hide each other


def name_of(metric: str, kind: MethodKind) -> str:
    return (NAMES | SOLVER_NAMES if kind == "solver" else NAMES)[metric]


def _by_problem(results: list[CellResult], looks: Looks) -> tuple[Figure, list[tuple[Axes, list[CellResult]]]]:
    problems = list(dict.fromkeys(result.cell.problem for result in results))
    figure, axes = panels(problems, {result.cell.policy: looks[result.cell.policy] for result in results})
    return figure, [
        (panel, [each for each in results if each.cell.problem == problem])
        for panel, problem in zip(axes, problems, strict=True)
    ]


def _marks(points: int, place: int) -> slice:
    """A few markers on each line, staggered so that equal lines can be told apart."""
    step = max(points // 6, 1)
    return slice(place * 2 % step, None, step)


def curves(results: list[CellResult], metric: str, looks: Looks) -> Figure:
    figure, grid = _by_problem([result for result in results if metric in result.curves], looks)
    for panel, own in grid:
        for place, result in enumerate(own):
            curve, budgets, look = result.curves[metric], result.cell.budgets, looks[result.cell.policy]
            panel.plot(budgets, curve.mean, markevery=_marks(len(budgets), place), **look)
            shade = 0.16 if len(own) <= MOST_BANDS else 0.07
            panel.fill_between(budgets, curve.low, curve.high, color=look["color"], alpha=shade, linewidth=0)
        means = np.concatenate([result.curves[metric].mean for result in own])
        positive = means[means > 0]
        is_signed = metric == "gap" and means.min() < 0
        if metric in NON_NEGATIVE and not is_signed and len(positive) and positive.max() > LOG_RANGE * positive.min():
            panel.set_ylim(max(positive.min(), positive.max() / 1e4) / 1.6, positive.max() * 1.4)
            log_axis(panel)
        elif metric in PROBABILITIES | NON_NEGATIVE and not is_signed:
            top = panel.get_ylim()[1]
            panel.set_ylim(-0.02 * top, min(top, 1.02) if metric in PROBABILITIES else top)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
        panel.set(xlabel="budget (observations)", ylabel=name_of(metric, own[0].cell.kind))
    return figure


def allocation(results: list[CellResult], looks: Looks) -> Figure:
    figure, grid = _by_problem(results, looks)
    for panel, own in grid:
        by_rank = not any(len(result.risk) for result in own)  # a risk set's candidate matters more than any rank
        for place, result in enumerate(own):
            spent = result.allocation[int(by_rank)]
            shares = spent / max(spent.sum(), 1)
            panel.plot(
                np.arange(1, len(spent) + 1), shares, markevery=_marks(len(spent), place), **looks[result.cell.policy]
            )
        panel.set_ylim(bottom=0)
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        panel.set(
            xlabel="true rank of the alternative (1 is best)" if by_rank else "alternative's number",
            ylabel="share of the observations",
        )
    return figure


def value_distribution(store: Store, results: list[CellResult], looks: Looks) -> Figure:
    figure, grid = _by_problem([result for result in results if "value" in result.curves], looks)
    for panel, own in grid:
        samples = [values[~np.isnan(values)] for values in (kept_values(store, each.cell, "value")[-1] for each in own)]
        edges = np.histogram_bin_edges(np.concatenate(samples), 50)
        for place, (result, values) in enumerate(zip(own, samples, strict=True)):
            density, _ = np.histogram(values, edges, density=True)
            panel.plot((edges[1:] + edges[:-1]) / 2, density, markevery=_marks(50, place), **looks[result.cell.policy])
        panel.set(xlabel=NAMES["value"], ylabel="density", ylim=(0, None))
    return figure


def final_scores(store: Store, results: list[CellResult], looks: Looks) -> Figure:
    """For each solver, the share of its replications that end at or below each score."""
    figure, grid = _by_problem(results, looks)
    for panel, own in grid:
        metric = ranking_metric(own[0])
        samples = [np.sort(kept_values(store, each.cell, metric)[-1])[: each.count] for each in own]  # NaN sorts last
        for place, (result, scores) in enumerate(zip(own, samples, strict=True)):
            shares, look = np.arange(len(scores) + 1) / len(scores), looks[result.cell.policy]
            panel.step([scores[0], *scores], shares, where="post", markevery=_marks(len(shares), place), **look)
        scores = np.concatenate(samples)
        if metric == "gap" and 0 < LOG_RANGE * scores.min() < scores.max():
            log_axis(panel, "x")
            if scores.max() > 100 * scores.min():  # a panel has room for few labels
                panel.xaxis.set_major_locator(LogLocator(numticks=5))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set(xlabel=name_of(metric, "solver"), ylabel="replications at or below it", ylim=(-0.02, 1.02))
    return figure


def risk_probabilities(results: list[CellResult], looks: Looks) -> Figure:
    figure, grid = _by_problem([result for result in results if len(result.risk)], looks)
    for panel, own in grid:
        numbers = np.arange(1, own[0].risk.shape[1] + 1)
        panel.bar(numbers, own[0].risk[1] / own[0].count, color=GREY, alpha=0.35)
        for result in own:
            panel.plot(numbers, result.risk[0] / result.count, **looks[result.cell.policy] | DOTS)
        panel.axhline(own[0].cell.parameters["problem.alpha"], **REFERENCE_LINE)
        panel.set(xlabel="alternative's number", ylabel="probability of beating the candidate")
    return figure


def performance_profile(contest: Contest, looks: Looks) -> Figure:
    """After Dolan and Moré (2002), with differences, since the best loss on a problem is often zero."""
    figure, (panel,) = panels([""], {each.policy: looks[each.policy] for each in contest.standings})
    losses = np.array([[final_loss(result) for result in each.results] for each in contest.standings])
    behind = np.sort(losses - losses.min(axis=0), axis=1)
    positive = behind[behind > 0] if behind.any() else np.ones(1)
    margins = np.geomspace(np.quantile(positive, 0.05), positive.max() * 1.2, 200)
    for place, (standing, own) in enumerate(zip(contest.standings, behind, strict=True)):
        share = np.searchsorted(own, margins, "right") / len(own)
        panel.plot(margins, share, markevery=_marks(200, 3 * place), **looks[standing.policy])
    log_axis(panel, "x")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.set(
        xlabel=f"margin in {name_of(contest.metric, contest.kind)}",
        ylabel="problems within that margin of the best",
        ylim=(-0.02, 1.02),
    )
    return figure


def differences(contest: Contest, looks: Looks) -> Figure:
    best, *rest = contest.standings[:13]
    figure, axes = panels([f"{shortened(each.policy)} against {shortened(best.policy)}" for each in rest], height=2.3)
    for panel, standing in zip(axes, rest, strict=True):
        behind = [final_loss(own) - final_loss(base) for own, base in zip(standing.results, best.results, strict=True)]
        width = np.ptp([0, *behind]) / 20 or 1
        edges = (np.arange(min(behind) // width - 1, max(behind) // width + 2) + 0.5) * width  # a tie is a bar on zero
        panel.hist(behind, edges.tolist(), color=looks[standing.policy]["color"], edgecolor="white", linewidth=0.5)
        panel.axvline(0, color="black", linewidth=1)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.set(xlabel=f"shortfall in {name_of(contest.metric, contest.kind)}", ylabel="problems")
    return figure
