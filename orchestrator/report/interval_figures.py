"""Figures with a row for each alternative: its mean, its distance from the choice, or its place against a limit."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import is_chosen, noun, objective_name, quantity
from orchestrator.answer.phrases import mean_text
from orchestrator.report.style import AMBER, BLUE, GREEN, GREY, LEAD_WIDTH, RED, REFERENCE_LINE, shortened
from simulators.constraints import Constraint

MOST_ROWS = 10
LABEL_WIDTH = 24  # characters in each of a label's two lines
FAR = 12  # a mean this many times further off than the nearest would squash the axis, so it is written at the edge

Look = tuple[str, str]  # a colour and a marker
CHOSEN, OTHER, INFEASIBLE = (BLUE, "D"), (GREY, "o"), (RED, "X")
CHOSEN_TEXT: dict[str, Any] = {"color": BLUE, "fontweight": "bold"}


def short_labels(labels: Sequence[str], width: int) -> list[str]:
    """Labels of at most `width` characters. Long ones first lose the words at either end that they all share."""
    if len(labels) < 2 or max(map(len, labels)) <= width:
        return [shortened(label, width) for label in labels]
    words = [re.split(r"(?<=[\s/])", label) for label in labels]
    spare = min(map(len, words)) - 1
    start = next((at for at in range(spare) if len({each[at] for each in words}) > 1), spare)
    end = next((at for at in range(spare - start) if len({each[-1 - at] for each in words}) > 1), spare - start)
    kept = ["".join(each[start : len(each) - end]) for each in words]
    return [shortened("…" * bool(start) + label + "…" * bool(end), width) for label in kept]


def labelled_rows(labels: list[str], columns: int = 1, baseline: str | None = None) -> tuple[Figure, list[Axes]]:
    """Panels side by side that share a row for each label, the first on top."""
    ticks = [
        textwrap.fill(short + " (baseline)" * (label == baseline), LABEL_WIDTH)
        for label, short in zip(labels, short_labels(labels, 2 * LABEL_WIDTH - 12), strict=True)
    ]
    figure = Figure((LEAD_WIDTH, 0.9 + 0.3 * max(len(labels), 2)), layout="constrained")
    axes = list(figure.subplots(1, columns, sharey=True, squeeze=False)[0])
    axes[0].set_yticks(range(len(labels)), ticks, linespacing=0.95)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    for panel in axes:
        panel.xaxis.set_major_locator(MaxNLocator(5 if columns == 1 else 3, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.tick_params(axis="y", length=0)
    return figure, axes


def _rows(found: Findings, shown: list[Estimate], columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure, axes = labelled_rows([each.label for each in shown], columns, found.gain.baseline if found.gain else None)
    for tick, each in zip(axes[0].get_yticklabels(), shown, strict=True):
        if is_chosen(found, each):
            tick.set(**CHOSEN_TEXT)
    return figure, axes


def _look(found: Findings, estimate: Estimate) -> Look:
    if found.precision or is_chosen(found, estimate):
        return CHOSEN
    return INFEASIBLE if estimate.feasibility == "infeasible" else OTHER


def _draw(panel: Axes, means: Sequence[Estimate | Mean], looks: list[Look]) -> None:
    for row, (each, (colour, marker)) in enumerate(zip(means, looks, strict=True)):
        if each.low is not None and each.high is not None:
            panel.plot([each.low, each.high], [row, row], color=colour, linewidth=2)
        if each.mean is not None:
            panel.plot(each.mean, row, marker, color=colour, markersize=6)


def _ends(mean: Mean) -> list[float]:
    return [end for end in (mean.mean, mean.low, mean.high) if end is not None]


def _zoom(panel: Axes, means: list[Mean], centre: float, least: float) -> None:
    """Keep the axis near `centre`, and write any mean that is then beyond it at its edge."""
    reaches = [max((abs(end - centre) for end in _ends(each)), default=0.0) for each in means]
    reach = FAR * max([least, *sorted(filter(None, reaches))[:2]])
    near = [each for each in means if each.mean is None or abs(each.mean - centre) <= reach]
    if not reach or len(near) == len(means):
        return
    ends = [centre, *(end for each in near for end in _ends(each))]
    margin = 0.1 * (max(ends) - min(ends) or reach)
    low, high = panel.set_xlim(min(ends) - margin, max(ends) + margin)
    for row, each in enumerate(means):
        if each.mean is not None and not low <= each.mean <= high:
            value = f"{each.mean:,.0f}" if 100 <= abs(each.mean) < 1e9 else f"{each.mean:.3g}"
            text, side = (f"{value} →", "right") if each.mean > high else (f"← {value}", "left")
            backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
            panel.text(high if each.mean > high else low, row, text, ha=side, va="center", fontsize=8.5, bbox=backing)


def _name_axis(panel: Axes, name: str, width: int = 46) -> None:
    panel.set_xlabel(textwrap.fill(name, width))


def means(found: Findings, shown: list[Estimate]) -> Figure:
    """The objective's means. A pale bar behind each has the half width that was asked for, if any."""
    figure, (panel,) = _rows(found, shown)
    _draw(panel, shown, [_look(found, each) for each in shown])
    if found.precision and (asked := found.precision.half_width):
        for row, mean in enumerate(each.mean or 0.0 for each in shown):
            half = asked * abs(mean) if found.precision.is_relative else asked
            panel.barh(row, 2 * half, 0.6, mean - half, color=BLUE, alpha=0.15, linewidth=0)
        panel.use_sticky_edges = False
    if found.precision and len(shown) > 1:
        _write_objective(panel, found, shown)
    direction = "" if found.precision else f" ({'lower' if found.goal == 'min' else 'higher'} is better)"
    _name_axis(panel, shortened(quantity(found), 60) + direction)
    return figure


def differences(found: Findings, shown: list[Estimate]) -> Figure:
    """How far each is behind the selection."""
    figure, (panel,) = _rows(found, shown)
    behind = [Mean(each.behind or 0.0, each.behind_low, each.behind_high) for each in shown]
    _draw(panel, behind, [_look(found, each) for each in shown])
    panel.axvline(0, color=BLUE, linewidth=1)
    if found.delta:
        panel.axvspan(-found.delta, found.delta, color=BLUE, alpha=0.1, linewidth=0)
    _zoom(panel, behind, 0.0, found.delta)
    side = "higher" if found.goal == "min" else "lower"
    _name_axis(panel, f"how much {side} its {shortened(noun(found))} is (worse →)")
    return figure


def limits(found: Findings, shown: list[Estimate], constraints: dict[str, Constraint]) -> Figure:
    """A panel for each constrained output, and the objective's means in figures to the right."""
    figure, axes = _rows(found, shown, len(constraints))
    for panel, (name, constraint) in zip(axes, constraints.items(), strict=True):
        own = [each.of_output(name) for each in shown]
        _draw(panel, own, [_look(found, each) for each in shown])
        for sign, limit in constraint.sides():
            panel.axvline(limit, **REFERENCE_LINE)
            panel.axvspan(limit, limit - sign * constraint.tolerance, color=AMBER, alpha=0.25, linewidth=0)
        ends = [limit for _, limit in constraint.sides()]
        focus = next(mean.mean for each, mean in zip(shown, own, strict=True) if each.label == found.focus)
        centre = sum(ends) / len(ends)
        _zoom(
            panel,
            own,
            centre,
            max(abs(ends[0] - centre) + constraint.tolerance, 0.0 if focus is None else abs(focus - centre)),
        )
        low, high = panel.set_xlim(panel.get_xlim())
        allowed = (
            low if constraint.min is None else constraint.min,
            high if constraint.max is None else constraint.max,
        )
        panel.axvspan(*allowed, color=GREEN, alpha=0.1, linewidth=0)
        sides = (f"{'at least' if sign > 0 else 'at most'} {limit:g}" for sign, limit in constraint.sides())
        panel.set_title("\n".join(sides), fontsize=9)
        _name_axis(panel, shortened(quantity(found, name), 40), 36 // len(constraints))
    if objective_name(found) not in constraints:
        _write_objective(axes[-1], found, shown)
    return figure


def _write_objective(panel: Axes, found: Findings, shown: list[Estimate]) -> None:
    column: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "xytext": (8, 0), "textcoords": "offset points"}
    for row, each in enumerate(shown):
        look = CHOSEN_TEXT if is_chosen(found, each) else {}
        panel.annotate(mean_text(each).partition(" [")[0], (1, row), va="center", **column, **look)
    heading = textwrap.fill(shortened(quantity(found), 22), 11)
    panel.annotate(heading, (1, -0.6), va="bottom", annotation_clip=False, fontsize=9, **column)
