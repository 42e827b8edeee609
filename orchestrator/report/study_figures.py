"""A study's figures of its grid, its progress and its risk set."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from orchestrator.answer.findings import HeatMap, Risk
from orchestrator.answer.result import Result
from orchestrator.report.interval_figures import MOST_ROWS, labelled_rows
from orchestrator.report.style import AMBER, BLUE, GREY, RED, REFERENCE_LINE, panels, shortened

MOST_WRITTEN = 12  # cells along a side of a heat map


def heat_map(found: HeatMap, goal: str, quantity: str) -> Figure:
    means = np.array(found.means, float)
    figure, (panel,) = panels([""], height=min(1.0 + 0.25 * len(means), 3.4))
    # The worst tenth share one colour, so that the good ones can be told apart.
    low, high = np.nanpercentile(means, (0, 90) if goal == "min" else (10, 100))
    mesh = panel.pcolormesh(means, cmap="Blues_r" if goal == "min" else "Blues", vmin=low, vmax=high, rasterized=True)
    figure.colorbar(mesh, label=shortened(quantity, 30), extend="max" if goal == "min" else "min")
    is_small = max(means.shape) <= MOST_WRITTEN
    for row, column in np.argwhere(~np.isnan(means)) if is_small else ():
        is_dark = (means[row, column] < (low + high) / 2) == (goal == "min")
        text = f"{means[row, column]:.4g}" + " ×" * found.infeasible[row][column]
        panel.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=8, color="white" if is_dark else "black"
        )
    if not is_small:
        crosses = np.argwhere(found.infeasible)[:, ::-1] + 0.5
        panel.plot(*crosses.T, "x", color=RED, markersize=120 / max(means.shape), markeredgewidth=0.6)
    for row, column in found.marked:
        panel.add_patch(Rectangle((column, row), 1, 1, fill=False, edgecolor=AMBER, linewidth=2.5, zorder=3))
    for axis, name, values in zip((panel.yaxis, panel.xaxis), found.names, (found.rows, found.columns), strict=True):
        ticks = np.arange(0, len(values), -(-len(values) // MOST_WRITTEN))
        axis.set_ticks(ticks + 0.5, [shortened(values[tick], 12) for tick in ticks])
        axis.set_label_text(shortened(name))
    panel.grid(False)
    return figure


def confidence(result: Result) -> Figure:
    figure, (panel,) = panels([""], height=1.9)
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
    figure, (panel,) = labelled_rows(shown)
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
    margin = f" by more than {risk.delta:g}" if risk.delta else ""
    panel.set_xlabel(f"probability of beating {shortened(risk.candidate, 24)}{margin}")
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
