"""What one `key=value` argument says, and the short forms of policies and problems."""

from dataclasses import dataclass
from typing import Any

from orchestrator.errors import UserError

GRIDS = ("policies", "solvers", "problems")


@dataclass(frozen=True)
class Override:
    key: str
    value: Any
    adds: bool = False
    deletes: bool = False
    is_sweep: bool = False  # the value is the list that `1,2` or `range(1,3)` stands for


def as_entry(key: str, value: Any) -> dict[str, Any]:
    """A name alone is short for `use: name`."""
    if value is None or isinstance(value, str):
        return {} if value is None else {"use": value}
    if not isinstance(value, dict):
        raise UserError(f"{key} must be a name or `parameter: value` lines, not {value!r}")
    return value


def entries(key: str, value: Any) -> dict[str, dict[str, Any]]:
    """The policies, solvers or problems of a sweep by label, from a name, a list or a mapping."""
    found: dict[str, dict[str, Any]] = {}
    for item in value if isinstance(value, list) else [value] if value else []:
        for label, entry in item.items() if isinstance(item, dict) else [(item, None)]:
            if str(label) in found:
                raise UserError(f"{key} lists '{label}' twice. Give one another label, with `use: {label}`.")
            found[str(label)] = as_entry(f"{key}.{label}", entry)
    return found
