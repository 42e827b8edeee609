"""An object's identity: what determines its behaviour, however it was written. Stored keys are made from it."""

import dataclasses
import functools
import hashlib
import json
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np

from orchestrator.user.alternatives.listing import Alternatives
from simulators.roles import Role, Unstated

Json = None | int | float | str | list["Json"] | dict[str, "Json"]


def non_default(arguments: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The arguments that differ from their defaults."""
    return {
        name: value
        for name, value in arguments.items()
        if name not in defaults or not _is_default(value, defaults[name])
    }


def _is_default(value: object, default: object) -> bool:
    return value is default if isinstance(default, Unstated | None) else describe(value) == describe(default)


@dataclass(frozen=True)
class Identity:
    """Defaults are left out, so that a parameter added later does not change the keys of stored results."""

    kind: str  # the name of its class
    given: Mapping[str, Any] = field(default_factory=dict)  # the arguments that differ from their defaults
    roles: Mapping[str, Role] = field(default_factory=dict)
    code: str = ""  # the digest of the user's code that it needs
    rules: Mapping[str, "Identity"] = field(default_factory=dict)  # of a method: "selection" and "stopping"

    @functools.cached_property
    def parameters(self) -> dict[str, Json]:
        """`given` as JSON. It is made on first use, since describing a large value is slow."""
        return {name: describe(value) for name, value in self.given.items()}

    def role(self, name: str) -> Role:
        return self.roles.get(name, Role())

    def of_results(self) -> dict[str, Json]:
        """The key of a sweep's chunks, unless the problem is the user's function or program."""
        return self.spelled(lambda name: self.role(name).results)

    def stream_name(self) -> str:
        """The key of a sweep's random streams. It omits the code, so an edited model gets the same random numbers."""
        spelled = self.spelled(lambda name: self.role(name).streams)
        spelled.pop("+code", None)
        return json.dumps(spelled, sort_keys=True)

    def spelled(self, counts: Callable[[str], bool]) -> dict[str, Json]:
        """The identity as JSON, with the parameters that `counts` accepts. Stored keys hash this, so keep its form."""
        spelled: dict[str, Json] = {"": self.kind}
        spelled |= {name: value for name, value in self.parameters.items() if counts(name)}
        spelled |= {f"+{group}": rule.of_results() for group, rule in self.rules.items()}
        if self.code:
            spelled["+code"] = self.code
        return spelled


def describe(value: object) -> Json:
    """A value as JSON that depends on its contents alone. A data file is known by the numbers read from it."""
    if isinstance(value, Alternatives):
        return describe(value.contents())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: describe(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return [list(value.shape), hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()]
    if isinstance(value, dict):
        return {str(name): describe(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, int | float | str | None):
        return value
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()  # of a function, this covers its closure too
    except Exception:
        return uuid.uuid4().hex  # it cannot be hashed, so make sure that no stored result matches
