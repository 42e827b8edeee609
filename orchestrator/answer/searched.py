"""What a result says of the search behind it, as plain data."""

from dataclasses import dataclass, field

from orchestrator.answer.search_views import SearchViews


@dataclass(frozen=True)
class Searched:
    """A search of ranges. A result's `alternatives` are then the few points that were run on fresh numbers after it."""

    ranges: dict[str, str]  # in words, by parameter
    solver: str
    start: str | None  # its label
    points: int  # how many distinct ones were tried
    runs: int  # those of the search itself
    other_runs: int  # the runs on fresh numbers that the table does not count
    failed: int = 0  # points that were given up
    on_bounds: dict[str, str] = field(default_factory=dict)  # "lowest" or "highest", where the selection is at an end
    is_raced: bool = False  # whether the alternatives were raced, and not merely estimated
    moves: int = 0  # how often a race moved the selection, so that new neighbours had to be raced
    views: SearchViews | None = None  # what the figures show
