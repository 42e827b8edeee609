"""A study's figures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import Risk
from orchestrator.answer.result import Result
from orchestrator.report.style import BLUE, GREY, RED, REFERENCE_LINE, panels, shortened

MOST_ROWS = 20


def labelled_rows(labels: list[str], columns: list[float]) -> tuple[Figure, list[Axes]]:
    """Panels side by side that share a row for each label, the first on top."""
    figure = Figure((9.4 if len(columns) > 1 else 7, 1.0 + 0.24 * len(labels)), layout="constrained")
    axes = list(figure.subplots(1, len(columns), sharey=True, width_ratios=columns, squeeze=False)[0])
    axes[0].set_yticks(range(len(labels)), [shortened(label) for label in labels])
    axes[0].set(ylim=(len(labels) - 0.4, -0.6), ylabel="alternative")
    return figure, axes


def draw_interval(panel: Axes, row: int, mean: Estimate | Mean, colour: str, marker: str) -> None:
    if mean.low is not None and mean.high is not None:
        panel.plot([mean.low, mean.high], [row, row], color=colour, linewidth=2)
    if mean.mean is not None:
        panel.plot(mean.mean, row, marker, color=colour, markersize=5.5)


def means_and_allocation(result: Result) -> Figure:
    shown = [each for each in result.ranked() if each.mean is not None][:MOST_ROWS]
    figure, (means, counts) = labelled_rows([each.label for each in shown], [2, 1])
    for row, each in enumerate(shown):
        colour, marker = (BLUE, "D") if each.label in (result.label, *result.chosen) else (GREY, "o")
        draw_interval(means, row, each, colour, marker)
        counts.bar_label(counts.barh(row, each.observations, 0.65, color=colour), padding=3, fontsize=8.5)
    worst = "worst-case " if result.scenarios > 1 else ""
    objective = f" {shortened(next(iter(result.sought.goals)))}" if result.sought else ""
    means.set_xlabel(
        f"{worst}mean{objective} and 95% interval ({'lower' if result.goal == 'min' else 'higher'} is better)"
    )
    counts.set_xlabel("observations")
    counts.margins(x=0.18)
    counts.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    return figure


def confidence(result: Result) -> Figure:
    figure, (panel,) = panels([""], height=2.4)
    counts, levels = np.array(result.history).T
    panel.plot(counts, levels, color=BLUE, marker="o", markersize=3)
    panel.axhline(result.target, **REFERENCE_LINE)
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel="budget (observations)", ylabel="confidence in the answer", ylim=(0, 1.03))
    return figure


def risk_bars(risk: Risk) -> Figure:
    rivals = sorted(
        (label for label in risk.probabilities if label != risk.candidate), key=lambda label: -risk.probabilities[label]
    )
    shown = rivals[: min(sum(risk.probabilities[label] >= 0.005 for label in rivals) + 3, MOST_ROWS)]
    figure, (panel,) = labelled_rows(shown, [1])
    for row, label in enumerate(shown):
        inside = risk.probabilities[label] > risk.alpha
        bar = panel.barh(
            row, risk.probabilities[label], 0.65, color=RED if inside else GREY, hatch="//" * inside, edgecolor="white"
        )
        panel.bar_label(bar, fmt="{:.0%}", padding=3, fontsize=8.5)
    panel.axvline(risk.alpha, **REFERENCE_LINE)
    panel.annotate(f"α = {risk.alpha:g}", (risk.alpha, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom")
    panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panel.set_xlim(0, 1.15 * max(1.5 * risk.alpha, *risk.probabilities.values()))
    panel.set_xlabel(f"probability of beating {shortened(risk.candidate)} by more than {risk.delta:g}")
    return figure


def grid_map(grid: list[list[float]], risk: Risk) -> Figure:
    calls = np.array(grid)
    chances = np.reshape(list(risk.probabilities.values()), calls.shape)
    figure, axes = panels(["Calls", f"Probability of beating zone {risk.candidate}"], height=4.6)
    for panel, values, colours, form in zip(
        axes, (calls, chances), ("Blues", "Oranges"), ("{:g}", "{:.0%}"), strict=True
    ):
        top = max(values.max(), risk.alpha)
        panel.pcolormesh(values, cmap=colours, vmin=0, vmax=top * 1.15, edgecolor="white")
        for number, (row, column) in enumerate(np.ndindex(calls.shape) if max(calls.shape) <= 12 else ()):
            ink = "white" if values[row, column] > 0.65 * top else "black"
            is_candidate = values is chances and str(number + 1) == risk.candidate
            text = "★" if is_candidate else form.format(values[row, column])
            panel.text(column + 0.5, row + 0.58, text, color=ink, ha="center", va="center")
            panel.text(column + 0.08, row + 0.08, str(number + 1), color=ink, fontsize=6.5, va="top")
        for axis, size in zip((panel.yaxis, panel.xaxis), calls.shape, strict=True):
            ticks = np.arange(0, size, -(-size // 12))
            axis.set_ticks(ticks + 0.5, [str(tick + 1) for tick in ticks])
        panel.set(xlabel="column", ylabel="row", aspect="equal", ylim=(len(calls), 0))
        panel.grid(False)
    for row, column in np.argwhere(chances > risk.alpha):
        axes[1].add_patch(Rectangle((column + 0.03, row + 0.03), 0.94, 0.94, fill=False, linewidth=1.6))
    return figure
