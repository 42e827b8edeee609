"""Every combination of some parameters' values, or those that pass a filter, each made only when it is asked for."""

import itertools
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.errors import UserError
from orchestrator.user.alternatives.condition import Condition
from orchestrator.user.alternatives.matching import exact_place, is_number, near_place, plain, setting_text, text_of
from policies.arrays import Floats, Ints

COMBINATIONS = 50_000_000  # before the filter
SETTINGS = 100_000_000  # each alternative's place on each axis is kept


class Grid(Sequence[dict[Any, Any]]):
    """The last parameter changes fastest. `axes` has each parameter's values, and `positions` indexes them."""

    def __init__(self, axes: dict[Any, list[Any]], where: str | Callable[..., Any] | None = None) -> None:
        self.axes, self.shape = axes, tuple(map(len, axes.values()))
        self._size = math.prod(self.shape)
        self.packed_filter: bytes | None = None  # a bit for each combination, compressed
        if where is not None and self._size:
            limits.enforce("combinations before the filter", self._size, COMBINATIONS)
            passed = Condition(where, axes).of_grid(list(axes.values()), limits.ALTERNATIVES)
            if not passed.any():
                raise UserError("where: no combination of the grid passes it")
            self.packed_filter, self._size = zlib.compress(np.packbits(passed).tobytes()), int(passed.sum())
        limits.enforce("alternatives", self._size, limits.ALTERNATIVES)
        limits.enforce("alternatives times the grid's parameters", self._size * len(axes), SETTINGS)

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("axes", "shape", "_size", "packed_filter")}

    def _mask(self) -> np.ndarray:
        assert self.packed_filter is not None
        return np.unpackbits(np.frombuffer(zlib.decompress(self.packed_filter), np.uint8))

    @cached_property
    def _kept(self) -> Ints:
        """Each alternative's number among all combinations."""
        return np.arange(self._size) if self.packed_filter is None else np.flatnonzero(self._mask())

    @cached_property
    def _strides(self) -> list[tuple[Any, list[Any], int, int]]:
        return [
            (name, values, math.prod(self.shape[at + 1 :]), len(values))
            for at, (name, values) in enumerate(self.axes.items())
        ]

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[each] for each in range(self._size)[place]]
        number = range(self._size)[place] if self.packed_filter is None else self._kept.item(place)
        return {name: values[number // stride % count] for name, values, stride, count in self._strides}

    def __iter__(self) -> Iterator[dict[Any, Any]]:
        return (dict(zip(self.axes, row, strict=True)) for row in self.rows(self.axes.values()))

    def rows(self, axes: Iterable[list[Any]]) -> Iterator[tuple[Any, ...]]:
        """For each alternative, its entry of each of these lists, which have the lengths of the grid's axes."""
        rows = itertools.product(*axes)
        return rows if self.packed_filter is None else itertools.compress(rows, self._mask().tobytes())

    @property
    def positions(self) -> Ints:
        """Each alternative's index on each axis, as an (alternative, parameter) array."""
        return np.column_stack(np.unravel_index(self._kept, self.shape))

    def _texts(self) -> list[list[str]]:
        return [[setting_text(name, value) for value in values] for name, values in self.axes.items()]

    def _naming_axis(self) -> int | None:
        return next((at for at, name in enumerate(self.axes) if str(name).casefold() in LABEL_COLUMNS), None)

    def labels(self) -> list[str]:
        if (at := self._naming_axis()) is not None:
            return [text_of(row[at]) for row in self.rows(self.axes.values())]
        return list(map(", ".join, self.rows(self._texts())))

    @property
    def surely_distinct(self) -> bool:
        """Whether the axes alone show that no two labels are the same."""
        return self._naming_axis() is None and all(len(set(texts)) == len(texts) for texts in self._texts())

    @property
    def coordinates(self) -> Floats | None:
        """The numeric parameters, if they alone tell the alternatives apart."""
        columns, distinct = [], True
        for values, positions in zip(self.axes.values(), np.unravel_index(self._kept, self.shape), strict=True):
            used = [values[at] for at in np.flatnonzero(np.bincount(positions))]
            if all(map(is_number, used)):
                columns.append(np.array([each if is_number(each) else 0 for each in values], float)[positions])
                distinct &= len(set(map(float, used))) == len(used)
            else:
                distinct &= len(used) == 1
        if not columns or not np.isfinite(places := np.column_stack(columns)).all():
            return None
        return places if distinct or len(np.unique(places, axis=0)) == self._size else None

    def place_of(self, given: Any) -> int | None:
        """An alternative's index, from its parameters by name or in order. Those with one value may be left out."""
        given, varying = plain(given), [name for name, values in self.axes.items() if len(values) > 1]
        if isinstance(given, Mapping):
            return self._place_of_row(given)
        rows = [given, [given]] if isinstance(given, list) else [[given]]
        for row, names in itertools.product(rows, (list(self.axes), varying)):
            if len(row) == len(names) and (place := self._place_of_row(dict(zip(names, row, strict=True)))) is not None:
                return place
        return None

    def _place_of_row(self, row: Mapping[Any, Any]) -> int | None:
        number = 0
        for name, values, stride, count in self._strides:
            if name in row:
                at = exact_place(values, row[name])
                if at is None and (at := near_place(values, row[name])) is None:
                    return None
                number += at * stride
            elif count > 1:
                return None
        place = int(np.searchsorted(self._kept, number))
        return place if place < self._size and self._kept[place] == number else None
