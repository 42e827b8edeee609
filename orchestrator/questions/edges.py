"""Whether something better than the selection may lie just beyond the values that were tried."""

import numpy as np

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.result import Result
from orchestrator.user.alternatives.parameters import Column
from policies.arrays import Floats, Ints

FEWEST_VALUES = 3  # of two, either is an edge


def edge_notes(result: Result, labels: list[str], parameters: dict[str, Column]) -> list[str]:
    """A note if the selection has the lowest or highest value of a parameter, and the means improve towards it."""
    goal = result.sought
    if result.label is None or result.precision is not None or (goal is not None and goal.is_front):
        return []
    selected, edges = labels.index(result.label), []
    for name, column in parameters.items():
        if column.cells.dtype == bool or column.operands.dtype == object or (goal and name in goal.constraints):
            continue
        values = column.operands[column.places]
        # A grid's column also has the values that `where` left out, so a filter's own boundary is no edge.
        distinct = np.unique(column.operands[~np.isnan(column.operands)])
        if len(distinct) < FEWEST_VALUES or values[selected] not in distinct[[0, -1]]:
            continue
        others = [each for other, each in parameters.items() if other != name]
        inward = [result.alternatives[at] for at in _neighbours(selected, values, others).tolist()]
        if _improve_towards(result.alternatives[selected], inward):
            side = "lowest" if values[selected] == distinct[0] else "highest"
            edges.append(f"{name} = {values[selected]:g} is the {side} tried")
    if not edges:
        return []
    return [
        f"The selection is at the edge of the grid, and the means are still improving there: {', and '.join(edges)}. "
        "If values beyond it are possible, add some. Stored runs are used again, so only the new ones are made."
    ]


def _neighbours(selected: int, values: Floats, others: list[Column]) -> Ints:
    """The two alternatives that are nearest in `values`, of those that agree with `selected` in the `others`."""
    agree = np.isfinite(values) & (values != values[selected])
    for other in others:
        cells = other.cells[other.places]
        agree &= cells == cells[selected]
    places = np.flatnonzero(agree)
    return places[np.argsort(np.abs(values[places] - values[selected]), kind="stable")[:2]]


def _improve_towards(selected: Estimate, inward: list[Estimate]) -> bool:
    """Whether the first is behind the selection, the second further behind, and one of them beyond the noise."""
    if not inward:
        return False
    behind, low, high = np.array([_behind(selected, each) for each in inward], float).T
    is_rising = behind[-1] > behind[0] > 0 and low[-1] > 0
    return bool(is_rising or 0 < low[0] <= high[-1])


def _behind(selected: Estimate, other: Estimate) -> list[float | None]:
    """With its interval. A study with a prior has only the means' own intervals to go by."""
    if other.behind is not None or selected.mean is None or other.mean is None or other.stderr is None:
        return [other.behind, other.behind_low, other.behind_high]
    distance, half_width = abs(other.mean - selected.mean), 2 * float(np.hypot(other.stderr, selected.stderr or 0))
    return [distance, distance - half_width, distance + half_width]
