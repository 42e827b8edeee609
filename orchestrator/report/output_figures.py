"""A study's figures of differences, spread, constraints, trade-offs and grids."""

import itertools

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import HeatMap
from orchestrator.answer.result import Result
from orchestrator.report.study_figures import MOST_ROWS, draw_interval, labelled_rows
from orchestrator.report.style import BLUE, COLOURS, GREY, RED, REFERENCE_LINE, Looks, panels, shortened
from orchestrator.sampling.goal import SelectionGoal

GREEN, AMBER = COLOURS[2:4]
FEASIBILITY = {"feasible": (GREEN, "o"), "undecided": (GREY, "s"), "infeasible": (RED, "X")}
MOST_PANELS = 3
MOST_WRITTEN = 12  # labels in a scatter plot, and cells along a side of a heat map
FAR = 6  # a rival this many times further behind than the closest is left out, or it would squash the axis


def close_rivals(result: Result) -> list[Estimate]:
    rivals = [each for each in result.ranked() if each.behind_high is not None and each.feasibility != "infeasible"]
    rivals = sorted(rivals, key=lambda each: each.behind or 0.0)[:MOST_ROWS]
    reach = max((abs(each.behind_high or 0.0) for each in rivals[:2]), default=0.0)
    return [each for each in rivals if abs(each.behind or 0.0) <= FAR * max(reach, result.delta)]


def differences(result: Result, rivals: list[Estimate]) -> Figure:
    figure, (panel,) = labelled_rows([each.label for each in rivals], [1])
    for row, each in enumerate(rivals):
        colour = BLUE if each.label in result.chosen else GREY
        draw_interval(panel, row, Mean(each.behind, each.behind_low, each.behind_high), colour, "o")
    panel.axvline(0, color=BLUE, linewidth=1.2)
    if result.delta:
        panel.axvspan(-result.delta, result.delta, color=BLUE, alpha=0.08, linewidth=0)
    panel.set_xlabel(f"how much worse than {shortened(result.focus)}")
    return figure


def spread(result: Result, outputs: list[str]) -> Figure:
    labels = list(result.percentiles[outputs[0]])
    figure, axes = labelled_rows(labels, [1] * len(outputs))
    for panel, output in zip(axes, outputs, strict=True):
        for row, label in enumerate(labels):
            if percentiles := result.percentiles[output].get(label):
                least, lower, median, upper, most = percentiles
                colour = BLUE if label in result.chosen else GREY
                panel.plot([least, most], [row, row], color=colour, linewidth=1)
                panel.plot([lower, upper], [row, row], color=colour, linewidth=7, solid_capstyle="butt")
                panel.plot(median, row, "|", color="black", markersize=9)
        panel.set_xlabel(f"{shortened(output)} in a single run")
    return figure


def constraints(result: Result, goal: SelectionGoal, outputs: list[str]) -> Figure:
    """Plot the constrained outputs of the best alternatives, and of the infeasible ones closest in the objective."""
    ranked = [each for each in result.ranked() if each.mean is not None]
    infeasible = [each for each in ranked if each.feasibility == "infeasible"]
    others = [each for each in ranked if each.feasibility != "infeasible"]
    others = others[: max(MOST_ROWS - len(infeasible), MOST_ROWS // 2)]
    nearest = sorted(infeasible, key=lambda each: abs(each.behind or 0.0))[: MOST_ROWS - len(others)]
    shown = others + nearest
    figure, axes = labelled_rows([each.label for each in shown], [1] * len(outputs))
    for panel, output in zip(axes, outputs, strict=True):
        constraint = goal.constraints[output]
        for row, each in enumerate(shown):
            draw_interval(panel, row, each.of_output(output), *FEASIBILITY[each.feasibility or "undecided"])
        for sign, limit in constraint.sides():
            panel.axvline(limit, **REFERENCE_LINE)
            panel.axvspan(limit, limit - sign * constraint.tolerance, color=AMBER, alpha=0.2, linewidth=0)
        panel.set_xlabel(f"mean {shortened(output)} and 95% interval")
    return figure


def trade_off(result: Result, outputs: list[str]) -> Figure:
    """Scatter the means for each pair of outputs. The chosen alternatives are numbered, if they are few."""
    known = {each.label: each for each in result.alternatives if each.mean is not None}
    chosen, undecided = [known[label] for label in result.chosen if label in known], set(result.undecided)
    groups = {
        "others": [each for each in known.values() if each.feasibility != "infeasible"],
        "infeasible": [each for each in known.values() if each.feasibility == "infeasible"],
        "undecided": [each for each in known.values() if each.label in undecided],
        "chosen": chosen,
    }
    size = 6 if len(known) < 500 else 1.5
    looks: Looks = {
        "others": {"color": GREY, "marker": "o", "markersize": size},
        "infeasible": {"color": RED, "marker": "x", "markersize": size},
        "undecided": {"color": AMBER, "marker": "o", "fillstyle": "none", "markersize": 2 * size},
        "chosen": {"color": BLUE, "marker": "D", "markersize": 6.5 if len(chosen) < 100 else 3},
    }
    looks = {name: {"linestyle": "", **look} for name, look in looks.items() if groups[name]}
    pairs, limits = list(itertools.combinations(outputs, 2)), result.sought.constraints if result.sought else {}
    figure, axes = panels([""] * len(pairs), looks, height=3.6)
    for panel, pair in zip(axes, pairs, strict=True):
        for name, look in looks.items():
            points = np.array([[each.of_output(output).mean for output in pair] for each in groups[name]], float)
            panel.plot(*points.T, rasterized=len(points) > 2000, **look)
        for number, point in enumerate(points if 1 < len(chosen) <= MOST_WRITTEN else (), 1):
            panel.annotate(str(number), point, (4, 6), textcoords="offset points", fontsize=9)
        for draw, output in zip((panel.axvline, panel.axhline), pair, strict=True):
            for _, limit in limits[output].sides() if output in limits else ():
                draw(limit, **REFERENCE_LINE)
        panel.set(xlabel=f"mean {shortened(pair[0])}", ylabel=f"mean {shortened(pair[1])}")
        panel.margins(0.08)
    return figure


def heat_map(found: HeatMap, goal: str) -> Figure:
    means = np.array(found.means, float)
    figure, (panel,) = panels([""], height=min(1.2 + 0.4 * len(means), 4.2))
    # The worst tenth share one colour, so that the good ones can be told apart.
    low, high = np.nanpercentile(means, (0, 90) if goal == "min" else (10, 100))
    mesh = panel.pcolormesh(means, cmap="Blues_r" if goal == "min" else "Blues", vmin=low, vmax=high, rasterized=True)
    figure.colorbar(mesh, label="mean (darker is better)", extend="max" if goal == "min" else "min")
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
