"""What a problem says of the user's own alternatives, whoever makes their runs."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.alternatives.parameters import Column
from policies.arrays import Floats, Ints
from simulators.problem import Problem

BARE_VALUE = "alternative"


@dataclass(frozen=True, kw_only=True)
class ListedProblem(Problem):
    """A problem whose labels, coordinates and grid are those of its `alternatives`."""

    alternatives: Alternatives

    @property
    def labels(self) -> list[str]:
        return self.alternatives.labels

    @property
    def alternative_count(self) -> int:
        return len(self.alternatives)

    @property
    def coordinates(self) -> Floats | None:
        return self.alternatives.coordinates

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints] | None:
        return self.alternatives.grid_axes()

    def parameter_places(self) -> dict[str, tuple[list[str], Ints]] | None:
        return super().parameter_places() or self.alternatives.columns

    @property
    def value_names(self) -> list[str]:
        """What a question may call an alternative that is a bare value."""
        return [BARE_VALUE]


def parameters_of(problem: Problem) -> dict[str, Column]:
    """The named parameters of any problem's alternatives. A class of its own gives their values as text."""
    if isinstance(problem, ListedProblem):
        return problem.alternatives.parameters
    listed = problem.parameter_places() or {}
    return {name: Column(_numbers_or_texts(texts), places) for name, (texts, places) in listed.items()}


def readable_parameters(problem: Problem) -> dict[str, Column]:
    """The parameters as a question or a formula may name them."""
    if named := parameters_of(problem):
        return named
    if not isinstance(problem, ListedProblem):
        return {BARE_VALUE: Column.of(_numbers_or_texts(problem.labels))}
    return dict.fromkeys(problem.value_names, Column.of(problem.alternatives.values))


def _numbers_or_texts(texts: list[str]) -> Sequence[int | float | str]:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return [kind(text) for text in texts]
    return texts
