"""The figure of a front: each alternative's means in two objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import quantity
from orchestrator.report.interval_figures import short_labels
from orchestrator.report.style import AMBER, BLUE, GREY, LEAD_WIDTH, RED, REFERENCE_LINE, shortened
from orchestrator.sampling.goal import SelectionGoal

MOST_DETAILED = 40  # points of the front that get intervals, and a label where there is room
LETTER = (0.014, 0.05)  # a letter's width and height, as shares of the axes
GAP = 0.015  # between a point and its label, in the same unit


def front(found: Findings, goal: SelectionGoal, pair: tuple[str, str]) -> Figure:
    known = [each for each in found.alternatives if each.mean is not None]
    chosen, undecided = set(found.chosen), set(found.undecided)
    best = [each for each in known if each.label in chosen]
    groups = {
        "beaten" if found.conclusive else "others": [
            each for each in known if each.label not in chosen and each.feasibility != "infeasible"
        ],
        "infeasible": [each for each in known if each.feasibility == "infeasible"],
        "undecided": [each for each in known if each.label in undecided],
        "best trade-offs" if found.conclusive else "best so far": best,
    }
    size = 5.5 if len(known) < 500 else 1.5
    looks: list[dict[str, Any]] = [
        {"color": GREY, "marker": "o", "markersize": size},
        {"color": RED, "marker": "x", "markersize": size},
        {"color": AMBER, "marker": "o", "fillstyle": "none", "markersize": 2 * size},
        {"color": BLUE, "marker": "D", "markersize": 5.5 if len(best) < 100 else 3},
    ]
    figure = Figure((LEAD_WIDTH, 3.9), layout="constrained")
    panel = figure.add_subplot()
    for (name, group), look in zip(groups.items(), looks, strict=True):
        if group:
            panel.plot(*_points(group, pair).T, linestyle="", label=name, rasterized=len(group) > 2000, **look)
    for draw, axis, name in zip((panel.axvline, panel.axhline), (panel.xaxis, panel.yaxis), pair, strict=True):
        for _, limit in goal.constraints[name].sides() if name in goal.constraints else ():
            draw(limit, **REFERENCE_LINE)
        better = "lower" if goal.goals[name] == "min" else "higher"
        axis.set_label_text(f"{shortened(quantity(found, name), 28)} ({better} is better)")
    for each in best if len(best) <= MOST_DETAILED else ():
        x, y = (each.of_output(name) for name in pair)
        ends = np.array([[x.low, x.high, None, x.mean, x.mean], [y.mean, y.mean, None, y.low, y.high]], float)
        panel.plot(*ends, color=BLUE, linewidth=1)
    panel.margins(0.1)
    figure.legend(loc="outside upper center", ncols=len(groups), handletextpad=0.1, columnspacing=1)
    _label(panel, best[:: -(-len(best) // MOST_DETAILED) or 1], _points(known, pair), pair)
    return figure


def _points(estimates: Sequence[Estimate], pair: tuple[str, str]) -> np.ndarray:
    return np.array([[each.of_output(name).mean for name in pair] for each in estimates], float).reshape(-1, 2)


def _label(panel: Axes, estimates: list[Estimate], points: np.ndarray, pair: tuple[str, str]) -> None:
    """Write each label beside its point, unless it would leave the axes or cover another label or one of `points`."""
    low, high = np.array([panel.get_xlim(), panel.get_ylim()]).T
    points, places, taken = (points - low) / (high - low), (_points(estimates, pair) - low) / (high - low), list[Bbox]()

    def is_free(box: Bbox) -> bool:
        covers = ((points + GAP / 2 > box.min) & (points - GAP / 2 < box.max)).all(axis=1).any()
        return box.x0 >= 0 and box.x1 <= 1.02 and not covers and not box.count_overlaps(taken)

    labels = short_labels([" ".join(each.label.split()) for each in estimates], 28)
    for label, (x, y) in zip(labels, places, strict=True):
        width, height = LETTER[0] * len(label), LETTER[1]
        for side, left in (("left", x + GAP), ("right", x - GAP - width)):
            boxes = (Bbox.from_bounds(left, y + rise * height, width, height) for rise in (-0.1, -0.9, 0.3, -1.3))
            if (box := next(filter(is_free, boxes), None)) is not None:
                at = (box.x0 if side == "left" else box.x1, box.y0 + height / 2)
                panel.text(*at, label, ha=side, va="center", fontsize=8.5, transform=panel.transAxes, in_layout=False)
                taken.append(box)
                break
