"""Ask and tell, for experiments that are run by hand."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

from orchestrator import limits
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.parts import check_budget, single_method
from orchestrator.config.values import checked
from orchestrator.errors import UserError
from orchestrator.sampling.procedure import Procedure
from orchestrator.study.evidence import Evidence
from orchestrator.study.result import Result
from orchestrator.study.saved import Options, SavedStudy
from orchestrator.user.alternatives import Alternatives
from orchestrator.user.calls import CallFailed, finite_number
from policies.setting import Setting, require
from simulators.streams import Draws, Stream, Streams


class Study:
    """Says which alternative to try next, and which looks best so far.

    `policy` is a name, a dictionary such as `{"use": "ocba", "step": 1}`, or an object with `choose`. Each alternative
    is first tried `first_stage` times. Differences up to `delta` count as ties. A `budget` is needed only by policies
    that plan ahead.
    """

    def __init__(
        self,
        alternatives: Any,
        policy: Any = "kg",
        goal: Literal["min", "max"] = "min",
        seed: int = 0,
        *,
        budget: int | None = None,
        first_stage: int = 5,
        delta: float = 0.0,
    ) -> None:
        self._alternatives, self._policy = Alternatives.of(alternatives), policy
        goal, seed = checked("goal", Literal["min", "max"], goal), checked("seed", int, seed)
        budget, first_stage = checked("budget", int | None, budget), checked("first_stage", int, first_stage)
        require(first_stage >= 2, "first_stage must be at least 2, to estimate a variance")
        require((delta := checked("delta", float, delta)) >= 0, "delta must be at least 0")
        self._options = Options(goal, seed, budget, first_stage, delta)

        method, size = single_method("policy", policy, Catalogue()).value, len(self._alternatives.labels)
        require(budget is not None or not method.policy.plans_ahead, f"{method.policy.name} needs a budget")
        total, places = limits.BUDGET if budget is None else budget, self._alternatives.coordinates
        setting = Setting(1, size, total, first_stage=first_stage, coordinates=places, delta=delta)
        try:
            method.check(setting)
        except ValueError as error:
            raise UserError(f"{method.policy.name} does not apply here: {error}") from None
        check_budget(method.policy.name, "these alternatives", method, setting)
        rng = Draws(Streams(seed, "study", range(1)), Stream.POLICY)
        self._evidence = Evidence(Procedure(method, setting, rng), 1.0 if goal == "max" else -1.0)
        self._told: list[tuple[int, float]] = []
        self._pending: list[int] = []

    def ask(self) -> Any:
        """The alternative to try next, or None once the budget is spent or the policy has finished.

        Ask again before telling to run several experiments at once: those under way are allowed for.
        """
        procedure, taken = self._evidence.procedure, len(self._told) + len(self._pending)
        if taken >= procedure.setting.budget:
            return None
        if procedure.belief is None:
            tried = np.array([system for system, _ in self._told] + self._pending, np.int64)
            system = int(np.bincount(tried, minlength=procedure.setting.systems).argmin())
        else:
            (choices,) = procedure.choose(taken + 1, np.array([self._pending], np.int64))
            system = int(choices[np.argmax(choices >= 0)])
        if system < 0:
            return None
        self._pending.append(system)
        return self._alternatives.values[system]

    def tell(self, alternative: Any, value: float) -> None:
        """Record an observation of any alternative, asked for or not. A refused one changes nothing."""
        system = self._alternatives.index(alternative)
        try:
            self._record(system, finite_number(value))
        except CallFailed:
            raise UserError(f"an observation must be a finite number, not {value!r}") from None

    def _record(self, system: int, value: float) -> None:
        self._evidence.tell([system], [value])
        self._told.append((system, value))
        if system in self._pending:
            self._pending.remove(system)

    def result(self) -> Result:
        if not self._told:
            raise UserError("there is no result yet: tell at least one observation")
        spent = len(self._told) >= self._evidence.procedure.setting.budget
        return self._evidence.result(self._alternatives, "budget" if spent else "open")

    def save(self, path: str | Path) -> None:
        """Write the study as JSON. Alternatives or a policy that JSON cannot hold must be given to `load` again."""
        labels, values = self._alternatives.labels, self._alternatives.values
        SavedStudy(labels, values, self._policy, self._options, self._told, self._pending).save(Path(path))

    @classmethod
    def load(cls, path: str | Path, alternatives: Any = None, policy: Any = None) -> "Study":
        saved = SavedStudy.load(Path(path))
        for name, given in (("alternatives", alternatives), ("policy", policy)):
            if given is None and getattr(saved, name) is None:
                raise UserError(f"{path} could not hold its {name}: pass {name}= to load")
        if alternatives is None:
            alternatives = Alternatives(saved.labels, saved.alternatives or [])
        study = cls(alternatives, policy or saved.policy, **vars(saved.options))
        if study._alternatives.labels != saved.labels:
            raise UserError(f"{path} was saved with other alternatives: {', '.join(saved.labels[:10])}")
        for system, value in saved.observations:
            study._record(system, value)
        study._pending = saved.pending
        return study

    def __repr__(self) -> str:
        return (
            repr(self.result())
            if self._told
            else f"A study of {len(self._alternatives.labels)} alternatives, not yet begun"
        )
