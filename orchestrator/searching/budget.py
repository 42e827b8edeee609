"""How a search shares out its budget. Each part grows with the whole, so a larger one continues the same search."""

from dataclasses import dataclass

SEARCH_SHARE = 0.6  # where a `confidence` is to be reached afterwards
RACE_SHARE = 0.15  # for a race that need reach none
ESTIMATE_SHARE, CONSTRAINED_SHARE = 0.05, 0.08
USUAL_ESTIMATE, LEAST_ESTIMATE = 30, 3  # runs of a point


@dataclass(frozen=True)
class Shares:
    """All counts are of observations."""

    total: int
    scenarios: int
    first_stage: int
    risk_share: float
    has_confidence: bool
    has_start: bool
    has_constraints: bool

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

    def estimate(self, points: int = 1) -> int:
        """What is kept for the runs that give the reported means."""
        share = CONSTRAINED_SHARE if self.has_constraints else ESTIMATE_SHARE
        usual = min(USUAL_ESTIMATE * self.scenarios * points, self.own // 8)
        return max(int(share * self.own), usual, LEAST_ESTIMATE * self.scenarios * points)

    def search(self, is_raced: bool) -> int:
        """The most that the solver may spend."""
        if not is_raced:
            return self.own - self.estimate(1 + self.has_start)
        race = max(int(RACE_SHARE * self.own), (2 + self.has_start) * self.first_stage * self.scenarios)
        return min(self.own - self.estimate() - race, int(SEARCH_SHARE * self.own) if self.has_confidence else self.own)


def at_share(confidence: float | None, share: float) -> float | None:
    """The level at which a race errs with only this share of the error that `confidence` allows."""
    return None if confidence is None else 1 - share * (1 - confidence)
