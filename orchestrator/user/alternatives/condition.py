"""`where`: which combinations of the parameters' values are allowed."""

import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from orchestrator.console import say
from orchestrator.errors import UserError
from orchestrator.user.alternatives.matching import is_number
from orchestrator.user.code.tracebacks import user_traceback
from orchestrator.user.expression import Expression
from orchestrator.user.misreadings import misreading
from policies.arrays import Flags, Ints


class Condition:
    """A formula, or a function that takes parameters by name or the whole alternative."""

    def __init__(self, where: str | Callable[..., Any], samples: dict[Any, list[Any]]) -> None:
        """`samples` has values of each parameter. Raises UserError if a formula cannot be read with those."""
        self._names = list(map(str, samples))
        self._is_numeric = [all(map(is_number, values)) for values in samples.values()]
        self._formula = Expression("where", where) if isinstance(where, str) else None
        if self._formula is None:
            self._test = _taking_a_row(where, list(samples))
            return
        columns = dict(zip(self._names, self._arrays(samples.values()), strict=True))
        self._formula.check_names(columns, "parameter")
        self._formula.check_numbers(columns)
        if not self._formula.is_condition:
            raise self._formula.unreadable("It must be true or false, as in a + 2 * b <= 10.")
        if advice := misreading(self._formula, columns):
            say(f"Warning: where may not mean what it seems to. {advice}")

    def of_columns(self, columns: list[list[Any]]) -> Flags:
        """Whether it holds in each row of these columns, which are by parameter."""
        if self._formula is not None:
            return np.broadcast_to(self._holds(self._arrays(columns)), len(columns[0])).copy()
        passed = np.zeros(len(columns[0]), bool)
        passed[self._passing(zip(*columns, strict=True))] = True
        return passed

    def of_grid(self, axes: list[list[Any]], most: int) -> Flags:
        """Whether it holds in each combination of these. Raises UserError once a function has passed over `most`."""
        shape = tuple(map(len, axes))
        if self._formula is not None:
            return np.broadcast_to(self._holds(np.meshgrid(*self._arrays(axes), indexing="ij", sparse=True)), shape)
        if len(kept := self._passing(itertools.product(*axes), most + 1)) > most:
            raise UserError(f"alternatives: those that pass where are over the limit of {most:,}")
        passed = np.zeros(np.prod(shape), bool)
        passed[kept] = True
        return passed

    def _arrays(self, columns: Iterable[list[Any]]) -> list[np.ndarray]:
        kinds = (float if is_numeric else object for is_numeric in self._is_numeric)
        return [np.fromiter(values, kind, len(values)) for values, kind in zip(columns, kinds, strict=True)]

    def _holds(self, arrays: Iterable[np.ndarray]) -> Flags:
        assert self._formula is not None
        return np.asarray(self._formula.value(dict(zip(self._names, arrays, strict=True)), undecided=0.0) == 1)

    def _passing(self, rows: Iterator[tuple[Any, ...]], most: int | None = None) -> Ints:
        try:
            return np.fromiter(
                itertools.islice(itertools.compress(itertools.count(), map(self._test, rows)), most), int
            )
        except Exception as error:
            raise UserError(f"where raised an error:\n{user_traceback(error)}") from None


def _taking_a_row(where: Any, names: list[Any]) -> Callable[[tuple[Any, ...]], Any]:
    """Adapt the function to take a tuple of values."""
    parameters = list(inspect.signature(where).parameters.values())
    if [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD] == names:
        return lambda row: where(*row)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    taken = [(name, at) for at, name in enumerate(names) if takes_any or name in [each.name for each in parameters]]
    if taken:
        return lambda row: where(**{name: row[at] for name, at in taken})
    return lambda row: where(dict(zip(names, row, strict=True)))
