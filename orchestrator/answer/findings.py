"""What a study found, as plain data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from orchestrator.answer.estimates import Estimate, EstimateColumns
from orchestrator.answer.searched import Searched
from orchestrator.data.readings import Reading
from orchestrator.sampling.goal import SelectionGoal

PERCENTILES = (5, 25, 50, 75, 95)
KEPT_IN_BRIEF = 10_000


@dataclass(frozen=True)
class Gain:
    """How much better the selection is than the baseline. The interval allows for its having been selected."""

    baseline: str
    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Risk:
    """What the limited input data leave open about `candidate`."""

    candidate: str
    alpha: float
    delta: float
    draws: int
    probabilities: dict[str, float]  # of beating the candidate by more than delta
    robust_choice: str
    robust_value: float  # its mean in the worst of the drawn scenarios
    robust_draws: int
    observations: int

    @property
    def risk_set(self) -> list[str]:
        """The labels whose probability is over `alpha`."""
        return [label for label, probability in self.probabilities.items() if probability > self.alpha]


@dataclass(frozen=True)
class HeatMap:
    """The objective's means over two parameters of a grid, as (row, column). The others are `held`."""

    names: list[str]
    rows: list[str]
    columns: list[str]
    means: list[list[float | None]]
    infeasible: list[list[bool]]
    marked: list[list[int]]  # the row and column of each chosen alternative
    held: str


@dataclass(frozen=True)
class Precision:
    """The half width to which each alternative's mean was to be estimated."""

    half_width: float | None  # None if none was asked for, and the only alternative was simply estimated
    is_relative: bool = False  # whether that is a share of the mean


@dataclass(frozen=True)
class Omitted:
    """Counts of what `Findings.in_brief` has left out."""

    alternatives: int = 0
    observations: int = 0
    shortlist: int = 0


@dataclass(frozen=True, repr=False)
class Findings:
    """The fields of a `Result`, which describes them."""

    selected: Any
    label: str | None
    goal: str
    alternatives: Sequence[Estimate]
    probability_best: float | None
    probability_good: float | None
    opportunity_cost: float | None
    delta: float
    target: float
    ended: str
    history: list[tuple[int, float]]
    scenarios: int = 1
    guarantee: str | None = None
    risk: Risk | None = None
    grid: list[list[float]] | None = None
    conclusive: bool = False
    confidence: float | None = None
    gap: float | None = None
    shortlist: list[str] = field(default_factory=list)
    more_observations: int | None = None
    assumptions: str | None = None
    gain: Gain | None = None
    pairing_gain: float | None = None
    alike: list[str] = field(default_factory=list)
    failures: dict[str, int] = field(default_factory=dict)
    dropped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    omitted: Omitted = Omitted()
    sought: SelectionGoal | None = None
    chosen: list[str] = field(default_factory=list)
    top: list[Any] = field(default_factory=list)
    front: list[Any] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    nearest: str | None = None
    more_runs: dict[str, int] = field(default_factory=dict)
    percentiles: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    heat_map: HeatMap | None = None
    mcb: dict[str, tuple[float, float]] | None = None
    objective: str | None = None
    is_default_goal: bool = False
    derived: dict[str, str] = field(default_factory=dict)
    precision: Precision | None = None
    search: Searched | None = None

    @property
    def focus(self) -> str:
        """The label of the selection or, if nothing is feasible, of the nearest."""
        return str(self.nearest if self.label is None else self.label)

    @property
    def observations(self) -> int:
        """The number of observations used, including those for a search or the risk set."""
        if isinstance(self.alternatives, EstimateColumns):
            listed = int(self.alternatives.columns["observations"].sum())
        else:
            listed = sum(each.observations for each in self.alternatives)
        searched = self.search.runs + self.search.other_runs if self.search else 0
        return listed + searched + self.omitted.observations + (self.risk.observations if self.risk else 0)

    def in_brief(self) -> Self:
        """A copy with only the best alternatives, if there are too many to list."""
        if not isinstance(table := self.alternatives, EstimateColumns):
            return self
        behind, mean = table.columns["behind"], table.columns["mean"]
        order = behind.copy() if not np.isnan(behind).all() else mean * (1 if self.goal == "min" else -1)
        if "feasibility" in table.columns:
            order[table.columns["feasibility"] == "infeasible"] = np.inf
        named = {self.focus, *self.chosen}
        order[[label in named for label in table.labels]] = -np.inf
        kept = np.sort(np.argsort(order, kind="stable")[:KEPT_IN_BRIEF])
        observations, shortlist = np.delete(table.columns["observations"], kept), self.shortlist[:KEPT_IN_BRIEF]
        omitted = Omitted(len(observations), int(observations.sum()), len(self.shortlist) - len(shortlist))
        return replace(
            self,
            alternatives=table.at(kept),
            shortlist=shortlist,
            alike=self.alike[:KEPT_IN_BRIEF],
            undecided=self.undecided[:KEPT_IN_BRIEF],
            omitted=omitted,
        )

    @property
    def risk_set(self) -> list[str] | None:
        """The labels that might beat the candidate, given how limited the input data are. None without such data."""
        return self.risk.risk_set if self.risk else None

    def ranked(self) -> list[Estimate]:
        """The alternatives, the best first. The chosen come before all others, and the infeasible after."""
        places = {label: place for place, label in enumerate(self.chosen or [self.focus])}
        by_objective = self._by_objective()
        if self.sought is None:
            return by_objective
        return sorted(
            by_objective, key=lambda each: (places.get(each.label, math.inf), each.feasibility == "infeasible")
        )

    def _by_objective(self) -> list[Estimate]:
        if all(each.behind is not None or each.label in self.dropped for each in self.alternatives):
            return sorted(
                self.alternatives, key=lambda each: (each.behind is None, each.behind, each.label != self.label)
            )
        sign = 1 if self.goal == "min" else -1
        return sorted(self.alternatives, key=lambda each: math.inf if each.mean is None else sign * each.mean)
