"""The entries of `derived`: expressions, or from Python functions, each of which gives one output for a run."""

import copy
import difflib
import graphlib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from orchestrator.errors import UserError, unknown
from orchestrator.user.calling.outputs import as_number
from orchestrator.user.code.tracebacks import user_traceback
from orchestrator.user.expression import Expression
from simulators.problem import Problem
from simulators.roles import roles_of

KNOWN_KIND = "output or parameter"


class _Run(dict[str, Any]):
    """A run's values. Even `get` refuses a name that no run has, or a misspelt one would pass for its default."""

    def __init__(self, given: dict[str, Any], names: Collection[str]) -> None:
        super().__init__(given)
        self._names = names

    def __missing__(self, name: str) -> Any:
        if name in self._names:
            raise KeyError(name)
        raise UserError(f"{unknown(KNOWN_KIND, name, self._names)} Outputs that are text are not kept.")

    def get(self, name: str, default: Any = None) -> Any:
        return default if name in self._names and name not in self else self[name]


class RunFunction:
    """A function of one run. It names what it reads by its arguments, or takes the whole run as one dictionary."""

    is_condition = False  # what it may return in a run not yet seen is unknown

    def __init__(self, key: str, function: Callable[..., Any]) -> None:
        self._key, self.function = key, function
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            raise UserError(f"{key}: cannot tell what {function!r} takes. Wrap it in a lambda.") from None
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self._parameters = [each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
        self.names = self.required = [each.name for each in self._parameters]
        name = getattr(function, "__name__", "")
        self.text = f"the function {name}" if name.isidentifier() else "a function given in Python"

    def _run_argument(self, known: Collection[str]) -> str | None:
        """The argument that gets the whole run: the only one without a default, if it names nothing."""
        needed = [each.name for each in self._parameters if each.default is each.empty]
        return needed[0] if len(needed) == 1 and needed[0] not in known else None

    def reads_all(self, known: Collection[str]) -> bool:
        return self._takes_any or self._run_argument(known) is not None

    def check_names(self, known: Mapping[str, Any], kind: str) -> None:
        """Raises UserError if one of several arguments is not among the `known` names."""
        for each in self._parameters:
            if each.default is each.empty and each.name not in known and each.name != self._run_argument(known):
                raise UserError(
                    f"{self._key}: {unknown(kind, each.name, known)} A function takes outputs and parameters by their "
                    "names, or all of them as one dictionary."
                )

    def value(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """Call it for each run. The value is missing, as NaN, where one that it reads is."""
        rows = zip(*(own.tolist() for own in columns.values()), strict=True)
        return np.array([self._call(dict(zip(columns, row, strict=True))) for row in rows], float)

    def _call(self, run: dict[str, Any]) -> float:
        # A missing value is left out, since a comparison with NaN would pass for a plain False.
        given = {name: value for name, value in run.items() if not (type(value) is float and value != value)}
        if any(name in run and name not in given for name in self.names):
            return math.nan
        named = {name: value for name, value in given.items() if self._takes_any or name in self.names}
        if (whole := self._run_argument(run)) is not None:
            named[whole] = _Run(given, run)
        first = [named.pop(each.name, each.default) for each in self._parameters if each.kind is each.POSITIONAL_ONLY]
        try:
            value = self.function(*first, **named)
        except UserError as error:
            raise UserError(f"{self._key}: {error}") from None
        except Exception as error:
            is_lookup = isinstance(error, KeyError) and len(error.args) == 1 and isinstance(error.args[0], str)
            if is_lookup and error.args[0] in run.keys() - given.keys():
                return math.nan
            hint = "" if whole is None else f"\nIts `{whole}` is the whole run, as a dictionary of {', '.join(run)}."
            hint += "".join(f" Did you mean '{name}'?" for name in difflib.get_close_matches(whole or "", run, n=1))
            raise UserError(f"{self._key} raised an error:\n{user_traceback(error)}{hint}") from None
        if (number := as_number(value)) is None:
            raise UserError(f"{self._key} returned {repr(value)[:100]}, where a number, True or False is needed")
        return number


Formula = Expression | RunFunction


def derived_of(problem: Problem) -> Mapping[str, Any]:
    """The key `derived`. A subclass may use that name for something else."""
    return (problem.derived or {}) if "derived" in roles_of(type(problem)) else {}


def parsed(derived: Mapping[str, Any]) -> dict[str, Formula]:
    """Each after those that it reads, and otherwise as given. Raises UserError if one cannot be read."""
    formulas = {name: _formula(name, given) for name, given in derived.items()}
    reads = {name: [other for other in own.names if other in formulas] for name, own in formulas.items()}
    try:
        return {name: formulas[name] for name in graphlib.TopologicalSorter(reads).static_order()}
    except graphlib.CycleError as error:
        name = error.args[1][0]
        raise UserError(
            f"derived.{name} is worked out from itself. If the model has an output '{name}', give this one a new name."
        ) from None


def _formula(name: str, given: Any) -> Formula:
    if not name:
        raise UserError("derived: an output needs a name")
    return RunFunction(f"derived.{name}", given) if callable(given) else Expression(f"derived.{name}", given)


def behind(names: Iterable[str], formulas: Mapping[str, Formula], only_required: bool = False) -> list[str]:
    """These names, and all that their formulas read, directly or not."""
    found = list(dict.fromkeys(names))
    for name in found:
        if (formula := formulas.get(name)) is not None:
            found += [other for other in (formula.required if only_required else formula.names) if other not in found]
    return found


def sources(names: Iterable[str], formulas: Mapping[str, Formula]) -> list[str]:
    """What every run needs to have these names. Until a run is seen, any of it may be an output or a parameter."""
    return [name for name in behind(names, formulas, only_required=True) if name not in formulas]


def without_functions(problem: Problem) -> Problem:
    """For a worker, which needs only the names that each formula reads, and may be unable to load a function."""
    formulas = parsed(derived_of(problem))
    if not formulas:
        return problem
    plain = copy.copy(problem)
    vars(plain)["derived"] = {
        key: " + ".join(["0", *(f"`{name}`" for name in own.required)]) if isinstance(own, RunFunction) else own.text
        for key, own in formulas.items()
    }
    return plain
