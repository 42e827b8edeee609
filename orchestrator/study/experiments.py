"""The problem of a study that is run by hand."""

from dataclasses import dataclass

from orchestrator.user.alternatives.listing import Alternatives
from policies.arrays import Floats, Ints
from simulators.problem import Problem, Simulator
from simulators.streams import Streams


class _Experimenter(Simulator):
    """Stands for the person who runs the experiments. A stage reads only its prior, and it has none."""

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        raise NotImplementedError

    def truth(self) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Experiments(Problem):
    """Alternatives whose runs the user makes."""

    alternatives: Alternatives

    @property
    def labels(self) -> list[str]:
        return self.alternatives.labels

    @property
    def coordinates(self) -> Floats | None:
        return self.alternatives.coordinates

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints] | None:
        return self.alternatives.grid_axes()

    def parameter_places(self) -> dict[str, tuple[list[str], Ints]] | None:
        return super().parameter_places() or self.alternatives.columns

    def simulator(self, streams: Streams) -> Simulator:
        return _Experimenter()
