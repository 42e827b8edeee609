"""Alternatives as people give them: a list, a grid of parameters, named ones, or a table's rows."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.data.records import read_records
from orchestrator.data.table import DataFile
from orchestrator.errors import UserError, unknown
from policies.arrays import Floats

LABEL_COLUMNS = ("label", "name")


@dataclass(frozen=True)
class Alternatives:
    labels: list[str]
    values: list[Any]  # what the simulator is given

    def __post_init__(self) -> None:
        if not self.labels:
            raise UserError("there are no alternatives")
        label, count = Counter(self.labels).most_common(1)[0]
        if count > 1:
            raise UserError(f"the alternative '{label}' is given {count} times")

    @classmethod
    def of(cls, given: Any) -> "Alternatives":
        if isinstance(given, cls):
            return given
        if isinstance(given, str | Path | DataFile):
            given = read_records(given if isinstance(given, DataFile) else DataFile(str(given)))
        elif hasattr(given, "columns"):
            given = given.to_dict("records")
        elif isinstance(given, Mapping):
            if not given or not all(isinstance(each, list | tuple | range | np.ndarray) for each in given.values()):
                if not all(isinstance(each, Mapping) for each in given.values()) and any(
                    isinstance(each, list) for each in given.values()
                ):
                    raise UserError("in a grid of alternatives every parameter needs a list, even of one value")
                return cls([str(name) for name in given], list(given.values()))
            limits.enforce("alternatives", math.prod(map(len, given.values())), limits.ALTERNATIVES)
            given = [
                dict(zip(given, values, strict=True)) for values in itertools.product(*map(_listed, given.values()))
            ]
        if not isinstance(given, Iterable):
            raise UserError(f"alternatives must be a list, a grid of parameters or a table, not {given!r}")
        values = _listed(given)
        return cls([_label(value) for value in values], values)

    def index(self, alternative: Any) -> int:
        """By value or, failing that, by label."""
        for matches in (lambda value: value is alternative, lambda value: _equal(value, alternative)):
            for place, value in enumerate(self.values):
                if matches(value):
                    return place
        if _label(alternative) not in self.labels:
            raise unknown("alternative", alternative, self.labels)
        return self.labels.index(_label(alternative))

    def label_of(self, alternative: Any) -> str:
        return self.labels[self.index(alternative)]

    @property
    def coordinates(self) -> Floats | None:
        """The numeric parameters, if they alone tell the alternatives apart."""
        rows = [
            dict(value)
            if isinstance(value, Mapping)
            else dict(enumerate(value))
            if isinstance(value, tuple | list)
            else {0: value}
            for value in self.values
        ]
        numeric = [key for key in rows[0] if all(isinstance(row.get(key), Real) for row in rows)]
        places = np.array([[row[key] for key in numeric] for row in rows], float)
        distinct = numeric and np.isfinite(places).all() and len(np.unique(places, axis=0)) == len(rows)
        return places if distinct else None


def _listed(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, Sized):
        limits.enforce("alternatives", len(values), limits.ALTERNATIVES)
    if isinstance(values, set | frozenset):
        return sorted(values, key=str)  # a set's own order changes from one process to the next
    listed = (
        values.tolist() if isinstance(values, np.ndarray) else list(itertools.islice(values, limits.ALTERNATIVES + 1))
    )
    limits.enforce("alternatives", len(listed), limits.ALTERNATIVES)
    return listed


def _equal(first: Any, second: Any) -> bool:
    return (
        np.array_equal(first, second)
        if isinstance(first, np.ndarray) or isinstance(second, np.ndarray)
        else first == second
    )


def _label(value: Any) -> str:
    if not isinstance(value, Mapping):
        return getattr(value, "__name__", None) or str(value)
    named = [item for key, item in value.items() if str(key).casefold() in LABEL_COLUMNS]
    return str(named[0]) if named else ", ".join(f"{key}={item}" for key, item in value.items())
