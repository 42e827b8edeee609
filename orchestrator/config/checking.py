"""Checking one config value against a type hint."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import TYPE_CHECKING, Any, Union, get_args, get_origin

from orchestrator import limits
from orchestrator.config.files import FILE_KINDS, file_options, read_file
from orchestrator.data.sizes import bounded, bounded_rows, is_collection, length
from orchestrator.data.source import DataFile
from orchestrator.errors import UserError
from orchestrator.user.alternatives.listing import Alternatives
from simulators.roles import DefaultGoal

if TYPE_CHECKING:  # slow to import, so not until a value is checked
    from pydantic import TypeAdapter, ValidationError

SEQUENCES = (list, tuple, set, frozenset, Sequence)
# By key. Any other list may have a value for each system.
LONGEST = {"scenarios": limits.SCENARIOS, "files": limits.CONFIG_VALUES, "program": limits.CONFIG_VALUES}


@cache
def _adapter(hint: Any) -> "TypeAdapter[Any]":
    from pydantic import ConfigDict, PydanticUserError, TypeAdapter

    rules = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, arbitrary_types_allowed=True)
    try:
        return TypeAdapter(tuple[hint], config=rules)  # a bare dataclass would not take the rules
    except PydanticUserError:
        return TypeAdapter(tuple[Any])


def _read(key: str, kind: type, value: Any) -> Any:
    options = file_options(value)
    if options is None and kind is not Alternatives:
        raise UserError(f"{key} must name a file, not {repr(value)[:60]}")
    source = options and checked(key, DataFile, options)
    try:
        return read_file(kind, source, key.rpartition(".")[2]) if source else Alternatives.of(value)
    except ValueError as error:
        raise UserError(f"{key}: {error}") from None


def checked(key: str, hint: Any, value: Any) -> Any:
    """`value` as the type `hint`, or a message that names `key`."""
    from pydantic import ValidationError

    if isinstance(value, DefaultGoal):  # pydantic would make a plain string of it
        return value
    for kind in FILE_KINDS & {hint, *get_args(hint)}:
        if get_origin(hint) is dict:
            return {
                name: checked(f"{key}.{name}", kind, item) for name, item in checked(key, dict[str, Any], value).items()
            }
        return value if isinstance(value, kind) or (value is None and hint is not kind) else _read(key, kind, value)
    value = _within_limits(key, hint, value)
    try:
        (result,) = _adapter(hint).validate_python((value,))
    except ValidationError as error:
        raise UserError(_explain(key, error)) from None
    if isinstance(value, bool) and not isinstance(result, bool):
        raise UserError(f"{key} cannot be {str(value).lower()}")
    return result


def _within_limits(key: str, hint: Any, value: Any) -> Any:
    """`value`, once all that pydantic would copy to make it a `hint` is known to be of a sensible size."""
    if not is_collection(value):
        return value
    for option in get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]:
        kind, inner = get_origin(option) or option, get_args(option)
        if not isinstance(value, Mapping):
            if kind in SEQUENCES and inner and get_origin(inner[0]) in SEQUENCES:
                return bounded_rows(key, value, limits.VALUES)
            if kind in SEQUENCES:
                return bounded(key, value, LONGEST.get(key.rpartition(".")[2], limits.SYSTEMS))
        elif kind in (dict, Mapping) and inner:
            return _entries_within_limits(key, value, dict.fromkeys(bounded(key, value, limits.SYSTEMS), inner[1]))
        elif is_dataclass(kind):
            return _entries_within_limits(key, value, {each.name: each.type for each in fields(kind)})
    return value


def _entries_within_limits(key: str, entries: Mapping[Any, Any], hints: dict[Any, Any]) -> dict[Any, Any]:
    found, total = {}, 0
    for name, value in entries.items():
        hint = hints.get(name, Any)
        found[name] = _within_limits(f"{key}.{name}", hint, value)
        if hint is not Any and is_collection(value):
            total += length(found[name]) if isinstance(found[name], Sized) else 0
            limits.enforce(f"{key}: values", total, limits.VALUES)
    return found


def _explain(key: str, error: "ValidationError") -> str:
    fault = max(error.errors(), key=lambda fault: len(fault["loc"]))  # for a union, the member that got furthest
    last = fault["loc"][-1]
    if fault["type"] == "unexpected_keyword_argument":
        return f"{key}: unknown key '{last}'"
    if fault["type"] == "missing":
        return f"{key}: '{last}' is needed"
    if fault["type"] == "value_error":
        return f"{key}: {fault['msg'].removeprefix('Value error, ')}"
    expected = fault["msg"].removeprefix("Input ").split(", ")
    reason = ", ".join(expected) if fault["type"] == "literal_error" else expected[0]
    return f"{key} {reason}, not {repr(fault['input'])[:60]}"


def axis(key: str, hint: Any, value: Any) -> list[tuple[Any, Any]] | None:
    """If `value` is a list to sweep over, each item as written and as checked. None if it is a single value."""
    if not isinstance(value, list):
        return None
    if hint is not Any:
        try:
            checked(key, hint, value)
            return None
        except UserError:
            if (
                not value
                or hint is Alternatives
                or ("list[" in str(hint) and not all(isinstance(item, list) for item in value))
            ):
                raise
    limits.enforce(f"values of {key}", len(value), limits.CELLS)
    return [(item, checked(key, hint, item)) for item in value]
