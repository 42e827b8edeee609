"""What every problem offers: a description that is cheap to check, and a simulator for a batch of replications."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from simulators.arrays import PLAIN_OUTPUT, Floats, Ints, Outputs
from simulators.checks import require as require
from simulators.checks import require_positive as require_positive
from simulators.constraints import Constraint
from simulators.inputs import Distributions
from simulators.roles import DEFAULT_GOAL, PAIRING, QUESTION, QUESTION_IN_STREAMS, Unstated
from simulators.streams import Streams

Derived = dict[str, str | Callable[..., Any]]  # by name: a formula, or a function of a run

WORTH_A_CALL = 0.005  # seconds. A quicker observation costs less than sending it to another actor


@dataclass(frozen=True)
class StatedPrior:
    """What a problem states before any sampling, in the sign of its outputs. Arrays are (replication, system)."""

    mean: Floats
    variance: Floats
    noise: Floats
    correlation: Floats | None = None  # within each block of consecutive systems; blocks are independent
    features: Any = None  # (system, feature), dense or sparse: the truth is mean + features @ standard normal weights
    links: Ints | None = None  # if the systems are a network's links: their ends, as `simulators.network` numbers them


Prior = StatedPrior  # its released name


class Simulator(ABC):
    """Gives observations for a batch of replications. `Problem.simulator` makes one, and it is never pickled.

    System `alternative * scenarios + scenario` is what gets sampled. An observation must depend on nothing but its
    replication, system and visit, so take all randomness from `Streams.rng`.

    Example:
        >>> import numpy as np
        >>> class Noisy(Simulator):
        ...     def __init__(self, streams):
        ...         self.streams = streams
        ...     def sample(self, systems, visits):
        ...         return systems + self.streams.rng(systems, visits).normal()
        ...     def truth(self):
        ...         return np.arange(3.0)
        >>> Noisy(Streams(0, "demo", range(1))).sample(np.array([[0, 2]]), np.array([[0, 0]])).shape
        (1, 2)
    """

    prior: StatedPrior | None = None
    inputs: list[list[Distributions]] | None = None  # what the scenarios are, if they were drawn from a posterior

    @abstractmethod
    def sample(self, systems: Ints, visits: Ints) -> Floats:
        """Make observations.

        Args:
            systems: What to observe, as (replication, column). What is returned for system −1 is ignored.
            visits: Which observation of its system each one is, counted from 0, in the same shape.

        Returns:
            A finite number for each, in the same shape.
        """

    def sample_outputs(self, systems: Ints, visits: Ints) -> Outputs:
        """As `sample`, with an array for each named output. By default the only one is "value"."""
        return {PLAIN_OUTPUT: self.sample(systems, visits)}

    @abstractmethod
    def truth(self) -> Floats:
        """True means as (replication, system), or one row for all. NaN where only a reference run can tell."""

    def truths(self) -> Outputs:
        """As `truth`, for each output whose true means are known. By default that is the objective, as "value"."""
        return {PLAIN_OUTPUT: self.truth()}

    def references(self, system: int, outputs: list[str]) -> Floats:
        """As `reference`, with a row for each of the `outputs` that a question reads. By default that is one."""
        return np.array([self.reference(system)])

    def reference(self, system: int) -> tuple[float, float]:
        """The mean of `system` and its standard error, from a long run on streams that no policy sees."""
        raise NotImplementedError

    def seeds_given(self, systems: Ints, visits: Ints) -> Ints | None:
        """The seed of each observation, if it is made by a model that is handed one."""
        return None

    def explain(self, system: int, visit: int, fault: str) -> str:
        """A message about observation `visit` of `system`, which never came back because of `fault`."""
        return f"observation {visit + 1} of system {system + 1} failed: {fault}"


class MultiOutputSimulator(Simulator):
    """A simulator that defines `sample_outputs` and `truths`. Its first output is the default objective."""

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        return next(iter(self.sample_outputs(systems, visits).values()))

    def truth(self) -> Floats:
        return next(iter(self.truths().values()))


@dataclass(frozen=True, kw_only=True)
class Problem(ABC):
    """The parameters of something to choose among. Subclass it as a frozen, keyword-only dataclass.

    Its fields become config keys. It must give `labels` and `simulator`, and may replace the other properties.

    Args:
        goal: Whether the lowest or the highest mean is best.
        first_stage: Observations of each system, for policies that get no prior.
        costs: The cost of one observation of each alternative.
        discount: The factor on each later online reward.
        delta: A difference in means too small to matter.
        objective: The name of the output to judge by, if there are several. Or `{name: goal}` for each of a front's.
        constraints: By an output's name, the limit on its mean.
        top: How many alternatives to choose.
        deltas: For a front, each objective's `delta`. A config gives them as `delta`.
        common_random_numbers: Whether the n-th observation of every system gets the same random numbers. A study
            turns it on unless told otherwise.
        rarest: The rarest event, as a share of runs, that a conclusion must allow for in every alternative. By
            default it allows for 0.05 in those that are chosen.
        bounds: `[low, high]` that no observation can pass, or that for each output by name.
        baseline: The label of today's setup, to compare the selection with.
        precision: In a study, estimate every mean to this half width, such as 0.5 or "5%", and choose none.
        derived: In a study, further outputs by name, each a formula such as "wait > 4" or a function of a run.

    Raises:
        ValueError: If a parameter is out of its range.

    Example:
        >>> @dataclass(frozen=True, kw_only=True)
        ... class Orders(Problem):
        ...     largest: int = 3
        ...     @property
        ...     def labels(self):
        ...         return [f"order {size}" for size in range(self.largest)]
        ...     def simulator(self, streams): ...  # returns your Simulator
        >>> Orders(goal="max").alternative_count
        3
    """

    default_in_flight: ClassVar[int] = 1  # for studies. It ignores the worker count, so that results do too

    goal: Literal["min", "max"] = field(default=DEFAULT_GOAL, metadata=QUESTION_IN_STREAMS)
    first_stage: int = field(default=5, metadata=QUESTION_IN_STREAMS)
    costs: list[float] | None = field(default=None, metadata=QUESTION_IN_STREAMS)
    discount: float = field(default=1.0, metadata=QUESTION_IN_STREAMS)
    delta: float = field(default=0.0, metadata=QUESTION_IN_STREAMS)
    objective: str | dict[str, Literal["min", "max"]] | None = field(default=None, metadata=QUESTION)
    constraints: dict[str, Constraint] | None = field(default=None, metadata=QUESTION)
    top: int = field(default=1, metadata=QUESTION)
    deltas: dict[str, float] | None = field(default=None, metadata=QUESTION)
    common_random_numbers: bool = field(default=False, metadata=PAIRING)
    rarest: float | None = field(default=Unstated(0.05), metadata=QUESTION)
    bounds: tuple[float, float] | dict[str, tuple[float, float]] | None = field(default=None, metadata=QUESTION)
    baseline: str | None = field(default=None, metadata=QUESTION)
    precision: float | str | None = field(default=None, metadata=QUESTION)
    derived: Derived | None = field(default=None, metadata=QUESTION)

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A subclass may have a method or a property that is named like one of these keys, and then lacks the key."""
        super().__init_subclass__(**keywords)
        for name in ("precision", "derived"):
            if name in vars(cls):
                cls.__annotations__.setdefault(name, ClassVar[Any])

    def __post_init__(self) -> None:
        require(self.first_stage >= 2, "first_stage must be at least 2, to estimate a variance")
        require(self.delta >= 0, "delta must be at least 0")
        require(0 < self.discount <= 1, "discount must be above 0 and at most 1")
        require(
            self.rarest is None or 0 < self.rarest < 1,
            "rarest must lie strictly between 0 and 1, such as 0.01 for one run in a hundred",
        )
        for bounds in self.bounds.values() if isinstance(self.bounds, dict) else [self.bounds]:
            require(bounds is None or bounds[0] < bounds[1], "bounds must be [low, high], with low below high")
        if self.baseline is not None:
            self.require_label("baseline", self.baseline)
        if self.costs is not None:
            require(len(self.costs) == self.alternative_count, f"costs needs {self.alternative_count} values")
            require(min(self.costs) > 0, "costs must be above 0")

    def require_label(self, key: str, label: str) -> None:
        """Raise ValueError unless `label`, which stands at `key`, is that of an alternative."""
        labels = self.labels
        shown = labels if len(labels) <= 8 else [*labels[:3], "...", labels[-1]]
        require(label in labels, f"{key} {label} is not an alternative ({'; '.join(shown)})")

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """One name for each alternative."""

    @abstractmethod
    def simulator(self, streams: Streams) -> Simulator:
        """The simulator for the replications of `streams`, which it should keep and draw from."""

    @property
    def output_names(self) -> tuple[str, ...]:
        """The outputs' names, if they are known before any run. The first is the objective, unless another is named."""
        return ()

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints] | None:
        """If the alternatives form a grid: each parameter's values, and their places as (alternative, parameter)."""
        return None

    def parameter_places(self) -> dict[str, tuple[list[str], Ints]] | None:
        """For policies that learn from what alternatives share: each parameter's values, and each alternative's."""
        if (grid := self.grid_axes()) is None:
            return None
        return {name: (values, places) for (name, values), places in zip(grid[0].items(), grid[1].T, strict=True)}

    @property
    def seconds(self) -> float:
        """A rough time for one observation. It sizes chunks, and has no effect on results."""
        return 1e-6

    @property
    def runs_apart(self) -> bool:
        """Whether a study on Ray gives every observation to an actor, and makes none in its own process."""
        return self.seconds >= WORTH_A_CALL

    @property
    def longest_call(self) -> float:
        """Seconds after which an observation is given up."""
        return math.inf

    @property
    def drops_failures(self) -> bool:
        """Whether a study goes on without an alternative whose observation fails. It then needs `keeping`."""
        return False

    @property
    def retries_failures(self) -> bool:
        """Whether an observation that fails is made again with fresh random numbers."""
        return False

    def keeping(self, alternatives: Ints) -> "Problem":
        """The same problem with only these of its alternatives."""
        raise NotImplementedError

    @property
    def alternative_count(self) -> int:
        """The number of labels. Replace it if listing them is slow."""
        return len(self.labels)

    @property
    def scenario_count(self) -> int:
        """With more than one scenario, an alternative is worth its worst."""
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

    def demand_map(self) -> list[list[float]] | None:
        """If the alternatives are the cells of a map, by rows: the demand in each, for a study's report."""
        return None
