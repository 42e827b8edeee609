"""What a problem asks to have selected, and which outputs that reads."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orchestrator.errors import UserError, unknown
from orchestrator.user.expression import Expression
from orchestrator.user.formulas import derived_of
from policies.goal import GoalArrays
from simulators.constraints import Constraint
from simulators.problem import Problem
from simulators.roles import roles_of

SHARE = (0.0, 1.0)
EXACT = (0.0, 0.0)  # the bounds of an output that is the same in every run of an alternative, whatever its value


class Channel(NamedTuple):
    """An objective, or one side of a constraint."""

    output: str | None  # None stands for a model's only output
    sign: float
    slack: float  # δ of an objective, or the tolerance of a constraint
    limit: float = math.nan  # of a constraint


@dataclass(frozen=True)
class SelectionGoal:
    """What is to be selected: the objectives, the constraints, and how many alternatives."""

    goals: dict[str, str]  # "min" or "max", by objective. Until a run has named it, the only output is ""
    deltas: dict[str, float]
    constraints: dict[str, Constraint]
    top: int

    @classmethod
    def of(cls, problem: Problem) -> "SelectionGoal":
        """The goal that the keys of `problem` state."""
        # Read only fields that declare a role, since a subclass may use one of these names for something else.
        keys = {name: getattr(problem, name) for name in roles_of(type(problem))}
        objective, deltas = keys.get("objective") or next(iter(problem.output_names), ""), keys.get("deltas") or {}
        goals = objective if isinstance(objective, dict) else {objective: str(problem.goal)}
        deltas = {name: deltas.get(name, problem.delta) for name in goals}
        return cls(goals, deltas, keys.get("constraints") or {}, keys.get("top", 1))

    @property
    def is_front(self) -> bool:
        return len(self.goals) > 1

    @property
    def is_plain(self) -> bool:
        """Whether the goal is simply the one best mean, with no constraints, top or front."""
        return len(self.goals) == 1 and not self.constraints and self.top == 1

    @property
    def outputs(self) -> list[str]:
        """The names of the objectives and then of the constrained outputs, each once."""
        return list(dict.fromkeys([*self.goals, *self.constraints]))

    @cached_property
    def named_outputs(self) -> list[str]:
        """Those of `outputs` that have a name before any run."""
        return [name for name in self.outputs if name]

    @cached_property
    def objectives(self) -> list[Channel]:
        signs = {"max": 1.0, "min": -1.0}
        return [Channel(name or None, signs[goal], self.deltas[name]) for name, goal in self.goals.items()]

    @cached_property
    def channels(self) -> list[Channel]:
        """The objectives, and then each limit of each constraint."""
        limits = [
            Channel(name, sign, constraint.tolerance, sign * limit)
            for name, constraint in self.constraints.items()
            for sign, limit in constraint.sides()
        ]
        return self.objectives + limits

    def named(self, only_output: str) -> "SelectionGoal":
        """The same goal, with a name for an objective that was left to be the model's only output."""
        goals = {name or only_output: goal for name, goal in self.goals.items()}
        return replace(self, goals=goals, deltas=dict(zip(goals, self.deltas.values(), strict=True)))

    def outputs_among(self, names: Collection[str]) -> list[str]:
        """The name of each channel's output. Raises UserError if one is not among `names`."""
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

    def arrays(self, problem: Problem) -> GoalArrays | None:
        """This goal as policies and kernels take it, or None if it is plain."""
        if self.is_plain:
            return None
        channels = self.channels
        bounds = np.sort(
            [np.multiply(bounds_of(problem, each.output) or math.nan, [each.sign] * 2) for each in channels]
        )
        sign, slack, limit = np.array([each[1:] for each in channels], float).T.copy()
        return GoalArrays(len(self.objectives), self.top, sign, slack, limit, *bounds.T.copy())


def bounds_of(problem: Problem, output: str | None) -> tuple[float, float] | None:
    """The bounds of an output, which for a comparison need not be declared. None means the only output."""
    formula = derived_of(problem).get(output or "")
    is_share = isinstance(formula, str) and Expression(f"derived.{output}", formula).is_condition
    return declared_bounds(problem, output) or (SHARE if is_share else None)


def declared_bounds(problem: Problem, output: str | None) -> tuple[float, float] | None:
    """As `bounds_of`, from the key `bounds` alone. A bare pair bounds the first objective."""
    if not isinstance(problem.bounds, dict):
        return problem.bounds if output is None or output == SelectionGoal.of(problem).objectives[0].output else None
    return next(iter(problem.bounds.values()), None) if output is None else problem.bounds.get(output)
