"""What a study found, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any

from orchestrator.data.readings import Reading

USUAL_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """An alternative's mean, in its worst scenario if there are several, with a 95% interval. None is unknown.

    `behind` is how much worse it is than the selection, from the runs that they share, with its own 95% interval.
    """

    label: str
    mean: float | None
    stderr: float | None
    low: float | None
    high: float | None
    observations: int
    behind: float | None = None
    behind_low: float | None = None
    behind_high: float | None = None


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


@dataclass(frozen=True, repr=False)
class Findings:
    """The fields of a `Result`, which describes them."""

    selected: Any
    label: str
    goal: str
    alternatives: list[Estimate]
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

    @property
    def observations(self) -> int:
        """All that were used, those for the risk set too."""
        return sum(each.observations for each in self.alternatives) + (self.risk.observations if self.risk else 0)

    @property
    def risk_set(self) -> list[str] | None:
        """The labels that might beat the candidate, given how limited the input data are. None without such data."""
        return self.risk.risk_set if self.risk else None

    def ranked(self) -> list[Estimate]:
        """The alternatives, the best first."""
        if all(each.behind is not None or each.label in self.dropped for each in self.alternatives):
            return sorted(
                self.alternatives, key=lambda each: (each.behind is None, each.behind, each.label != self.label)
            )
        sign = 1 if self.goal == "min" else -1
        return sorted(self.alternatives, key=lambda each: math.inf if each.mean is None else sign * each.mean)
