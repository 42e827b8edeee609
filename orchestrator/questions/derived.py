"""The outputs that a question reads and a model does not give: derived ones, and the alternatives' parameters."""

import copy
from collections.abc import Sequence

import numpy as np

from orchestrator.errors import UserError, unknown
from orchestrator.sampling.goal import EXACT, SelectionGoal
from orchestrator.user.alternatives.parameters import Column
from orchestrator.user.alternatives.problem import readable_parameters
from orchestrator.user.calling.outputs import LARGEST
from orchestrator.user.expression import ROUNDING, Expression
from orchestrator.user.formulas import KNOWN_KIND, RunFunction, behind, derived_of, parsed
from orchestrator.user.misreadings import misreading
from policies.arrays import Floats, Ints
from simulators.arrays import Outputs
from simulators.problem import Problem


class DerivedOutputs:
    """Adds them to runs. Only the model's own outputs are stored, so a new formula repeats no call.

    It is made once the names of those are known, since an output hides a parameter of the same name.
    """

    def __init__(self, problem: Problem, outputs: Sequence[str]) -> None:
        """Raises UserError if the question or a formula names something that does not exist."""
        self._problem, self.outputs, self._goal = problem, list(outputs), SelectionGoal.of(problem)
        self.formulas = parsed(derived_of(problem))
        self.parameters: dict[str, Column] = {}  # all that can be read, if the outputs are not enough
        if self.formulas or not set(self._goal.named_outputs) <= set(outputs):
            self.parameters = {name: own for name, own in readable_parameters(problem).items() if name not in outputs}
        self._check_names()
        self._needed = behind(self._goal.named_outputs, self.formulas)
        self.asked_parameters = [name for name in self._goal.named_outputs if name in self.parameters]
        self._exact = self._exact_values()

    def _check_names(self) -> None:
        known = dict.fromkeys([*self.outputs, *self.parameters, *self.formulas])
        for name, formula in self.formulas.items():
            if name in self.outputs or name in self.parameters:
                kind = "an output" if name in self.outputs else "a parameter"
                raise UserError(f"derived.{name}: there is {kind} of that name already, so give this one another")
            formula.check_names(known, KNOWN_KIND)
            if isinstance(formula, Expression):
                values = {read: self.parameters[read].operands for read in formula.names if read in self.parameters}
                formula.check_numbers(values)
                if advice := misreading(formula, values):
                    raise formula.unreadable(advice)
        if not all(self._goal.goals) and len(self.outputs) > 1:
            self._goal.outputs_among(self.outputs)
        for name in self._goal.named_outputs:
            key = "objective" if name in self._goal.goals else "constraints"
            if name not in known:
                raise UserError(f"{key}: {unknown('output', name, known)}")
            if name in self.parameters and self.parameters[name].operands.dtype == object:
                raise UserError(f"{key}: the parameter '{name}' is not a number in every alternative")

    def _exact_values(self) -> dict[str, Floats]:
        """By alternative, the outputs that follow from its parameters alone."""
        read = behind([*self.asked_parameters, *self.formulas], self.formulas)
        columns = {name: own.operands[own.places] for name, own in self.parameters.items() if name in read}
        for name, formula in self.formulas.items():
            varying = {*self.outputs, *self.formulas} - columns.keys()
            if isinstance(formula, Expression) and varying.isdisjoint(formula.names):
                columns[name] = np.broadcast_to(formula.value(columns), self._problem.alternative_count)
        exact = [name for name in columns if name in self.formulas or name in self.asked_parameters]
        return {name: _without_rounding(columns[name], self._limits(name)) for name in exact}

    def _limits(self, name: str) -> list[float]:
        constraint = self._goal.constraints.get(name)
        return [] if constraint is None else [limit for _, limit in constraint.sides()]

    def informed(self, problem: Problem) -> Problem:
        """`problem` with `bounds` that say which outputs are exact, and with its objective named."""
        objective = next(iter(self._goal.goals)) or self.outputs[0]
        given = problem.bounds if isinstance(problem.bounds, dict | None) else {objective: problem.bounds}
        informed = copy.copy(problem)  # not `replace`, which would load and check the model again
        bounds = (given or {}) | dict.fromkeys(self._exact, EXACT)
        vars(informed).update(objective=problem.objective or objective, bounds=bounds)
        return informed

    @property
    def are_any(self) -> bool:
        return bool(self.formulas or self.asked_parameters)

    def added_to(self, outputs: Outputs, alternatives: Ints) -> Outputs:
        """These runs' outputs, and then ours. Raises UserError if one that the question needs has no value."""
        if not self.are_any:
            return outputs
        found: Outputs = {name: outputs.get(name, np.full(len(alternatives), np.nan)) for name in self.outputs}
        found |= {name: values[alternatives] for name, values in self._exact.items()}
        for name, formula in self.formulas.items():
            if name not in found:
                values = _at_limits(formula.value(self._read_by(formula, found, alternatives)), self._limits(name))
                found[name] = np.broadcast_to(values, alternatives.shape)
        added = (*self.outputs, *derived_of(self._problem), *self.asked_parameters)
        found = {name: np.where(np.abs(found[name]) <= LARGEST, found[name], np.nan) for name in added}
        for name in self._goal.named(self.outputs[0]).outputs:
            if (is_missing := np.isnan(found[name])).any():
                raise self._no_value(name, found, alternatives, int(is_missing.argmax()))
        return found

    def _read_by(self, formula: Expression | RunFunction, found: Outputs, alternatives: Ints) -> dict[str, np.ndarray]:
        names = [name for name in formula.names if name in found or name in self.parameters]
        if isinstance(formula, RunFunction) and (not names or formula.reads_all({*found, *self.parameters})):
            names = [*self.outputs, *self.parameters, *names]
        columns = {}
        for name in names:
            if (own := self.parameters.get(name)) is None:
                columns[name] = found[name]
            else:  # a function gets a parameter as it was given
                values = own.operands if isinstance(formula, Expression) else own.objects
                columns[name] = values[own.places[alternatives]]
        return columns

    def _no_value(self, name: str, found: Outputs, alternatives: Ints, run: int) -> UserError:
        label = self._problem.labels[alternatives[run]]
        if name not in self.formulas:
            return UserError(f"'{name}' is not a finite number for the alternative '{label}'")
        read = [each for each in behind([name], self.formulas)[1:] if each in found]
        values = f", with {', '.join(f'{each} = {found[each][run]:g}' for each in read)}" if read else ""
        return UserError(
            f"derived.{name} is not a finite number in a run of '{label}'{values}. Say what such a run counts as, "
            "as in: a / b if b > 0 else 0"
        )

    @property
    def measured(self) -> list[str]:
        """The model's outputs that the question reads."""
        functions = [own for name in self._needed if isinstance(own := self.formulas.get(name), RunFunction)]
        if any(each.reads_all({*self.outputs, *self.parameters, *self.formulas}) for each in functions):
            return self.outputs
        return [name for name in self.outputs if name in self._needed]


def _without_rounding(values: Floats, limits: list[float]) -> Floats:
    """Values that differ from each other or a limit by rounding alone become equal, so 3 × 0.1 is at most 0.3."""
    distinct, places = np.unique(values, return_inverse=True)
    is_new = np.append(True, ~np.isclose(distinct[1:], distinct[:-1], rtol=ROUNDING, atol=0))
    return _at_limits(distinct[is_new][np.cumsum(is_new) - 1][places], limits)


def _at_limits(values: Floats, limits: list[float]) -> Floats:
    for limit in limits:
        values = np.where(np.isclose(values, limit, rtol=ROUNDING, atol=0), limit, values)
    return values
