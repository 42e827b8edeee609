"""What a problem says of the user's own alternatives, whoever makes their runs."""

from dataclasses import dataclass

from orchestrator.user.alternatives.listing import Alternatives
from policies.arrays import Floats, Ints
from simulators.problem import Problem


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
