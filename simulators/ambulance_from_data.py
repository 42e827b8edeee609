"""The ambulance problem when the map's call counts are all that is known of where calls come from."""

from dataclasses import dataclass, field

import numpy as np

from simulators.ambulance import AmbulanceProblem, Dispatch, principal_components
from simulators.checks import require
from simulators.inputs import Bootstrap, Posterior
from simulators.problem import Simulator
from simulators.roles import QUESTION_IN_STREAMS
from simulators.streams import Streams
from simulators.uncertain import Inputs, UncertainProblem


@dataclass(frozen=True, kw_only=True)
class AmbulanceFromData(UncertainProblem, AmbulanceProblem):
    """The defaults are those of Song (2019, section 7.2)."""

    draws: int = 150
    kappa: float = 1.0
    alpha: float = field(default=0.1, metadata=QUESTION_IN_STREAMS)
    delta: float = field(default=1.0, metadata=QUESTION_IN_STREAMS)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_stable(self.zones.calls / self.zones.calls.sum(), self.calls_per_hour)

    def posteriors(self, streams: Streams, row: int) -> list[Posterior]:
        grid = self.zones.coordinates
        places = principal_components(self.zones.minutes.T) if grid is None else grid
        return [Bootstrap(places, self.zones.calls, self.kappa)]

    def under(self, streams: Streams, inputs: Inputs) -> Simulator:
        shares = np.array([calls.weights for (calls,) in inputs])
        return Dispatch(self, streams, shares, np.full(shares.shape[1], float(self.calls_per_hour)))

    def reference_systems(self) -> list[int]:
        known = not np.isnan(self.simulator(Streams(0, "", range(1))).truth()).any()
        require(known, "calls wait too long for a formula, and every replication has new scenarios: add ambulances")
        return []
