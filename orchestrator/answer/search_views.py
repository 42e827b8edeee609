"""What the figures of a search show, as plain data of a bounded size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """A curve that was fitted to the search's runs, with a 95% interval at each place."""

    places: list[float]
    means: list[float]
    lows: list[float]
    highs: list[float]


@dataclass(frozen=True)
class ParameterView:
    """One parameter that varies. Its numbers are its own values or, where it has `items`, places in its list."""

    name: str
    low: float
    high: float
    step: float  # 0 for a real
    is_log: bool
    is_choice: bool  # whether its values have no order
    items: dict[int, str]  # by place, the text of those that are shown
    start: float
    selected: float
    tried: list[float]  # one for each of `SearchViews.runs`
    profile: Band | None  # the objective less the selection's, with the other parameters held there


@dataclass(frozen=True)
class SearchViews:
    """The course of a search. The objective has the user's own sign."""

    count: int  # of its runs, with those that failed
    runs: list[int]  # the numbers, from 1, of the runs that are shown
    failed: list[bool]  # for each of those
    parameters: list[ParameterView]
    progress: Band | None  # the objective of the solver's recommendation, against the runs made by then
    fitted: int  # how many runs the curves rest on
    replications: int  # how many sets of random numbers those runs had
