"""A data file's name and options. docs/data.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from orchestrator.errors import UserError

Unit = Literal["seconds", "minutes", "hours", "days"]
Role = Literal["arrivals", "services"] | None  # what the values are for, if that is known
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


@dataclass(frozen=True)
class DataFile:
    """A data file, with the options that cannot be inferred from its contents."""

    file: str
    column: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    layout: Literal["table", "grid"] | None = None
    unit: Unit | None = None
    differences: bool | None = None
    start: str | None = None
    end: str | None = None
    text: list[str] | str | None = None
    longest_gap: float | None = None
    dates: Literal["day_first", "month_first"] | None = None
    clock: Literal["hours_minutes", "minutes_seconds"] | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if (self.start is None) != (self.end is None):
            raise UserError("give both start and end, or neither")
        if self.start is not None and (self.column is not None or self.differences):
            raise UserError("start and end give the time between two columns, so leave out column and differences")
        if self.longest_gap is not None and self.longest_gap <= 0:
            raise UserError("longest_gap must be above 0")

    @property
    def path(self) -> Path:
        return Path(self.file).expanduser()


def option(*settings: str) -> str:
    """Format a choice of file options for an error message, as in `{file: ..., unit: seconds} or minutes`."""
    first, *others = settings
    return " or ".join([f"{{file: ..., {first}}}", *others])


def as_data_file(given: object) -> DataFile | None:
    """The file that `given` names, as a path or as a mapping of a file's options. None if it is neither."""
    if isinstance(given, DataFile):
        return given
    if isinstance(given, str | Path):
        return DataFile(str(given))
    if not isinstance(given, Mapping) or not isinstance(given.get("file"), str | Path):
        return None
    known = given.keys() <= {each.name for each in fields(DataFile)}
    return DataFile(**{**given, "file": str(given["file"])}) if known else None
