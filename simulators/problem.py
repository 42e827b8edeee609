"""What every problem offers: a description that is cheap to check, and a simulator for a batch of replications."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from simulators.arrays import Floats, Ints
from simulators.streams import Streams

if TYPE_CHECKING:
    from simulators.inputs import Distributions


@dataclass(frozen=True)
class Prior:
    """What a policy is told before it samples. Arrays are (replication, system)."""

    mean: Floats
    variance: Floats
    noise: Floats
    correlation: Floats | None = None  # within each block of consecutive systems; blocks are independent


class Simulator(ABC):
    """A problem's replications in one batch. System `alternative * scenarios + scenario` is what gets sampled."""

    prior: Prior | None = None
    inputs: "list[list[Distributions]] | None" = None  # what the scenarios are, if they were drawn from a posterior

    @abstractmethod
    def sample(self, systems: Ints, visits: Ints) -> Floats:
        """Observation number `visits` of each of `systems`. All are (replication, column); system -1 is skipped."""

    @abstractmethod
    def truth(self) -> Floats:
        """True means as (replication, system), or one row for all. NaN where only a reference run can tell."""

    def reference(self, system: int) -> tuple[float, float]:
        """A system's mean and its standard error from a long run on streams that no policy sees."""
        raise NotImplementedError

    def explain(self, system: int, visit: int, fault: str) -> str:
        """A message about an observation that never came back."""
        return f"observation {visit + 1} of system {system + 1} failed: {fault}"


@dataclass(frozen=True, kw_only=True)
class Problem(ABC):
    goal: Literal["min", "max"] = "min"
    first_stage: int = 5  # observations of each system, for policies that get no prior
    costs: list[float] | None = None  # of one observation of each alternative
    discount: float = 1.0  # of online rewards, for each observation
    delta: float = 0.0  # a difference in means too small to matter

    def __post_init__(self) -> None:
        require(self.first_stage >= 2, "first_stage must be at least 2, to estimate a variance")
        require(self.delta >= 0, "delta must be at least 0")
        require(0 < self.discount <= 1, "discount must be above 0 and at most 1")
        if self.costs is not None:
            require(len(self.costs) == self.alternative_count, f"costs needs {self.alternative_count} values")
            require(min(self.costs) > 0, "costs must be above 0")

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """One name for each alternative."""

    @abstractmethod
    def simulator(self, streams: Streams) -> Simulator: ...

    @property
    def seconds(self) -> float:
        """A rough time for one observation. It sizes chunks, and has no effect on results."""
        return 1e-6

    @property
    def alternative_count(self) -> int:
        return len(self.labels)

    @property
    def scenario_count(self) -> int:
        return 1

    @property
    def own_budget(self) -> int | None:
        """The budget to use if none is given."""
        return None

    def reference_systems(self) -> list[int]:
        """The systems whose true mean needs a reference run."""
        return []

    @property
    def coordinates(self) -> Floats | None:
        """Where the alternatives lie, as (alternative, dimension), if nearby ones behave alike."""
        return None


def require(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)


def require_positive(owner: object, *names: str) -> None:
    for name in names:
        require(getattr(owner, name) > 0, f"{name} must be above 0, not {getattr(owner, name)}")
