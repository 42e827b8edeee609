"""How a search shares out its budget. Each part grows with the whole, so a larger one continues the same search."""

from dataclasses import dataclass

SEARCH_SHARE = 0.6  # where a `confidence` is to be reached afterwards
RACE_SHARE = 0.15  # for a race that need reach none
USUAL_CONFIDENCE = 0.95
ESTIMATE_SHARE, CONSTRAINED_SHARE = 0.05, 0.08
USUAL_ESTIMATE, LEAST_ESTIMATE = 30, 3  # runs of a point


@dataclass(frozen=True)
class Shares:
    """All counts are of observations."""

    total: int
    scenarios: int
    first_stage: int
    risk_share: float
    confidence: float | None
    has_start: bool
    has_constraints: bool

    @property
    def has_confidence(self) -> bool:
        return self.confidence is not None

    @property
    def target(self) -> float:
        """A race that nobody asked for also stops when it is sure, and leaves the rest to the estimate."""
        return self.confidence or USUAL_CONFIDENCE

    @property
    def risk(self) -> int:
        return round(self.total * self.risk_share)

    @property
    def own(self) -> int:
        """All but the risk set's."""
        return self.total - self.risk

    @property
    def of_error(self) -> float:
        """The races' share of the error that is allowed. The least gain over a start errs with half as much again."""
        return 2 / 3 if self.has_start else 1.0

    def first_round(self, points: int | None = None) -> int:
        """The least that a race takes. By default it is of the winner, one rival and any start."""
        return (2 + self.has_start if points is None else points) * self.first_stage * self.scenarios

    def estimate(self, points: int = 1) -> int:
        """What is kept for the runs that give the reported means."""
        share = CONSTRAINED_SHARE if self.has_constraints else ESTIMATE_SHARE
        usual = min(USUAL_ESTIMATE * self.scenarios * points, self.own // 8)
        return max(int(share * self.own), usual, LEAST_ESTIMATE * self.scenarios * points)

    def search(self, is_raced: bool) -> int:
        """The most that the solver may spend."""
        if not is_raced:
            return self.own - self.estimate(1 + self.has_start)
        race = max(int(RACE_SHARE * self.own), self.first_round())
        return min(self.own - self.estimate() - race, int(SEARCH_SHARE * self.own) if self.has_confidence else self.own)


def at_share(confidence: float, share: float) -> float:
    """The level at which a race errs with only this share of the error that `confidence` allows."""
    return 1 - share * (1 - confidence)
