"""A search's figures: its progress, the objective along each parameter, and where it looked."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.search_views import Band, ParameterView, SearchViews
from orchestrator.report.interval_figures import FAR, short_labels
from orchestrator.report.style import AMBER, BLUE, GREY, LEAD_WIDTH, RED, log_axis, shortened
from policies.arrays import Floats

FULL_WIDTH = 11.2  # inches
WIDE_RATIO = 30  # of the largest value to the least, beyond which progress is drawn on a log scale
MOST_TICKS = 8  # on an axis of items
SELECTED: dict[str, Any] = {"marker": "D", "color": BLUE, "markersize": 6, "linestyle": "", "zorder": 4}
START: dict[str, Any] = {"marker": "s", "color": AMBER, "markersize": 6, "linestyle": "", "zorder": 4}
TRIED: dict[str, Any] = {"marker": "o", "color": GREY, "markeredgewidth": 0, "linestyle": ""}
FAILED: dict[str, Any] = {"marker": "x", "color": RED, "markersize": 4, "linestyle": "", "zorder": 3}
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.15, "linewidth": 0}


def progress(curve: Band, quantity: str, fresh: dict[str, tuple[float, Estimate]]) -> Figure:
    """`fresh` has, by role, where to draw an estimate from fresh numbers. Those are a check on the curve."""
    figure = Figure((LEAD_WIDTH, 3.1), layout="constrained")
    panel, values = figure.add_subplot(), list(curve.means)
    panel.plot(curve.places, curve.means, color=BLUE, drawstyle="steps-post", label="best so far")
    panel.fill_between(curve.places, curve.lows, curve.highs, step="post", **BAND)
    reach = FAR * (max(curve.highs) - min(curve.lows))  # a start that blew up would flatten the curve
    for name, (place, own) in fresh.items():
        look = START if name == "start" else SELECTED
        if own.mean is not None and (look is SELECTED or abs(own.mean - curve.means[0]) <= reach):
            ends = [end for end in (own.low, own.high) if end is not None]
            panel.plot([place] * len(ends), ends, color=look["color"], linewidth=2)
            panel.plot(place, own.mean, label=f"{name}, run afresh", **look)
            values += [own.mean, *ends]
    values += [float(np.median(ends)) for ends in (curve.lows, curve.highs)]
    if min(curve.lows) > 0 and 0 < WIDE_RATIO * min(values) < max(values):
        panel.set_ylim(min(values) / 1.4, max(values) * 1.4)
        log_axis(panel)
    else:
        panel.set_ylim(_padded(min(values), max(values), 0.08))
        panel.ticklabel_format(axis="y", useOffset=False)
    _count_runs(panel.xaxis, 5)
    panel.set_xlim(_padded(0, curve.places[-1], 0.04))
    panel.set(xlabel="runs of the search", ylabel=quantity)
    figure.legend(loc="outside upper center", ncols=3, fontsize=8.5, handlelength=1.4, columnspacing=1.2)
    return figure


def profiles(parameters: list[ParameterView], quantity: str) -> Figure:
    figure, axes = _grid(parameters, 2.0 if len(parameters) <= 12 else 1.6, 0.5)
    limits = _shared_limits([each.profile for each in parameters if each.profile])
    for panel, each in zip(axes, parameters, strict=True):
        panel.axhline(0, color=GREY, linewidth=0.8)
        if each.is_choice:
            _choice_profile(panel, each)
        else:
            _ordered_profile(panel, each)
        if each.profile is None:
            panel.text(0.5, 0.8, "too few runs", transform=panel.transAxes, ha="center", color="#525d6a")
        panel.set_ylim(limits)
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.tick_params(labelleft=axes.index(panel) % _columns(len(axes)) == 0)
    figure.supylabel(quantity, fontsize=9.5, ma="center")
    return figure


def _ordered_profile(panel: Axes, parameter: ParameterView) -> None:
    if curve := parameter.profile:
        marker = "o" if parameter.step and len(curve.places) <= 2 * MOST_TICKS else ""
        panel.plot(curve.places, curve.means, color=BLUE, marker=marker, markersize=3)
        panel.fill_between(curve.places, curve.lows, curve.highs, **BAND)
    panel.plot(parameter.selected, 0, **SELECTED)
    _scale(panel, "x", parameter)


def _choice_profile(panel: Axes, parameter: ParameterView) -> None:
    curve = parameter.profile or Band([parameter.selected], [0.0], [0.0], [0.0])
    count = len(curve.places)
    panel.vlines(range(count), curve.lows, curve.highs, color=BLUE, alpha=0.3, linewidth=4)
    panel.plot(curve.means, "o", color=BLUE, markersize=4)
    panel.plot(curve.places.index(parameter.selected), 0, **SELECTED)
    labels = short_labels([parameter.items[int(place)] for place in curve.places], 14)
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    panel.set_xticks(range(count), labels, **slant if count * max(map(len, labels)) > 24 else {})
    panel.set_xlim(-0.5, count - 0.5)


def _shared_limits(curves: list[Band]) -> tuple[float, float]:
    """Room for the curves, but not for a steep end or the widest part of a band, which would flatten the rest."""
    ends = [0.0]
    for curve in curves:
        reach = 2 * float(np.quantile(np.abs(curve.means), 0.8))
        ends += [max(min(curve.means), -reach), min(max(curve.means), reach)]
        ends += [float(np.median(curve.lows)), float(np.median(curve.highs))]
    return _padded(min(ends), max(ends), 0.1)


def looked(views: SearchViews, role: str) -> Figure:
    """`role` is what the point that the search ended on is called."""
    figure, axes = _grid(views.parameters, 1.9 if len(views.parameters) <= 12 else 1.25, 0.7)
    runs, failed = np.array(views.runs), np.array(views.failed)
    size = float(np.clip(70 / math.sqrt(len(runs)), 2, 5))
    for place, (panel, each) in enumerate(zip(axes, views.parameters, strict=True)):
        tried = _spread_out(each)
        panel.plot(runs[~failed], tried[~failed], alpha=0.6, markersize=size, rasterized=True, **TRIED)
        panel.plot(runs[failed], tried[failed], **FAILED)
        panel.axhline(each.selected, color=BLUE, linewidth=0.8)
        panel.plot(0, each.start, **START)
        panel.plot(views.count, each.selected, **SELECTED)
        _scale(panel, "y", each)
        _count_runs(panel.xaxis, 3)
        if place >= len(axes) - _columns(len(axes)):
            panel.set_xlabel("run")
        else:
            panel.tick_params(labelbottom=False)
    looks = {"start": START, "tried": TRIED, role: SELECTED}
    looks |= {"failed": FAILED} if failed.any() else {}
    lines = [Line2D([], [], **look) for look in looks.values()]
    figure.legend(lines, list(looks), loc="outside lower center", ncols=len(looks))
    return figure


def _spread_out(parameter: ParameterView) -> Floats:
    """The tried values, shaken a little where they have few levels, so that a crowd shows as one."""
    tried = np.array(parameter.tried)
    if parameter.is_log or parameter.high - parameter.low > 30 * parameter.step:
        return tried
    return tried + parameter.step * np.random.default_rng(0).uniform(-0.2, 0.2, len(tried))


def _columns(count: int) -> int:
    most = 3 if count in (5, 6, 9) else 4 if count <= 12 else 5
    return min(count, most)


def _grid(parameters: list[ParameterView], row_height: float, margin: float) -> tuple[Figure, list[Axes]]:
    columns = _columns(len(parameters))
    rows, width = math.ceil(len(parameters) / columns), min(FULL_WIDTH, 2.0 + 3.6 * columns)
    figure = Figure((width, margin + row_height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(parameters))]
    names = short_labels([each.name for each in parameters], int(9.5 * width / columns))
    for panel, name in zip(axes, names, strict=True):
        panel.set_title(name, loc="left", y=1)  # a fixed height saves measuring every panel
        panel.tick_params(labelsize=8.5)
    return figure, axes


def _scale(panel: Axes, which: str, parameter: ParameterView) -> None:
    """Make an axis span the parameter's whole range, in its own units."""
    axis, low, high = getattr(panel, f"{which}axis"), parameter.low, parameter.high
    if parameter.is_log:
        limits = tuple(np.exp(_padded(math.log(low), math.log(high), 0.06)))
        panel.set(**{f"{which}scale": "log", f"{which}lim": limits})
        axis.set_minor_locator(NullLocator())
    else:
        panel.set(**{f"{which}lim": _padded(low, high, max(0.06, 0.4 * parameter.step / (high - low)))})
    if parameter.items:
        wanted = np.linspace(0, high, MOST_TICKS if which == "y" else 5)
        places = sorted({min(parameter.items, key=lambda place: abs(place - each)) for each in wanted})
        axis.set_ticks(places, short_labels([parameter.items[place] for place in places], 14))
        return
    is_whole = bool(parameter.step) and not (parameter.step % 1 or low % 1)
    is_wide = parameter.is_log and high >= WIDE_RATIO * low
    locator = LogLocator(numticks=4) if is_wide else MaxNLocator(4, steps=[1, 2, 5, 10], integer=is_whole)
    ticks = [
        tick for tick in locator.tick_values(low, high) if abs(np.clip(tick, low, high) - tick) <= 1e-9 * abs(tick)
    ]
    ticks = ticks if len(ticks) > 1 else [low, high]
    axis.set_ticks(ticks, [shortened(f"{tick + 0.0:,.13g}", 20) for tick in ticks])


def _count_runs(axis: Axis, most: int) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True))
    axis.set_major_formatter("{x:,.0f}")


def _padded(low: float, high: float, share: float) -> tuple[float, float]:
    margin = share * (high - low or abs(high) or 1.0)
    return low - margin, high + margin
