"""From a config entry to objects: one for each combination of the parameters that were given as lists."""

import dataclasses
import hashlib
import inspect
import itertools
import math
import typing
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import numpy as np

from orchestrator import limits
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.values import axis, checked
from orchestrator.errors import UserError, unknown
from orchestrator.user.code import Code, load, user_traceback
from simulators.problem import Problem

USER_PROBLEM_KEYS = {"simulate", "program"}


@dataclass(frozen=True)
class Built:
    value: Any
    parameters: dict[str, Any]  # all of them, as a person would write them
    axes: dict[str, Any]  # those that tell it from the others of its entry
    identity: dict[str, Any]  # what determines its behaviour: equal however it was written or labelled
    code: Code = field(default_factory=Code)  # the user's, that it needs

    def needing(self, code: Code) -> "Built":
        return replace(self, code=code, identity=self.identity | ({"+code": code.digest} if code.digest else {}))

    def label(self, name: str) -> str:
        return (
            f"{name}[{','.join(f'{key}={_short(value)}' for key, value in self.axes.items())}]" if self.axes else name
        )


def _short(value: Any) -> str:
    return str(value).replace(" ", "").replace("'", "") if isinstance(value, list | dict) else str(value)


def variants(group: str, key: str, name: str, entry: dict[str, Any], catalogue: Catalogue) -> list[Built]:
    """Build `entry`, which stands at `key` in the config and by default uses the file `group/name`."""
    entry = expanded(group, key, name, entry, catalogue)
    target = str(entry.pop("_target_"))
    try:
        make, code = load(target)
    except UserError as error:
        raise UserError(f"{key}._target_: {error}") from None
    if group == "problem" and not (isinstance(make, type) and issubclass(make, Problem)):
        raise UserError(f"{key}._target_ must name a subclass of simulators.Problem, and {target} is not one")
    return [built.needing(code | getattr(built.value, "code", Code())) for built in grid(key, make, entry)]


def expanded(group: str, key: str, name: str, entry: dict[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    own = {parameter: value for parameter, value in entry.items() if parameter != "use"}
    if "_target_" in own or (group == "problem" and "use" not in entry and own.keys() & USER_PROBLEM_KEYS):
        return _with_target(own)
    if not entry.get("use", name):
        raise UserError(f"{key} must say what it is, with {'simulate, program or ' * (group == 'problem')}use")
    name = str(entry.get("use", name))
    merged = _with_target({**catalogue.entry(group, name), **own})
    if "_target_" not in merged:
        raise UserError(f"{catalogue.path(group, name)} needs `_target_: file.py:ClassName`, or `use: another_{group}`")
    return merged


def _with_target(entry: dict[str, Any]) -> dict[str, Any]:
    """A problem that names a function or a program needs no class."""
    if "_target_" in entry or not entry.keys() & USER_PROBLEM_KEYS:
        return entry
    return {"_target_": f"orchestrator.user.problem.UserProblem{'WithInputs' * ('inputs' in entry)}", **entry}


def grid(key: str, make: Callable[..., Any], entry: dict[str, Any], with_axes: bool = True) -> list[Built]:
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
    return list(_combinations(key, make, options, axes, defaults))


def one(key: str, make: Callable[..., Any], entry: dict[str, Any]) -> Any:
    return grid(key, make, entry, with_axes=False)[0].value


def _combinations(
    key: str,
    make: Callable[..., Any],
    options: dict[str, list[tuple[Any, Any]]],
    axes: list[str],
    defaults: dict[str, Any],
) -> Iterator[Built]:
    for combination in itertools.product(*options.values()):
        written = {name: raw for name, (raw, _) in zip(options, combination, strict=True)}
        arguments = {name: value for name, (_, value) in zip(options, combination, strict=True)}
        try:
            value = make(**arguments)
        except ValueError as error:
            raise UserError(f"{key}: {error}" if key else str(error)) from None
        except Exception as error:
            raise UserError(f"{key}: cannot make {make.__name__}:\n{user_traceback(error)}") from None
        # Defaults are left out, so that a parameter added later does not change the identity of stored results.
        identity = {
            name: describe(argument)
            for name, argument in arguments.items()
            if name not in getattr(make, "INCIDENTAL", ())
        }
        identity = {
            name: own for name, own in identity.items() if name not in defaults or own != describe(defaults[name])
        }
        plain = {name: default for name, default in defaults.items() if isinstance(default, int | float | str | None)}
        yield Built(
            value, {**plain, **written}, {name: written[name] for name in axes}, {"": make.__name__, **identity}
        )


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


def describe(value: Any) -> Any:
    """A value as JSON that depends on its contents alone. A data file is known by the numbers read from it."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: describe(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return [value.shape, hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()]
    if isinstance(value, dict):
        return {str(name): describe(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, int | float | str | None):
        return value
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()  # of a function, this covers its closure too
    except Exception:
        return uuid.uuid4().hex  # nothing can be known of it, so nothing stored may be reused
