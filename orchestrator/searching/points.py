"""The points of a search, as a list of alternatives that grows."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.alternatives.parameters import Column, columns_of
from orchestrator.user.alternatives.ranges import Ranges
from policies.arrays import Floats, Ints

SENT_AT_FIRST = 100  # points that every worker gets, for its looks for leaks


class _Rows(Sequence[dict[str, Any]]):
    """Each alternative is made from its row of values when it is asked for. A worker has some rows beyond `length`."""

    def __init__(self, ranges: Ranges, rows: dict[int, Floats]) -> None:
        self.ranges, self.rows, self.length = ranges, rows, len(rows)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[each] for each in range(self.length)[place]]
        if place not in self.rows:
            raise IndexError(place)
        return self.ranges.alternative(self.rows[place])

    def __reduce__(self) -> tuple[Any, ...]:
        return _Rows, (replace(self.ranges, where=None), dict(itertools.islice(self.rows.items(), SENT_AT_FIRST)))


class Points(Alternatives):
    """A point keeps the place that it was first given."""

    values: _Rows
    are_searched = True

    def __init__(self, ranges: Ranges, first: Floats) -> None:
        self.name, self.grid, self.values = None, None, _Rows(ranges, {})
        self._places_of_rows: dict[bytes, int] = {}
        self.add(first)

    def add(self, values: Floats) -> Ints:
        """The place of each row, which is a new one unless the row is listed."""
        places = [self._places_of_rows.setdefault(row.tobytes(), len(self._places_of_rows)) for row in values]
        self.values.rows.update(zip(places, values, strict=True))
        self.values.length = len(self.values.rows)
        return np.array(places, np.int64)

    def news(self, places: Ints) -> tuple[Ints, Floats]:
        return places, np.array([self.values.rows[place] for place in places.tolist()])

    def learn(self, news: tuple[Ints, Floats]) -> None:
        self.values.rows.update(zip(news[0].tolist(), news[1], strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("name", "grid", "values")}

    @property
    def labels(self) -> list[str]:  # type: ignore[override]
        return list(map(self.values.ranges.label, self.values))

    def label_at(self, place: int) -> str:
        return self.values.ranges.label(self.values[place])

    @property
    def parameters(self) -> dict[str, Column]:  # type: ignore[override]
        return columns_of(self.values)

    @property
    def keys(self) -> dict[str, bool]:
        return dict.fromkeys(self.values.ranges.parameters, True)

    @property
    def axes(self) -> dict[Any, list[Any]]:
        return {name: each.samples() for name, each in self.values.ranges.parameters.items()}

    @property
    def examples(self) -> list[Any]:
        """Between them they have every choice. They are never run, so `where` need not allow them."""
        axes = self.axes
        count = min(max(map(len, axes.values())), 100)
        return [{name: own[at % len(own)] for name, own in axes.items()} for at in range(count)]
