"""All that a policy may know of a problem. The truth is not part of it."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from policies.arrays import Floats, Ints
from policies.goal import GoalArrays

DEFAULT_RAREST = 0.05


class Draws(Protocol):
    """A policy's own random numbers, which its `choose` and `believe` are given as `rng`.

    Every result has a leading axis of replications. The numbers depend only on the seed, the problem, the replication,
    the step and the order of the calls within the step. They are apart from the simulator's, so drawing them changes no
    observation. A policy that draws from any other generator loses these properties.

    Example:
        Any object with the two methods will do, such as this stand-in for testing a policy on three replications.

        >>> import numpy as np
        >>> class TestDraws:
        ...     generator = np.random.default_rng(0)
        ...
        ...     def uniform(self, *shape):
        ...         return self.generator.random((3, *shape))
        ...
        ...     def normal(self, *shape):
        ...         return self.generator.standard_normal((3, *shape))
        >>> rng = TestDraws()
        >>> rng.uniform().shape, rng.normal(5).shape
        ((3,), (3, 5))
    """

    def uniform(self, *shape: int) -> Floats:
        """Draw independent numbers, uniform between 0 and 1.

        Args:
            *shape: The shape of one replication's numbers. Leave it out for one number each.

        Returns:
            An array of shape `(replications, *shape)`.
        """

    def normal(self, *shape: int) -> Floats:
        """Draw independent standard normal numbers.

        Args:
            *shape: The shape of one replication's numbers. Leave it out for one number each.

        Returns:
            An array of shape `(replications, *shape)`.
        """


@dataclass(frozen=True)
class NormalPrior:
    """Arrays are (replication, system). The correlation holds within each block of consecutive systems.

    With `features`, which is (system, feature) and may be sparse, the truth is `mean + features @ weights` for standard
    normal weights. With `links`, the systems are the links of a network, given as (link, tail or head). Its nodes are
    numbered so that every link leads to a higher one, from the start at 0, and the links are sorted by their tails.
    """

    mean: Floats
    variance: Floats
    noise: Floats
    correlation: Floats | None = None
    features: Any = None
    links: Ints | None = None


class Parameter(NamedTuple):
    """One way in which the alternatives differ."""

    places: Ints  # for each alternative, which of the values it has
    size: int  # the number of values
    numbers: Floats | None  # the values in rising order, unless they are categories

    @classmethod
    def numeric(cls, column: Floats) -> "Parameter":
        numbers, places = np.unique(column, return_inverse=True)
        return cls(places, len(numbers), numbers)


class InputDraws(Protocol):
    """One input's distribution under each scenario."""

    @property
    def parameters(self) -> Floats:
        """(scenario, parameter). For weighted points, their mean."""

    @property
    def weights(self) -> Floats | None:
        """(scenario, point), unless the input is parametric."""

    @property
    def points(self) -> Floats | None:
        """(point, dimension)."""


@dataclass(frozen=True)
class RiskQuestion:
    """Which alternatives beat each replication's candidate by more than `delta` with probability over `alpha`?"""

    alpha: float
    delta: float
    candidates: Ints


class Hindsight(NamedTuple):
    """What a study could have asked, if its alternatives or its question were chosen after seeing the same runs."""

    systems: int  # all that were ever run, or are now listed
    outputs: int  # all of the model's, or 0 if the question is still the first one


@dataclass(frozen=True)
class Setting:
    replications: int
    alternatives: int
    budget: int
    scenarios: int = 1
    first_stage: int = 5
    prior: NormalPrior | None = None
    coordinates: Floats | None = None
    costs: Floats | None = None  # of one observation of each alternative
    discount: float = 1.0  # of online rewards
    delta: float = 0.0  # a difference in means too small to matter
    inputs: Sequence[Sequence[InputDraws]] | None = None  # by replication, then by input
    question: RiskQuestion | None = None
    paired: bool = False  # whether the n-th observations of all systems share their random numbers
    confidence: float = 0.95  # the level that a conclusion should reach
    stops_when_sure: bool = False  # whether the run ends on reaching it, or spends its budget anyway
    rarest: float = DEFAULT_RAREST  # the rarest event that a conclusion allows for, as a share of runs
    output_range: float | None = None  # the width of the outputs' bounds. It is 0 if they are known to be exact
    baseline: int | None = None  # the alternative to compare the selection with
    goal: GoalArrays | None = None  # None if the best mean is all that is sought
    grid: Mapping[str, tuple[Sequence[str], Ints]] | None = None  # by parameter: its values, and each alternative's
    floor_for_all: bool = False  # whether `rarest` must hold for those that are left out too
    in_order: bool = True  # whether the order of a system's observations is known to be independent of their values
    hindsight: Hindsight | None = None

    @property
    def aim(self) -> GoalArrays | None:
        """The released name of `goal`."""
        return self.goal

    def parameters(self) -> dict[str, Parameter]:
        """The parameters that vary, by name: the grid's, or else the coordinates."""
        if self.grid is not None:
            found = {name: _parameter(values, places) for name, (values, places) in self.grid.items()}
        else:
            columns = np.empty((0, 0)) if self.coordinates is None else self.coordinates.T
            found = {str(number): Parameter.numeric(column) for number, column in enumerate(columns, 1)}
        return {name: each for name, each in found.items() if each.size > 1}

    @cached_property
    def derived(self) -> dict[object, Any]:
        """A cache of values that are computed from this setting and needed at every step."""
        return {}

    @property
    def log_costs(self) -> Floats:
        return np.zeros(self.systems) if self.costs is None else np.log(self.costs)

    @property
    def systems(self) -> int:
        """System `alternative * scenarios + scenario` is an alternative under a scenario."""
        return self.alternatives * self.scenarios


@dataclass(frozen=True)
class Observations:
    """Both arrays are (replication, column)."""

    systems: Ints
    values: Floats


def _parameter(values: Sequence[str], places: Ints) -> Parameter:
    with contextlib.suppress(ValueError):
        numbers = np.array(values, float)
        if np.isfinite(numbers).all() and len(set(numbers)) == len(values):
            return Parameter.numeric(numbers[places])
    used, places = np.unique(places, return_inverse=True)
    return Parameter(places, len(used), None)


def require(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)
