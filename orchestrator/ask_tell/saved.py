"""The file that an ask-and-tell study is saved in."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from orchestrator.ask_tell.waves import Waves
from orchestrator.config.checking import checked
from orchestrator.errors import UserError
from orchestrator.results.folder import as_stored, read_json, write_json
from orchestrator.upgrade.saved_studies import upgraded
from simulators.constraints import Constraint
from simulators.problem import Derived
from simulators.roles import DEFAULT_GOAL

Stored = Mapping[str, float | None]  # a run's outputs. In the file, a missing value is null


@dataclass(frozen=True)
class Options:
    goal: Literal["min", "max"] | None  # None if it was left at its default
    seed: int
    budget: int | None
    first_stage: int
    delta: float
    objective: str | dict[str, Literal["min", "max"]] | None = None
    confidence: float | None = None
    rarest: float | None = None
    bounds: tuple[float, float] | dict[str, tuple[float, float]] | None = None
    baseline: str | None = None
    common_random_numbers: bool = False
    constraints: dict[str, Constraint] | None = None
    top: int = 1
    deltas: dict[str, float] | None = None
    precision: float | str | None = None
    derived: dict[str, Any] | None = None  # in the file, a function is null
    first_formulas: str | None = None  # the digest of those that the question used at the first observation

    def keywords(self) -> dict[str, Any]:
        """As `Study` takes them."""
        keywords = asdict(replace(self, derived=None))  # it would copy a function's object
        keywords |= {"delta": self.deltas or self.delta, "goal": self.goal or DEFAULT_GOAL, "derived": self.derived}
        return {name: value for name, value in keywords.items() if name not in ("deltas", "first_formulas")}


@dataclass(frozen=True)
class SavedStudy:
    """After loading, `alternatives` and `policy` are None if JSON could not hold them."""

    labels: list[str]
    alternatives: list[Any] | None
    policy: Any
    options: Options
    observations: list[tuple[int, float | Stored]]  # the alternative's place, and the value or outputs
    pending: list[int]  # asked for, and not yet told
    planned: list[int] = field(default_factory=list)  # chosen, and not yet asked for
    early: list[tuple[int, int, Stored]] = field(default_factory=list)  # the next four are as in `Asks`
    again: list[tuple[int, int]] = field(default_factory=list)
    waves: Waves = field(default_factory=Waves)
    cancelled: int = 0
    holes: str | None = None  # the warning of the table that it began with
    notes: list[str] = field(default_factory=list)
    is_adaptive: bool = True  # whether the policy has placed any observation
    was_extended: bool = False  # whether an alternative was added after the first observation
    parameter: str | None = None  # the table's column that the alternatives are the values of

    def __post_init__(self) -> None:
        places = [place for place, _ in self.observations] + self.pending + self.planned
        if not all(0 <= place < len(self.labels) for place in places):
            raise ValueError("an observation is of an alternative that it does not have")
        runs = Counter(place for place, _ in self.observations)
        waves = [*self.waves.shuffled, *((place, start, runs[place]) for place, start in self.waves.starts.items())]
        if not all(0 <= start < stop <= runs[place] and place in self.waves.trends for place, start, stop in waves):
            raise ValueError("a wave has runs that it does not have")
        if not all(place in self.pending for place, *_ in (*self.early, *self.again)):
            raise ValueError("a numbered run is not under way")
        if self.alternatives is not None and len(self.alternatives) != len(self.labels):
            raise ValueError("its labels and alternatives differ in number")

    def save(self, path: Path) -> None:
        held = {"alternatives": _as_json(self.alternatives), "policy": _as_json(self.policy)}
        held["observations"] = [(place, _with_nulls(outputs)) for place, outputs in self.observations]
        held["early"] = [(*ask, _with_nulls(outputs)) for *ask, outputs in self.early]
        derived = self.options.derived
        texts = derived and {name: None if callable(given) else given for name, given in derived.items()}
        held["options"] = asdict(replace(self.options, derived=texts))
        write_json(path, {**vars(self), **held, "waves": asdict(self.waves)})

    def with_derived(self, given: Mapping[str, Any] | None, path: str | Path) -> "SavedStudy":
        """With these formulas too. Raises UserError unless they include those that the file could not hold."""
        derived = (self.options.derived or {}) | (checked("derived", Derived | None, given) or {})
        for name in (name for name, formula in derived.items() if formula is None):
            raise UserError(f"{path} could not hold the function for '{name}': pass derived= to load")
        return replace(self, options=replace(self.options, derived=derived or None))

    @classmethod
    def load(cls, path: Path) -> "SavedStudy":
        content = read_json(path)
        if "labels" not in content:
            raise UserError(f"{path} is not a saved Study")
        saved = as_stored(cls, upgraded(content), path)
        return replace(saved, alternatives=_from_json(saved.alternatives), policy=_from_json(saved.policy))


def _with_nulls(outputs: Any) -> Any:
    if not isinstance(outputs, Mapping):
        return outputs
    return {name: value if value == value else None for name, value in outputs.items()}


def _tagged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tagged(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return {"__tuple__": list(map(_tagged, value))} if isinstance(value, tuple) else list(map(_tagged, value))
    return value.item() if isinstance(value, np.generic) else value


def _from_json(value: Any) -> Any:
    return json.loads(json.dumps(value), object_hook=lambda own: tuple(own["__tuple__"]) if "__tuple__" in own else own)


def _as_json(value: Any) -> Any:
    """The value as JSON if it would come back equal, else None."""
    try:
        tagged = json.loads(json.dumps(_tagged(value), allow_nan=False))
        return tagged if _from_json(tagged) == value else None
    except (TypeError, ValueError):
        return None
