"""Alternatives as people give them: a list, a grid of parameters, named ones, or a table's rows."""

import hashlib
import itertools
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, MappingView, MutableSequence, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.console import say
from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.data.sizes import bounded
from orchestrator.data.source import as_data_file
from orchestrator.errors import UserError, unknown
from orchestrator.user.alternatives.grid import COMBINATIONS, Grid
from orchestrator.user.alternatives.matching import (
    check_size,
    equal,
    exact_place,
    is_number,
    label_for,
    near_place,
    plain,
    text_of,
)
from orchestrator.user.alternatives.parameters import Column, columns_of
from policies.arrays import Floats, Ints

FILTER = "where"
MOST_SEARCHED = 1000  # in a longer list, an alternative is looked up by its label first
MOST_SPELLED_OUT = 100_000  # a larger grid is known by its axes in the keys of stored results


class Alternatives:
    warnings: Sequence[str] = ()  # about the way in which they were written
    are_searched = False  # whether a search came upon them, so that no config lists them

    def __init__(self, labels: list[str] | None, values: Sequence[Any], name: str | None = None) -> None:
        """Without `labels`, they are made from the values. If those are bare values, `name` may say of what."""
        self.name = name
        self.values = values  # what the simulator is given
        self.grid = values if isinstance(values, Grid) else None
        if labels is not None:
            self.labels = labels
        if not (values if labels is None else labels):
            raise UserError("there are no alternatives")
        if self.grid is None or not self.grid.surely_distinct:
            label, count = Counter(self.labels).most_common(1)[0]
            if count > 1:
                raise UserError(f"the alternative '{label}' is given {count} times")

    @classmethod
    def of(cls, given: Any) -> "Alternatives":
        if isinstance(given, cls):
            return given
        if source := as_data_file(given):
            from orchestrator.data.records import read_records  # Arrow is slow to import

            given = read_records(source)
        elif hasattr(given, "columns"):
            given = bounded("alternatives", given, limits.ALTERNATIVES, limits.VALUES).to_dict("records")
        elif isinstance(given, Mapping):
            grid = _as_grid(bounded("alternatives", given, limits.ALTERNATIVES))
            if grid is None:
                return cls(list(map(text_of, given)), as_list(given.values()))
            return cls(None, grid)._warned_of({name: own for name, own in given.items() if looks_like_a_range(own)})
        if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
            raise UserError(f"alternatives must be a list, a grid of parameters or a table, not {given!r}")
        # Whole numbers are as likely to be so many designs.
        is_suspect = looks_like_a_range(given) and not all(isinstance(each, Integral) for each in given)
        return cls(None, as_list(given))._warned_of({"the alternative": given} if is_suspect else {})

    def _warned_of(self, tuples: dict[Any, Any]) -> "Alternatives":
        """Users of other tools write a range as a tuple, and would take the better end for the best in between."""
        self.warnings = [
            f"Only the values {' and '.join(map(str, own))} of {name} are tried: a tuple is no range here. "
            f"For more, write {_between(*own[:2])}, or search the range with orchestrator.search. "
            f"For only those, write [{', '.join(map(str, own))}]."
            for name, own in tuples.items()
        ]
        for warning in self.warnings:
            say(f"Warning: {warning}")
        return self

    @cached_property
    def labels(self) -> list[str]:
        return self.grid.labels() if self.grid else list(map(label_for, self.values))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def axes(self) -> dict[Any, list[Any]] | None:
        """Values of each parameter that stand for all the alternatives, if these are their combinations."""
        return None if self.grid is None else self.grid.axes

    @property
    def examples(self) -> list[Any]:
        """A few that stand for all."""
        return list(self.values[:100])

    def news(self, places: Ints) -> Any:
        """What a worker must `learn` before it runs these. That is nothing, unless the list grows as a study runs."""

    def learn(self, news: Any) -> None:
        """Take in the `news` of the list in the driver."""

    def __getstate__(self) -> dict[str, Any]:
        kept = ("values", "grid", "name", "are_searched", *([] if self.grid else ["labels"]))
        return {name: value for name, value in vars(self).items() if name in kept}

    def extended(self, value: Any, label: str | None) -> "Alternatives":
        """A copy with one more alternative, which may also be given as a row of values, or as `{name: value}`."""
        check_size(value)
        names, given = list(self.keys), plain(value)
        is_named = self.grid is None and self.labels[0] != label_for(self.values[0])
        if is_named and label is None and isinstance(given, Mapping) and len(given) == 1 and not given.keys() & names:
            ((name, value),) = given.items()
            return self.extended(value, text_of(name))
        if names and isinstance(given, Mapping):
            value = {name: given[name] for name in [*names, *given] if name in given}
        elif names and len(row := given if isinstance(given, list) else [given]) == len(names) and not is_named:
            value = dict(zip(names, row, strict=True))
        supplied = value if isinstance(value, Mapping) else {}
        if not is_named and (
            missing := [name for name, in_all in self.keys.items() if in_all and name not in supplied]
        ):
            raise UserError(f"the new alternative needs a value for {', '.join(missing)}, and {value!r} has none")
        if label is None and (place := exact_place(self.values, value)) is not None:
            raise UserError(f"{value!r} is an alternative already, as '{self.labels[place]}'")
        label = label_for(value) if label is None else text_of(label)
        return Alternatives([*self.labels, label], [*self.values, value], self.name)

    def contents(self) -> dict[str, Any]:
        """The value that represents the alternatives in the keys of stored results."""
        if self.grid is None or len(self) <= MOST_SPELLED_OUT:
            return {"labels": self.labels, "values": list(self.values)}
        packed = self.grid.packed_filter
        passed = packed and hashlib.sha256(zlib.decompress(packed)).hexdigest()
        return {"axes": list(self.grid.axes.items()), "passed": passed}

    @property
    def keys(self) -> dict[str, bool]:
        """The names of the alternatives' parameters, each with whether every alternative has it."""
        rows = self.values[:1] if self.grid else self.values
        if not all(isinstance(row, Mapping) for row in rows):
            return {}
        counts = Counter(itertools.chain.from_iterable(rows))
        return {key: count == len(rows) for key, count in counts.items() if isinstance(key, str)}

    def index(self, alternative: Any) -> int:
        """Find an alternative by value, then by label, then by a value that differs only in rounding or container."""
        check_size(alternative)
        place = self.grid.place_of(alternative) if self.grid else self._exact_place(alternative)
        if place is not None:
            return place
        for form in (alternative, plain(alternative)):
            if (place := self._places.get(label_for(form))) is not None:
                return place
        if self.grid or (place := near_place(self.values, alternative)) is None:
            raise unknown("alternative", alternative, self.labels[:1000])
        return place

    @cached_property
    def _places(self) -> dict[str, int]:
        return {label: place for place, label in enumerate(self.labels)}

    def _exact_place(self, alternative: Any) -> int | None:
        """Find an equal value. In a long list, try its label first to avoid a linear search."""
        place = self._places.get(label_for(alternative))
        if (
            place is not None
            and len(self) > MOST_SEARCHED
            and (isinstance(alternative, str) or equal(self.values[place], alternative))
        ):
            return place
        return exact_place(self.values, alternative)

    def label_of(self, alternative: Any) -> str:
        return self.label_at(self.index(alternative))

    def value_of(self, label: str) -> Any:
        return self.values[self.labels.index(label) if len(self) > MOST_SPELLED_OUT else self._places[label]]

    def label_at(self, place: int) -> str:
        return self.labels[place] if "labels" in vars(self) else label_for(self.values[place])

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints] | None:
        """As `Problem.grid_axes`."""
        if self.grid is None:
            return None
        axes = {text_of(name): list(map(label_for, values)) for name, values in self.grid.axes.items()}
        return axes, self.grid.positions

    @cached_property
    def parameters(self) -> dict[str, Column]:
        """The named parameters."""
        if self.grid is None:
            return columns_of(self.values) or ({self.name: Column.of(self.values)} if self.name else {})
        axes = zip(self.grid.axes.items(), self.grid.positions.T, strict=True)
        return {text_of(name): Column(values, places) for (name, values), places in axes}

    @cached_property
    def columns(self) -> dict[str, tuple[list[str], Ints]] | None:
        """For each column of words or numbers: its distinct values, and each alternative's index among them."""
        found = {}
        for key, in_all in self.keys.items():
            cells = [row[key] for row in self.values] if in_all and key.casefold() not in LABEL_COLUMNS else []
            if cells and all(isinstance(cell, str | int | float | Real | None) for cell in cells):
                places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
                found[key] = list(map(text_of, places)), np.array([places[cell] for cell in cells])
        return found or None

    @cached_property
    def coordinates(self) -> Floats | None:
        """The numeric parameters, if they alone tell the alternatives apart."""
        if self.grid:
            return self.grid.coordinates
        rows = [
            dict(value)
            if isinstance(value, Mapping)
            else dict(enumerate(value))
            if isinstance(value, tuple | list)
            else {0: value}
            for value in self.values
        ]
        numeric = [key for key in rows[0] if all(is_number(row.get(key)) for row in rows)]
        places = np.array([[row[key] for key in numeric] for row in rows], float)
        distinct = numeric and np.isfinite(places).all() and len(np.unique(places, axis=0)) == len(rows)
        return places if distinct else None


def _is_array(value: Any) -> bool:
    """Whether it is a NumPy array or a pandas column."""
    return hasattr(value, "tolist") and getattr(value, "ndim", 0) > 0


def is_axis(value: Any) -> bool:
    """Whether it holds several values for one parameter."""
    collections = MutableSequence | tuple | range | set | frozenset | Iterator | MappingView
    return isinstance(value, collections) or _is_array(value)


def looks_like_a_range(values: Any) -> bool:
    """As (low, high) or (low, high, step), with room between the two. (0, 1) is as often meant for the reals."""
    if type(values) is not tuple or len(values) not in (2, 3):
        return False
    if not all(is_number(each) and not isinstance(each, bool) for each in values):
        return False
    low, high, *step = values
    if step:
        return bool(0 < step[0] < min(high - low, high))
    return bool(high - low > _has_whole_steps(low, high))


def _has_whole_steps(low: Any, high: Any) -> bool:
    return isinstance(low, Integral) and isinstance(high, Integral) and (int(low), int(high)) != (0, 1)


def _between(low: Any, high: Any) -> str:
    return f"range({low}, {high + 1})" if _has_whole_steps(low, high) else f"numpy.linspace({low}, {high}, 11)"


def _as_grid(given: Mapping[Any, Any]) -> Grid | None:
    """The grid that `given` describes, or None if its keys name alternatives and not parameters."""
    axes = dict(given)
    where = axes.pop(FILTER) if isinstance(axes.get(FILTER), str) or callable(axes.get(FILTER)) else None
    values = list(axes.values())
    if not any(map(is_axis, values)):
        return None
    # A tuple, a set or an array can also be one alternative, as in {"none": None, "two shifts": (8, 16)}.
    if not (
        where is not None
        or any(isinstance(each, MutableSequence | range | Iterator | MappingView) for each in values)
        or all(isinstance(each, tuple) or _is_array(each) for each in values)
        or (any(map(_is_array, values)) and all(is_axis(each) or np.isscalar(each) for each in values))
    ):
        say(f"The alternatives are taken to be named {', '.join(map(str, given))[:200]}. For a grid, give lists.")
        return None
    most, combinations = limits.ALTERNATIVES if where is None else COMBINATIONS, 1
    for name, each in axes.items():
        limits.enforce("combinations of the grid's first parameters", combinations, most)  # before more are listed
        axes[name] = as_list(each) if is_axis(each) else [each]
        combinations *= len(axes[name])
    return Grid(axes, where)


def as_list(values: Iterable[Any]) -> list[Any]:
    """The values, in an order that is the same in every process."""
    values = bounded("alternatives", values, limits.ALTERNATIVES, limits.VALUES)
    if isinstance(values, set | frozenset):
        return sorted(values, key=text_of)  # a set's own order changes from one process to the next
    return values.tolist() if isinstance(values, np.ndarray) else list(values)
