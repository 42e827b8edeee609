"""Limits on the means of outputs."""

from dataclasses import dataclass

from simulators.checks import require


@dataclass(frozen=True)
class Constraint:
    """A mean that misses its limit by no more than `tolerance` may pass."""

    max: float | None = None
    min: float | None = None
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        require(self.max is not None or self.min is not None, "a constraint needs max or min, as in {max: 10}")
        require(self.max is None or self.min is None or self.min < self.max, "a constraint's min must be below its max")
        require(self.tolerance >= 0, "a constraint's tolerance must be at least 0")

    def sides(self) -> list[tuple[float, float]]:
        """For each limit, the sign that makes larger better, and the limit."""
        return [(sign, limit) for sign, limit in ((-1.0, self.max), (1.0, self.min)) if limit is not None]
