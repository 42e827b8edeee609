"""Solvers: building them from a config, and running one so that its mistakes reach the user as a message."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.config.build import Built, expanded, grid, variants
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.identity import Identity
from orchestrator.config.overrides import as_entry
from orchestrator.config.schema import at_least
from orchestrator.errors import RunError, UserError
from orchestrator.sampling.consult import is_bundled
from orchestrator.user.code.tracebacks import place_of, user_traceback
from policies.search.search import Search
from policies.search.solver import Solver, Task
from policies.search.space import Space
from simulators.streams import Stream, Streams

DEFAULT_SOLVER = "trust_region"


@dataclass(frozen=True)
class SearchMethod:
    """A solver, and the fewest runs that it is asked to put in a round."""

    solver: Solver
    in_flight: int = 1

    def begin(self, space: Space, streams: Streams, tolerances: tuple[float, ...] = ()) -> Search:
        """The search of the one macroreplication of `streams`."""
        # A generator that is made from a seed can spawn others, as SciPy's samplers have it do.
        rng = np.random.default_rng(streams.generator(Stream.POLICY).integers(2**63))
        with self.explaining():
            return Search(self.solver, Task(replace(space, start=space.start.copy()), tolerances, self.in_flight), rng)

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn an error of the user's solver into a RunError that names its file and line."""
        try:
            yield
        except Exception as error:
            if is_bundled(self.solver) or isinstance(error, UserError):
                raise
            if "  File " in (trace := user_traceback(error)):
                raise RunError(f"{type(self.solver).__name__}.rounds raised an error:\n{trace}") from error
            raise RunError(f"{error}{place_of(self.solver.rounds, at_its_end=False)}") from error


@dataclass(frozen=True)
class _Options:
    in_flight: int = 1

    def __post_init__(self) -> None:
        at_least(self, 1, "in_flight")
        limits.enforce("in_flight", self.in_flight, limits.IN_FLIGHT)


def solver_variants(key: str, name: str, entry: dict[str, Any], catalogue: Catalogue) -> list[Built]:
    """Each variant of a solver, as a `SearchMethod`."""
    entry = expanded("solver", key, name, entry, catalogue)
    options = grid(key, _Options, {"in_flight": entry.pop("in_flight", 1)})
    found = []
    for built, option in itertools.product(variants("solver", key, entry), options):
        own = dict(option.identity.given)
        identity = replace(built.identity, given={**built.identity.given, **own})
        method = SearchMethod(_checked(key, built.value), option.value.in_flight)
        found.append(Built(method, built.parameters | own, built.axes | option.axes, identity, built.code))
    return found


def single_solver(key: str, given: Any, catalogue: Catalogue) -> Built:
    """Build one `SearchMethod` from a solver's name, a config entry or an object."""
    if not isinstance(given, str | dict | None):
        return Built(SearchMethod(_checked(key, given)), {}, {}, Identity(type(given).__name__))
    first, *others = solver_variants(key, "", {"use": DEFAULT_SOLVER, **as_entry(key, given)}, catalogue)
    if others:
        raise UserError(f"{key}.{next(iter(first.axes))} is a list, but a study runs once: give one value")
    return first


def _checked(key: str, solver: object) -> Solver:
    if not isinstance(solver, Solver):
        raise UserError(f"{key}: a solver has a method rounds(self, task, rng), and {type(solver).__name__} has none")
    return solver
