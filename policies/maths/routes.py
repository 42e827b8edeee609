"""The best route through a network, and its closest rivals, with no list of routes.

`links` is (link, tail or head), sorted by tail. Every link leads to a higher node, and lies on a route from node 0 to
the last. A route is worth the sum of its links' values, and larger is better.
"""

import math

import numpy as np

from policies.arrays import Flags, Floats, Ints
from policies.compiled import kernel


@kernel
def _from_start(links: Ints, values: Floats) -> tuple[Floats, Ints]:
    """For each node, the value of the best way to it and the last link of that way."""
    nodes = links[:, 1].max() + 1
    best, last = np.full(nodes, -math.inf), np.zeros(nodes, np.int64)
    best[0] = 0.0
    for link in range(len(links)):
        tail, head = links[link, 0], links[link, 1]
        if best[tail] + values[link] > best[head]:
            best[head], last[head] = best[tail] + values[link], link
    return best, last


@kernel
def _mark_route(links: Ints, last: Ints, on_route: Flags) -> None:
    node = len(last) - 1
    while node > 0:
        on_route[last[node]] = True
        node = links[last[node], 0]


@kernel
def best_routes(links: Ints, values: Floats) -> Flags:
    """Which links each replication's best route takes, from values as (replication, link)."""
    on_route = np.zeros(values.shape, np.bool_)
    for row in range(len(values)):
        _mark_route(links, _from_start(links, values[row])[1], on_route[row])
    return on_route


@kernel
def route_gaps(links: Ints, values: Floats) -> Floats:
    """For each (replication, link), how far apart the best routes with and without it are. It may be infinite."""
    gaps = np.empty(values.shape)
    for row in range(len(values)):
        before, last = _from_start(links, values[row])
        after, on_route = np.full(len(last), -math.inf), np.zeros(len(links), np.bool_)
        after[-1] = 0.0
        _mark_route(links, last, on_route)
        route = np.nonzero(on_route)[0]
        # In node order, a route crosses the tail of each link of the best route once: on that link or a detour.
        detour, next_step = np.full(len(route), math.inf), len(route)
        for link in range(len(links) - 1, -1, -1):
            tail, head = links[link, 0], links[link, 1]
            after[tail] = max(after[tail], values[row, link] + after[head])
            gaps[row, link] = max(before[-1] - (before[tail] + values[row, link] + after[head]), 0.0)
            while next_step > 0 and links[route[next_step - 1], 0] >= tail:
                next_step -= 1
            for step in range(next_step, 0 if on_route[link] else len(route)):
                if links[route[step], 0] >= head:
                    break
                detour[step] = min(detour[step], gaps[row, link])
        for step in range(len(route)):
            gaps[row, route[step]] = detour[step]
    return gaps
