"""Parameters that are given as data files."""

from typing import Any

from orchestrator.console import say
from orchestrator.data import names
from orchestrator.data.readings import Reading
from orchestrator.data.source import DataFile, Role
from orchestrator.errors import UserError
from orchestrator.user.alternatives.listing import Alternatives
from simulators.inputs import Observed
from simulators.links import Links
from simulators.maps import Map

FILE_KINDS = {Map, Links, Observed, Alternatives}
ONE_UNIT = ("arrivals", "services")  # a queue's inputs, which must share a unit


def file_options(value: Any) -> dict[str, Any] | None:
    """A file is named alone, or with options as `{file: ..., column: ...}`. None if `value` is neither."""
    while isinstance(value, dict) and isinstance(value.get("file"), dict):  # options given at two levels
        value = {**value, "file": None, **value["file"]}
    if isinstance(value, str):
        return {"file": value}
    return value if isinstance(value, dict) and isinstance(value.get("file"), str | int) else None


def read_file(kind: type, source: DataFile, name: str) -> Any:
    """Read `source` as a `kind`. The readers are imported here because Arrow is slow to import."""
    if kind is Alternatives:
        return Alternatives.of(source)
    if kind is Map:
        from orchestrator.data.zones import read_zones

        return read_zones(source)
    if kind is Links:
        from orchestrator.data.links import read_links

        return read_links(source)
    from orchestrator.data.measurements import read_values

    return read_values(source, _role(name), name)


def _role(name: str) -> Role:
    if names.is_arrival(name) or names.is_gap(name):
        return "arrivals"
    return "services" if names.is_length(name) else None


def with_shared_unit(entry: dict[str, Any]) -> dict[str, Any]:
    """A unit that is given for the arrivals or the services holds for both. They may be among `inputs`."""
    if isinstance(entry.get("inputs"), dict):
        return {**entry, "inputs": with_shared_unit(entry["inputs"])}
    files = {name: options for name in ONE_UNIT if (options := file_options(entry.get(name)))}
    unit = next((options["unit"] for options in files.values() if options.get("unit")), None)
    lacking = {name: {**options, "unit": unit} for name, options in files.items() if not options.get("unit")}
    return {**entry, **lacking} if unit else entry


def check_units(readings: list[Reading]) -> None:
    stated = {each.name: each for each in readings if each.name in ONE_UNIT and each.unit}
    if len({each.unit for each in stated.values()}) > 1:
        mismatch = " and ".join(f"the {name} are in {each.unit}" for name, each in stated.items())
        if any(each.in_clock_form for each in stated.values()):
            raise UserError(f"{mismatch}. Both must be in one: unit says what clock times become.")
        say(f"Warning: by their headers, {mismatch}. Both must be in one unit.")
