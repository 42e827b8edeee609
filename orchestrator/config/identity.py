"""What determines an object's behaviour, equal however it was written or labelled, and the keys made from that."""

import dataclasses
import functools
import hashlib
import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np

from orchestrator.user.alternatives.listing import Alternatives
from simulators.roles import Role, Unstated

Json = None | int | float | str | list["Json"] | dict[str, "Json"]


class Parameters(Mapping[str, Json]):
    """Those that differ from their defaults. They are described only when asked for, since that can be slow."""

    def __init__(self, arguments: dict[str, Any], defaults: dict[str, Any]) -> None:
        self.given = {
            name: value
            for name, value in arguments.items()
            if name not in defaults or not _is_default(value, defaults[name])
        }

    @functools.cached_property
    def _described(self) -> dict[str, Json]:
        return {name: describe(value) for name, value in self.given.items()}

    def __getitem__(self, name: str) -> Json:
        return self._described[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)


def _is_default(value: object, default: object) -> bool:
    return value is default if isinstance(default, Unstated | None) else describe(value) == describe(default)


@dataclass(frozen=True)
class Identity:
    """Defaults are left out, so that a parameter added later does not change the keys of stored results."""

    kind: str  # the name of its class
    parameters: Mapping[str, Json] = field(default_factory=dict)
    roles: Mapping[str, Role] = field(default_factory=dict)
    code: str = ""  # the digest of the user's code that it needs
    rules: Mapping[str, "Identity"] = field(default_factory=dict)  # of a method: "selection" and "stopping"

    def role(self, name: str) -> Role:
        return self.roles.get(name, Role())

    def of_results(self) -> dict[str, Json]:
        """What keys a sweep's chunks, unless the problem is the user's function or program."""
        return self.spelled(lambda name: self.role(name).results)

    def given(self) -> Mapping[str, Any]:
        """The parameters themselves."""
        return self.parameters.given if isinstance(self.parameters, Parameters) else self.parameters

    def stream_name(self) -> str:
        """What keys a sweep's random streams. Code is no part of it, so an edited model meets the same numbers."""
        without_code = dataclasses.replace(self, code="")
        return json.dumps(without_code.spelled(lambda name: self.role(name).streams), sort_keys=True)

    def spelled(self, counts: Callable[[str], bool]) -> dict[str, Json]:
        """As one mapping, whose own entries cannot be a parameter's name. Stored keys are hashes of this spelling."""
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
        return uuid.uuid4().hex  # nothing can be known of it, so nothing stored may be reused
