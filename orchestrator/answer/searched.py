"""What a result says of the search behind it, as plain data."""

from dataclasses import dataclass, field

from orchestrator.answer.search_views import SearchViews


@dataclass(frozen=True)
class Searched:
    """A search of ranges. A result's `alternatives` are then the few points that were run on fresh numbers after it."""

    ranges: dict[str, str]  # in words, by parameter
    solver: str | None  # None if the space was small enough to list, and was raced whole
    start: str | None  # its label
    points: int  # how many distinct ones were tried
    runs: int  # those of the search itself
    other_runs: int  # the runs on fresh numbers that the table does not count
    fixed: list[str] = field(default_factory=list)  # the parameters that have one value
    failed: int = 0  # points that were given up
    fault: str | None = None  # of the last of those
    retries: int = 0  # the search's calls that failed and were made again
    fresh_runs: int = 0  # those after a race that give the selection's mean
    on_bounds: dict[str, str] = field(default_factory=dict)  # "lowest" or "highest", where the selection is at an end
    is_raced: bool = False  # whether the alternatives were raced, and not merely estimated
    moves: int = 0  # how many races moved the selection
    has_all_neighbours: bool = True  # unless the budget was too small to race all those of the selection
    views: SearchViews | None = None  # what the figures show
