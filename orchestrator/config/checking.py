"""Checking one config value against a type hint."""

from collections.abc import Callable
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic.errors import PydanticUserError

from orchestrator.data.measurements import read_values
from orchestrator.data.table import DataFile
from orchestrator.data.zones import read_zones
from orchestrator.errors import UserError
from orchestrator.user.alternatives import Alternatives
from simulators.inputs import Observed
from simulators.maps import Map

# Parameters of these types are given as files.
READERS: dict[type, Callable[[DataFile], Any]] = {Map: read_zones, Observed: read_values, Alternatives: Alternatives.of}

_RULES = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, arbitrary_types_allowed=True)


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    try:
        return TypeAdapter(tuple[hint], config=_RULES)  # a bare dataclass would not take the rules
    except PydanticUserError:
        return TypeAdapter(tuple[Any])


def _read(key: str, kind: type, value: Any) -> Any:
    """A file is named alone, or with options as `{file: ..., column: ...}`."""
    while isinstance(value, dict) and isinstance(value.get("file"), dict):  # options given at two levels
        value = {**value, "file": None, **value["file"]}
    is_file = isinstance(value, str) or (isinstance(value, dict) and isinstance(value.get("file"), str | int))
    if not is_file and kind is not Alternatives:
        raise UserError(f"{key} must name a file, not {repr(value)[:60]}")
    source = checked(key, DataFile, {"file": value} if isinstance(value, str) else value) if is_file else value
    try:
        return READERS[kind](source)
    except ValueError as error:
        raise UserError(f"{key}: {error}") from None


def checked(key: str, hint: Any, value: Any) -> Any:
    """`value` as the type `hint`, or a message that names `key`."""
    for kind in READERS.keys() & {hint, *get_args(hint)}:
        if get_origin(hint) is dict:
            return {
                name: checked(f"{key}.{name}", kind, item) for name, item in checked(key, dict[str, Any], value).items()
            }
        return value if isinstance(value, kind) or (value is None and hint is not kind) else _read(key, kind, value)
    try:
        (result,) = _adapter(hint).validate_python((value,))
    except ValidationError as error:
        raise UserError(_explain(key, error)) from None
    if isinstance(value, bool) and not isinstance(result, bool):
        raise UserError(f"{key} cannot be {str(value).lower()}")
    return result


def _explain(key: str, error: ValidationError) -> str:
    fault = max(error.errors(), key=lambda fault: len(fault["loc"]))  # of a union, the member that got furthest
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
    """If `value` is a list of values of the type, and not itself one: each as written and as checked."""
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
    return [(item, checked(key, hint, item)) for item in value]
