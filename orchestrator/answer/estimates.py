"""What is known of each alternative."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

OPTIONAL = ("feasibility", "standing", "outputs", "parameters")
MOST_LISTED = 100_000  # beyond that, a result keeps its alternatives in columns


@dataclass(frozen=True)
class Mean:
    """The mean of one output, with its 95% interval."""

    mean: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Estimate:
    """An alternative's mean, in its worst scenario if there are several, with a 95% interval. None is unknown.

    `behind` is how much worse it is than the selection, from the runs that they share, with its own 95% interval.
    """

    label: str
    mean: float | None
    stderr: float | None
    low: float | None
    high: float | None
    observations: int
    behind: float | None = None
    behind_low: float | None = None
    behind_high: float | None = None
    feasibility: str | None = None  # with constraints: "feasible", "infeasible" or "undecided"
    standing: str | None = None  # as to the top or the front: "in", "out" or "undecided"
    outputs: dict[str, Mean] | None = None  # if there are several
    parameters: dict[str, float | int | bool | str | None] | None = None  # if the alternatives have named ones

    def of_output(self, name: str) -> Mean:
        """The mean of one output, or a parameter's value. Where there is only one output, that is `mean`."""
        if self.outputs and name not in self.outputs and name in (parameters := self.parameters or {}):
            value = None if (given := parameters[name]) is None else float(given)
            return Mean(value, value, value)
        return self.outputs[name] if self.outputs else Mean(self.mean, self.low, self.high)

    def flat(self) -> dict[str, Any]:
        """As a row of a table, with the columns that apply."""
        row = {name: value for name, value in vars(self).items() if name not in OPTIONAL or isinstance(value, str)}
        for name, own in (self.outputs or {}).items():
            row |= zip(output_columns(name), (own.mean, own.low, own.high), strict=True)
        return with_parameters(row, self.parameters or {})


OWN_COLUMNS = {"selected", *(each.name for each in fields(Estimate))}


def with_parameters(row: dict[str, Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """`row` and then the parameters. One whose name is taken, by an output or by us, gets a prefix."""
    for name, values in parameters.items():
        column = name
        while column in row or column in OWN_COLUMNS or (column != name and column in parameters):
            column = f"parameter_{column}"
        row[column] = values
    return row


def output_columns(name: str) -> tuple[str, str, str]:
    name = f"output_{name}" if name in OWN_COLUMNS - {"parameters"} else name
    return name, f"{name}_low", f"{name}_high"


@dataclass(frozen=True, eq=False)
class EstimateColumns(Sequence[Estimate]):
    """A list of estimates, each made only when it is asked for. `columns` has their fields, with NaN for None."""

    labels: list[str]
    columns: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray] = field(default_factory=dict)  # for each, the rows mean, low and high
    parameters: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, place: Any) -> Any:
        places = range(len(self))[place]
        return self.at(np.array(places, int)) if isinstance(places, range) else self.at(np.array([places]))[0]

    def __iter__(self) -> Iterator[Estimate]:
        for start in range(0, len(self), MOST_LISTED):
            yield from self[start : start + MOST_LISTED]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and all(map(Estimate.__eq__, self, other))

    def at(self, places: np.ndarray) -> list[Estimate]:
        labels = [self.labels[place] for place in places.tolist()]
        blank = [None] * len(labels)
        names = [each.name for each in fields(Estimate)[1:-2]]
        cells = [_with_none(self.columns[name][places]) if name in self.columns else blank for name in names]
        means = [map(Mean, *map(_with_none, rows[:, places])) for rows in self.outputs.values()]
        outputs = [dict(zip(self.outputs, own, strict=True)) for own in zip(*means, strict=True)]
        rows = zip(*(values[places].tolist() for values in self.parameters.values()), strict=True)
        parameters = [dict(zip(self.parameters, row, strict=True)) for row in rows]
        return list(map(Estimate, labels, *cells, outputs or blank, parameters or blank))

    def flat(self) -> dict[str, np.ndarray]:
        """The columns of `Estimate.flat`, but for the label."""
        named = (zip(output_columns(name), rows, strict=True) for name, rows in self.outputs.items())
        return with_parameters(self.columns | dict(itertools.chain.from_iterable(named)), self.parameters)

    def spread(self, labels: list[str], places: np.ndarray, observations: np.ndarray) -> "EstimateColumns":
        """Widen the table to `labels`, with the present rows at `places`. The new rows have only `observations`."""

        def widened(values: np.ndarray) -> np.ndarray:
            wide = np.full((*values.shape[:-1], len(labels)), np.nan, np.result_type(values, float))
            wide[..., places] = values
            return wide

        columns = {name: widened(values) for name, values in self.columns.items()} | {"observations": observations}
        return EstimateColumns(labels, columns, {name: widened(rows) for name, rows in self.outputs.items()})

    def compact(self) -> Sequence[Estimate]:
        """A plain list, unless that would be too large."""
        return self if len(self) > MOST_LISTED else self[:]


def _with_none(values: np.ndarray) -> list[Any]:
    return [None if value != value else value for value in values.tolist()]
