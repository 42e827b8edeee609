"""Which of a search's points are run again on fresh numbers."""

from collections.abc import Iterable

import numpy as np

from policies.arrays import Floats
from policies.search.search import Search
from policies.search.space import Space

APART = 0.05  # of a range: an earlier favourite that is nearer than this to a finalist would add only a near tie
MOST_EARLIER = 2
AROUND = (-0.05, 0.05, -0.15, 0.15)  # of a range


def winner_of(search: Search) -> Floats:
    """The values of the solver's recommendation or, if that has failed, of the nearest point that has not."""
    if search.can_run(search.best[None])[0]:
        return search.space.to_values(search.best)
    points = search.trace().points
    points = points[search.can_run(points)]
    nearest = points[np.argmin(np.abs(points - search.best).sum(axis=1))] if len(points) else search.best
    return search.space.to_values(nearest)


def finalists(search: Search, start: Floats | None) -> list[Floats]:
    """Rows of values, the most needed first: the winner, the start, the solver's rivals and its earlier favourites.

    There are at least two if the search has tried two.
    """
    space, trace = search.space, search.trace()
    found = distinct([*with_start(winner_of(search), start, space), *space.to_values(search.rivals)])
    earlier = trace.bests[:0:-1]
    found += _apart(space, found, earlier[search.can_run(earlier)], MOST_EARLIER)
    if len(found) < 2:
        latest = trace.points[::-1][search.can_run(trace.points[::-1])]
        found += _apart(space, found, latest, 1) or distinct([*found, *space.to_values(latest[:100])])[1:2]
    return found


def around(values: Floats, space: Space) -> list[Floats]:
    """The allowed rows a little way along each axis, near and then further. Limited data could favour one of them."""
    ordered = np.eye(space.dimensions)[[not axis.is_choice for axis in space.axes]]
    points = space.to_points(values) + np.concatenate([step * ordered for step in AROUND])
    return [*space.neighbours(values), *space.to_values(points[space.allows(points)])]


def with_start(winner: Floats, start: Floats | None, space: Space) -> list[Floats]:
    """The winner, and then the start. A winner that is the start but for rounding is the start."""
    if start is None:
        return [winner]
    return [start] if np.array_equal(space.to_values(space.to_points(start)), winner) else [winner, start]


def distinct(rows: Iterable[Floats]) -> list[Floats]:
    return list({row.tobytes(): row for row in rows}.values())


def _apart(space: Space, found: list[Floats], points: Floats, most: int) -> list[Floats]:
    """The values of the first few `points` that differ clearly from those `found`, and from each other."""
    added: list[Floats] = []
    for point in space.to_points(np.array(found)):
        points = points[np.abs(points - point).max(axis=1) >= APART]
    while len(points) and len(added) < most:
        added.append(space.to_values(points[0]))
        points = points[np.abs(points - points[0]).max(axis=1) >= APART]
    return added
