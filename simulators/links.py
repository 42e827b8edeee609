"""A list of links, and the part of it that lies on routes between two nodes."""

import graphlib
import heapq
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.checks import require


@dataclass(frozen=True, eq=False)
class Links:
    """Directed links, each from its tail to its head. `mean` is the prior mean of its travel time."""

    tails: list[str]
    heads: list[str]
    mean: Floats
    sd: Floats | None = None  # the prior's standard deviation
    truth: Floats | None = None

    @classmethod
    def city(cls, rows: int, columns: int) -> "Links":
        """A grid of one-way streets, east and south. Every fourth is an avenue, a fifth quicker than the rest."""
        east = [((row, at), (row, at + 1), row) for row in range(rows) for at in range(columns - 1)]
        south = [((at, column), (at + 1, column), column) for column in range(columns) for at in range(rows - 1)]
        tails, heads, streets = zip(*east, *south, strict=True)
        names = ([f"{row + 1}/{column + 1}" for row, column in nodes] for nodes in (tails, heads))
        return cls(next(names), next(names), np.where(np.array(streets) % 4 == 2, 1.6, 2.0))

    def taken(self, places: list[int]) -> "Links":
        numbers = (None if values is None else values[places] for values in (self.sd, self.truth))
        return Links([self.tails[at] for at in places], [self.heads[at] for at in places], self.mean[places], *numbers)

    def both_ways(self) -> "Links":
        twice = self.taken(2 * list(range(len(self.mean))))
        return replace(twice, tails=self.tails + self.heads, heads=self.heads + self.tails)

    def terminal(self, key: str, given: str | None) -> str:
        """The start or the end: as given, or else the only node that no link enters, or leaves."""
        own, other = (self.tails, self.heads) if key == "start" else (self.heads, self.tails)
        if given is not None:
            require(given in own or given in other, f"{key} {given} is not a node. The first are {', '.join(own[:3])}")
            return given
        require(len(found := set(own) - set(other)) == 1, f"{key} is needed: the node where the route {key}s")
        return found.pop()

    def toward(self, end: str) -> "Links":
        """The links that lead nearer to `end`, by their means. They form no cycle."""
        order = _reached(end, self.heads, self.tails, self.mean)
        ends = zip(self.tails, self.heads, strict=True)
        return self.taken([at for at, (tail, head) in enumerate(ends) if order.get(tail, -1) > order.get(head, np.inf)])

    def between(self, start: str, end: str) -> tuple["Links", Ints]:
        """The links on some route, sorted by tail, and their ends as node numbers in topological order."""
        ends = list(zip(self.tails, self.heads, strict=True))
        useful = self.taken([at for at, (tail, head) in enumerate(ends) if tail not in (end, head) and head != start])
        ahead = _reached(start, useful.tails, useful.heads, useful.mean)
        require(start != end and end in ahead, f"no route leads from {start} to {end}")
        behind = _reached(end, useful.heads, useful.tails, useful.mean)
        ends = list(zip(useful.tails, useful.heads, strict=True))
        kept = [at for at, (tail, head) in enumerate(ends) if tail in ahead and head in behind]
        sorter = graphlib.TopologicalSorter[str]()
        for at in kept:
            sorter.add(useful.heads[at], useful.tails[at])
        try:
            number = {node: place for place, node in enumerate(sorter.static_order())}
        except graphlib.CycleError as error:
            cycle = " → ".join(error.args[1][:8]) + (" ..." if len(error.args[1]) > 8 else "")
            raise ValueError(
                f"the links form a cycle ({cycle}). Set toward_end=true to keep only those that lead nearer to the end"
            ) from None
        kept.sort(key=lambda at: number[useful.tails[at]])
        return useful.taken(kept), np.array([[number[node] for node in ends[at]] for at in kept], np.int64)


def _reached(origin: str, tails: list[str], heads: list[str], lengths: Floats) -> dict[str, int]:
    """The nodes that can be reached, numbered by their distance (Dijkstra)."""
    onward = defaultdict(list)
    for tail, head, length in zip(tails, heads, lengths.tolist(), strict=True):
        onward[tail].append((length, head))
    order: dict[str, int] = {}
    waiting = [(0.0, origin)]
    while waiting:
        distance, node = heapq.heappop(waiting)
        if node not in order:
            order[node] = len(order)
            for length, head in onward[node]:
                heapq.heappush(waiting, (distance + length, head))
    return order
