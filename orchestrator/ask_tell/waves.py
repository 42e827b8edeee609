"""Results that are told without saying which of several asks they answer.

Quick jobs finish first, and how quick a job is often goes with what it gives. So while an alternative has such asks
under way, its results so far are no fair sample, and their order means nothing. They form a *wave*, which ends when
it has none under way. A wave that has ended is a fair sample, and is shuffled so that its order cannot matter.
"""

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

STEEPEST = 4.0  # standard errors of a trend in the order of an alternative's results, before it is no accident


@dataclass
class Trend:
    """Whether one output of one alternative rises or falls in the order told, by its sequential ranks."""

    score: float = 0.0
    variance: float = 0.0
    wave: list[float] = field(default_factory=list)  # the values of the open wave, sorted

    def add(self, value: float) -> None:
        if earlier := len(self.wave):
            below, above = bisect.bisect_left(self.wave, value), earlier - bisect.bisect_right(self.wave, value)
            self.score += (below - above) / earlier
            self.variance += (earlier + 2) / (3 * earlier)
        bisect.insort(self.wave, value)

    @property
    def is_steep(self) -> bool:
        return abs(self.score) > STEEPEST * math.sqrt(self.variance)


@dataclass
class Waves:
    """Keys are the alternatives' places. It is saved with a study."""

    starts: dict[int, int] = field(default_factory=dict)  # of the open waves: how many runs came before
    trends: dict[int, dict[str, Trend]] = field(default_factory=dict)
    shuffled: list[tuple[int, int, int]] = field(default_factory=list)  # the place, and the range of its runs
    overtaken: bool = False  # whether a result has ever come before that of an earlier ask
    trending: bool = False

    def add(self, place: int, earlier: int, observation: Mapping[str, float], overtakes: bool) -> None:
        """Take a result into its alternative's wave. `earlier` counts that alternative's runs so far."""
        self.starts.setdefault(place, earlier)
        self.overtaken |= overtakes
        for name, value in observation.items():
            trend = self.trends.setdefault(place, {}).setdefault(name, Trend())
            if not math.isnan(value):
                trend.add(value)
            self.trending |= trend.is_steep

    def end(self, place: int, runs: int, paired: bool) -> tuple[int, int, int] | None:
        """End a wave, and say which runs to shuffle. Paired runs keep their order unless it has shown a trend."""
        start = self.starts.pop(place)
        for trend in self.trends[place].values():
            trend.wave.clear()
        if paired and not self.trending:
            return None
        # Once a trend shows, the earlier waves that kept their order are suspect too.
        self.shuffled.append((place, 0 if paired and all(each[0] != place for each in self.shuffled) else start, runs))
        return self.shuffled[-1]
