"""Whether something better than the selection may lie just beyond the values that were tried."""

from dataclasses import astuple

import numpy as np

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.result import Result
from orchestrator.user.alternatives.parameters import Column
from policies.arrays import Floats, Ints
from simulators.constraints import Constraint

FEWEST_VALUES = 3  # of two, either is an edge
Lead = list[float | None]  # over a neighbour, and the ends of its interval


def edge_notes(result: Result, labels: list[str], parameters: dict[str, Column]) -> list[str]:
    """A note if the selection has the lowest or highest value of a parameter, and the means improve towards it.

    If nothing is feasible, it is about the nearest alternative and the limit that it misses.
    """
    goal = result.sought
    if result.precision is not None or (goal is not None and goal.is_front):
        return []
    place, edges = labels.index(result.focus), []
    selected, limits = result.alternatives[place], goal.constraints if goal else {}
    for name, column in parameters.items():
        if column.cells.dtype == bool or column.operands.dtype == object:
            continue
        values = column.operands[column.places]
        # A grid's column also has the values that `where` left out, so a filter's own boundary is no edge.
        distinct = np.unique(column.operands[~np.isnan(column.operands)])
        if len(distinct) < FEWEST_VALUES or values[place] not in distinct[[0, -1]]:
            continue
        others = [each for other, each in parameters.items() if other != name]
        inward = [result.alternatives[at] for at in _neighbours(place, values, others).tolist()]
        if not inward or _is_blocked(selected, inward[0], limits):
            continue
        leads = [_behind(selected, each) if result.label else _further_out(selected, each, limits) for each in inward]
        if _improve_towards(leads):
            side = "lowest" if values[place] == distinct[0] else "highest"
            edges.append(f"{name} = {values[place]:.12g} is the {side} tried")
    if not edges:
        return []
    return [
        f"The {'selection' if result.label else 'nearest'} is at the edge of the grid, and the means are still "
        f"improving there: {', and '.join(edges)}. If values beyond it are possible, add some, or search a range. "
        "Runs that were stored need not be made again."
    ]


def _is_blocked(selected: Estimate, neighbour: Estimate, limits: dict[str, Constraint]) -> bool:
    """Whether one more such step would take an exact output, such as a price, from within its limit to beyond it."""
    for name, limit in limits.items():
        own, before = selected.of_output(name), neighbour.of_output(name).mean
        if own.mean is not None and before is not None and own.low == own.high:
            after = 2 * own.mean - before
            if any(sign * own.mean >= sign * value > sign * after for sign, value in limit.sides()):
                return True
    return False


def _further_out(nearest: Estimate, other: Estimate, limits: dict[str, Constraint]) -> Lead:
    """By how much `other` is further beyond the first limit that `nearest` misses."""
    for name, limit in limits.items():
        own, others = (np.array(astuple(each.of_output(name)), float) for each in (nearest, other))
        for sign in (sign for sign, value in limit.sides() if sign * own[0] < sign * value):
            distance, half_width = sign * (own[0] - others[0]), np.hypot(own[2] - own[1], others[2] - others[1]) / 2
            return [distance, distance - half_width, distance + half_width]
    return [None] * 3


def _neighbours(selected: int, values: Floats, others: list[Column]) -> Ints:
    """The two alternatives that are nearest in `values`, of those that agree with `selected` in the `others`."""
    agree = np.isfinite(values) & (values != values[selected])
    for other in others:
        cells = other.cells[other.places]
        agree &= cells == cells[selected]
    places = np.flatnonzero(agree)
    return places[np.argsort(np.abs(values[places] - values[selected]), kind="stable")[:2]]


def _improve_towards(leads: list[Lead]) -> bool:
    """Whether the first is behind the selection, the second further behind, and one of them beyond the noise."""
    behind, low, high = np.array(leads, float).T
    is_rising = behind[-1] > behind[0] > 0 and low[-1] > 0
    return bool(is_rising or 0 < low[0] <= high[-1])


def _behind(selected: Estimate, other: Estimate) -> Lead:
    """With its interval. A study with a prior has only the means' own intervals to go by."""
    if other.behind is not None or selected.mean is None or other.mean is None or other.stderr is None:
        return [other.behind, other.behind_low, other.behind_high]
    distance, half_width = abs(other.mean - selected.mean), 2 * float(np.hypot(other.stderr, selected.stderr or 0))
    return [distance, distance - half_width, distance + half_width]
