"""The outputs that a problem's question reads, each signed so that larger is better."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from orchestrator.errors import UserError, unknown
from policies.aim import Aim
from simulators.constraints import Constraint
from simulators.problem import Problem
from simulators.roles import roles_of


class Channel(NamedTuple):
    output: str | None  # None is the only one
    sign: float
    slack: float
    limit: float = math.nan  # of a constraint


class Asked(NamedTuple):
    """What a problem's keys ask for."""

    objectives: list[Channel]
    constraints: dict[str, Constraint]
    top: int

    @classmethod
    def by(cls, problem: Problem) -> "Asked":
        ours = roles_of(type(problem))  # a subclass may have a field of the same name, for a purpose of its own
        objective = problem.objective if "objective" in ours else None
        goals = (
            objective
            if isinstance(objective, dict)
            else {objective or next(iter(problem.output_names), None): problem.goal}
        )
        deltas = (problem.deltas if "deltas" in ours else None) or {}
        objectives = [
            Channel(name, 1.0 if goal == "max" else -1.0, deltas.get(name or "", problem.delta))
            for name, goal in goals.items()
        ]
        return cls(
            objectives,
            (problem.constraints if "constraints" in ours else None) or {},
            problem.top if "top" in ours else 1,
        )

    @property
    def is_plain(self) -> bool:
        """Whether the best mean is all that is sought."""
        return len(self.objectives) == 1 and not self.constraints and self.top == 1

    @property
    def channels(self) -> list[Channel]:
        limits = [
            Channel(name, sign, constraint.tolerance, sign * limit)
            for name, constraint in self.constraints.items()
            for sign, limit in constraint.sides()
        ]
        return self.objectives + limits

    def outputs_among(self, names: Collection[str]) -> list[str]:
        """Each channel's. Raises UserError if one is not among `names`."""
        if self.objectives[0].output is None and len(names) > 1:
            raise UserError(f"there are the outputs {', '.join(names)}: name the one to judge by as objective")
        if self.is_plain and (name := self.objectives[0].output or next(iter(names))) in names:
            return [name]
        found = [channel.output or next(iter(names)) for channel in self.channels]
        for at, name in enumerate(found):
            if name not in names:
                key = "objective" if at < len(self.objectives) else "constraints"
                raise UserError(f"{key}: {unknown('output', name, names)}")
        return found

    def aim(self, problem: Problem) -> Aim | None:
        if self.is_plain:
            return None
        channels = self.channels
        bounds = np.sort(
            [np.multiply(bounds_of(problem, each.output) or math.nan, [each.sign] * 2) for each in channels]
        )
        sign, slack, limit = np.array([each[1:] for each in channels], float).T.copy()
        return Aim(len(self.objectives), self.top, sign, slack, limit, *bounds.T.copy())


def bounds_of(problem: Problem, output: str | None) -> tuple[float, float] | None:
    """Those of an output. None names the only one, and a bare pair is the first objective's."""
    if not isinstance(problem.bounds, dict):
        return problem.bounds if output is None or output == Asked.by(problem).objectives[0].output else None
    return next(iter(problem.bounds.values()), None) if output is None else problem.bounds.get(output)
