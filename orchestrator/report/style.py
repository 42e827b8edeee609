"""How figures look. Policies differ in colour, marker and dashes together, so figures work in greyscale too."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

RC: Any = {
    "text.parse_math": False,  # a dollar sign in a label is a dollar sign
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
# Okabe and Ito's (2008) colours for colour-blind readers, with Tol's wine for their yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#222222", "#882255")
BLUE, RED, GREEN, AMBER = COLOURS[:4]
GREY = "#8b95a1"
REFERENCE_LINE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}  # marks a limit or a target
LEAD_WIDTH = 5.6  # inches. A figure of this width fits beside a study's answer, and can still be read on a phone
MARKERS = "os^DvP*Xh<>pd"
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (2, 2)))
# A number picks the colour, marker and dashes. Policies that are often compared get different colours.
DEFAULT_LOOKS = {
    "kg": 0, "ocba": 1, "mkg": 2, "max_variance": 3, "nkg": 4, "mwkg": 5, "equal": 6, "mawkg": 7,
    "online_kg": 8, "ocba_ll": 9, "interval_estimation": 10, "lls": 11, "boltzmann": 12, "exploit": 13, "explore": 14,
    "expected_worst_kg": 37, "gittins": 15, "correlated_kg": 18, "kg_star": 19, "epsilon_greedy": 20, "rkg": 21,
    "srsi": 16, "srsi_plus": 25, "srsi_m": 26, "srsi_v": 27, "naive_mc": 22, "robust_ocba": 24,
    "race": 44, "kn": 23, "thompson": 28, "top_two_thompson": 29, "sequential_halving": 31, "ucb_e": 35,
    "trust_region": 40, "cma_es": 33, "random_search": 30,
}  # fmt: skip

Looks = dict[str, dict[str, Any]]


def looks(policies: Iterable[str]) -> Looks:
    numbers = {policy: DEFAULT_LOOKS.get(policy, -1) for policy in policies}
    for policy in [policy for policy, number in numbers.items() if number < 0]:
        taken = [number % len(COLOURS) for number in numbers.values() if number >= 0]
        least_used = min(range(len(COLOURS)), key=taken.count)
        free = itertools.count(least_used, len(COLOURS))
        numbers[policy] = next(number for number in free if number not in numbers.values())
    return {
        policy: {
            "color": COLOURS[number % len(COLOURS)],
            "marker": MARKERS[number % len(MARKERS)],
            "linestyle": DASHES[number % len(DASHES)],
            "markersize": 4.5,
            "linewidth": 1.5,
        }
        for policy, number in numbers.items()
    }


def shortened(label: str, width: int = 44) -> str:
    return label if len(label) <= width else f"{label[: width // 2]}…{label[-(width // 2 - 1) :]}"


def panels(titles: Sequence[str], legend: Looks | None = None, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    """A grid with a panel for each title, and one legend below."""
    columns = min(len(titles), 2 if len(titles) == 4 else 3)
    rows, width = math.ceil(len(titles) / columns), 7.0 if columns == 1 else 10.4
    labels = [shortened(label) for label in legend or {}]
    per_row = max(int(width / (0.75 + 0.075 * max(map(len, labels), default=0))), 1)
    legend_rows = math.ceil(len(labels) / per_row)
    figure = Figure((width, height * (rows + 0.2 * (columns == 1)) + 0.22 * legend_rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(textwrap.fill(shortened(title, 120), 110 // columns), loc="left")
    if legend:
        lines = [Line2D([], [], **look) for look in legend.values()]
        figure.legend(
            lines, labels, loc="outside lower center", ncols=math.ceil(len(labels) / legend_rows), handlelength=3
        )
    return figure, axes


def log_axis(panel: Axes, which: str = "y") -> None:
    """Make an axis logarithmic, with plain numbers as labels, since Matplotlib's own need mathtext, which is off."""
    getattr(panel, f"set_{which}scale")("log")
    axis = getattr(panel, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
