"""From a config entry to objects: one for each combination of the parameters that were given as lists."""

import dataclasses
import inspect
import itertools
import math
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from orchestrator import limits
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.checking import axis, checked
from orchestrator.config.identity import Identity, non_default
from orchestrator.errors import UserError, unknown
from orchestrator.user.code.files import Code
from orchestrator.user.code.loading import load
from orchestrator.user.code.tracebacks import user_traceback
from simulators.problem import Problem
from simulators.roles import roles_of

USER_PROBLEM_KEYS = {"simulate", "program"}


@dataclass(frozen=True)
class Built:
    value: Any
    parameters: dict[str, Any]  # all its parameters, as written in a config
    axes: dict[str, Any]  # the parameters that were given as lists, with this variant's values
    identity: Identity
    code: Code = field(default_factory=Code)  # the user's code that it needs

    def label(self, name: str) -> str:
        return (
            f"{name}[{','.join(f'{key}={_short(value)}' for key, value in self.axes.items())}]" if self.axes else name
        )


def _short(value: Any) -> str:
    return str(value).replace(" ", "").replace("'", "") if isinstance(value, list | dict) else str(value)


def variants(group: str, key: str, entry: dict[str, Any], suggested: Mapping[str, int] = {}) -> list[Built]:
    """Build an `expanded` entry, which stands at `key` in the config.

    `suggested` values replace the defaults of the parameters that its class has.
    """
    entry = dict(entry)
    target = str(entry.pop("_target_"))
    try:
        make, code = load(target)
    except UserError as error:
        raise UserError(f"{key}._target_: {error}") from None
    if group == "problem" and not (isinstance(make, type) and issubclass(make, Problem)):
        raise UserError(f"{key}._target_ must name a subclass of simulators.Problem, and {target} is not one")
    entry = {name: value for name, value in suggested.items() if name in _signature(make)[0]} | entry
    found = []
    for built in grid(key, make, entry):
        needed = code | getattr(built.value, "code", Code())
        found.append(replace(built, code=needed, identity=replace(built.identity, code=needed.digest)))
    return found


def takes(entry: dict[str, Any], parameter: str) -> bool:
    """Whether the class that an expanded entry names has this parameter."""
    try:
        return parameter in _signature(load(str(entry["_target_"]))[0])[0]
    except UserError:  # `variants` will report the error
        return False


def expanded(group: str, key: str, name: str, entry: dict[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    """`entry` with its `_target_`, and merged over the file that it uses, by default `group/name`."""
    own = {parameter: value for parameter, value in entry.items() if parameter != "use"}
    if "_target_" in own or (group == "problem" and "use" not in entry and own.keys() & USER_PROBLEM_KEYS):
        return _with_target(own)
    if not entry.get("use", name):
        ways = "simulate, program or use" if group == "problem" else "use"
        raise UserError(f"{key} must say what it is, with {ways}")
    name = str(entry.get("use", name))
    merged = _with_target({**catalogue.entry(group, name), **own})
    if "_target_" not in merged:
        raise UserError(f"{catalogue.path(group, name)} needs `_target_: file.py:ClassName`, or `use: another_{group}`")
    return merged


def _with_target(entry: dict[str, Any]) -> dict[str, Any]:
    """A problem that names a function or a program needs no class."""
    if "_target_" in entry or not entry.keys() & USER_PROBLEM_KEYS:
        return entry
    kind = "UserProblemWithInputs" if "inputs" in entry else "UserProblem"
    return {"_target_": f"orchestrator.user.problem.{kind}", **entry}


def grid(key: str, make: Callable[..., Any], entry: dict[str, Any], with_axes: bool = True) -> list[Built]:
    """Check `entry` against the type hints of `make`, and call `make` for each combination of listed values."""
    hints, defaults = _signature(make)
    prefix = f"{key}." if key else ""
    options: dict[str, list[tuple[Any, Any]]] = {}
    axes = []
    for name, value in entry.items():
        if name not in hints:
            raise UserError(f"{f'{key}: ' if key else ''}{unknown('key', name, hints)}")
        values = axis(prefix + name, hints[name], value) if with_axes else None
        options[name] = values or [(value, checked(prefix + name, hints[name], value))]
        axes += [name] if values else []
    for name in hints.keys() - defaults.keys() - entry.keys():
        raise UserError(f"{prefix}{name} is needed")
    limits.enforce(f"{key}: combinations", math.prod(map(len, options.values())), limits.CELLS)

    plain = {name: default for name, default in defaults.items() if isinstance(default, int | float | str | None)}
    found = []
    for combination in itertools.product(*options.values()):
        written = {name: raw for name, (raw, _) in zip(options, combination, strict=True)}
        arguments = {name: value for name, (_, value) in zip(options, combination, strict=True)}
        try:
            value = make(**arguments)
        except ValueError as error:
            raise UserError(f"{key}: {error}" if key else str(error)) from None
        except Exception as error:
            raise UserError(f"{key}: cannot make {make.__name__}:\n{user_traceback(error)}") from None
        identity = Identity(make.__name__, non_default(arguments, defaults), roles_of(make))
        found.append(Built(value, {**plain, **written}, {name: written[name] for name in axes}, identity))
    return found


def one(key: str, make: Callable[..., Any], entry: dict[str, Any]) -> Any:
    return grid(key, make, entry, with_axes=False)[0].value


def _signature(make: Callable[..., Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The type hints and the defaults of a class's parameters."""
    try:
        hints = typing.get_type_hints(make if dataclasses.is_dataclass(make) else make.__init__)  # type: ignore[misc]
    except NameError:
        hints = {}
    parameters = [
        each
        for each in inspect.signature(make).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    for each in dataclasses.fields(make) if dataclasses.is_dataclass(make) else ():
        if each.default_factory is not dataclasses.MISSING:
            defaults[each.name] = each.default_factory()
    return {each.name: hints.get(each.name, Any) for each in parameters}, defaults
