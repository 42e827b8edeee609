"""The alternatives' parameters, as columns with a value for each alternative."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from orchestrator.user.alternatives.matching import is_number, label_for, plain
from policies.arrays import Ints

LONGEST_CELL = 200  # characters
RAREST_NAME = 0.01  # a name that a smaller share of the alternatives have would make a huge table of blanks


@dataclass(frozen=True, eq=False)
class Column:
    """One parameter. Alternative `x` has the value `values[places[x]]`, or None if it lacks the parameter."""

    values: Sequence[Any]
    places: Ints

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Column":
        """From each alternative's value."""
        return cls(values, np.arange(len(values)))

    @cached_property
    def operands(self) -> np.ndarray:
        """The `values` for a formula: floats if all are numbers, and else objects."""
        if all(is_number(each) or isinstance(each, Decimal | np.bool_) for each in self.values):
            return np.array(self.values, float)
        return self.objects

    @cached_property
    def objects(self) -> np.ndarray:
        """The `values` as they are."""
        return np.fromiter(self.values, object, len(self.values))

    @cached_property
    def cells(self) -> np.ndarray:
        """The `values` as JSON and a table can hold them. Only an array of objects can have None."""
        cells = list(map(_cell, self.values))
        is_numeric = set(map(type, cells)) in ({int}, {float}, {bool})
        return np.array(cells, None if is_numeric else object)


def _cell(value: Any) -> float | int | bool | str | None:
    value = value.item() if isinstance(value, np.bool_) else value
    if value is None or isinstance(value, bool):
        return value
    if type(value) is int or (isinstance(value, Integral) and is_number(value)):
        return int(value) if abs(int(value)) < 2**63 else label_for(value)
    if (type(value) is float or is_number(value)) and not math.isinf(value):
        return None if math.isnan(value) else float(value)
    return label_for(value)[:LONGEST_CELL]


def columns_of(alternatives: Sequence[Any]) -> dict[str, Column]:
    """The named parameters of alternatives that are dictionaries, dataclasses, named tuples or rows."""
    if set(map(type, alternatives)) <= {int, float, str, tuple, list}:
        return {}
    rows = [each if type(each) is dict else _as_row(each) for each in alternatives]
    counts = Counter(itertools.chain.from_iterable(rows))
    names = [name for name, count in counts.items() if isinstance(name, str) and count >= RAREST_NAME * len(rows)]
    return {name: Column.of([row.get(name) for row in rows]) for name in names}


def _as_row(alternative: Any) -> Mapping[Any, Any]:
    row = None if isinstance(alternative, range | type) else plain(alternative)
    return row if isinstance(row, Mapping) else {}
