"""What a result says of the question that it answers, whichever that is."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from orchestrator.answer.estimates import Estimate, EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.questions.base import Question
from orchestrator.questions.derived import DerivedOutputs
from orchestrator.questions.edges import edge_notes
from orchestrator.user.alternatives.parameters import Column
from orchestrator.user.alternatives.problem import ListedProblem, parameters_of, readable_parameters
from orchestrator.user.formulas import derived_of
from simulators.arrays import PLAIN_OUTPUT
from simulators.roles import DefaultGoal

Value = TypeVar("Value")


def described(result: Result, question: Question, derived: DerivedOutputs | None) -> Result:
    """`result` with the question's own terms. `derived` is None until there is a run."""
    problem, goal = question.problem, question.goal.named(derived.outputs[0] if derived else PLAIN_OUTPUT)
    columns = {name: each for name, each in parameters_of(problem).items() if name.casefold() not in LABEL_COLUMNS}
    asked = {name: derived.parameters[name] for name in derived.asked_parameters} if derived else {}
    bare = {} if columns else dict([*readable_parameters(problem).items()][:1])
    edges = edge_notes(result, problem.labels, columns or bare)
    slips = problem.alternatives.warnings if isinstance(problem, ListedProblem) else []
    # A bundled problem's goal was chosen for it.
    is_assumed = isinstance(problem.goal, DefaultGoal) and not type(problem).__module__.startswith("simulators.")
    return replace(
        result,
        warnings=[*slips, *result.warnings],
        notes=[*edges, *result.notes],
        objective=next(iter(goal.goals)),
        is_default_goal=is_assumed and not goal.is_front and result.precision is None,
        derived={name: derived.formulas[name].text for name in derived_of(problem)} if derived else {},
        alternatives=_with_parameters(result.alternatives, columns | asked, asked),
        percentiles=_without(result.percentiles, asked),
    )


def _with_parameters(
    table: Sequence[Estimate], columns: dict[str, Column], asked: Collection[str]
) -> Sequence[Estimate]:
    """The analysis took those that were `asked` about for outputs. They are shown once, as parameters."""
    if not columns:
        return table
    cells = {name: each.cells[each.places] for name, each in columns.items()}
    if isinstance(table, EstimateColumns):
        return replace(table, parameters=cells, outputs=_without(table.outputs, asked))
    rows = zip(*(own.tolist() for own in cells.values()), strict=True)
    return [
        replace(
            each, parameters=dict(zip(cells, row, strict=True)), outputs=each.outputs and _without(each.outputs, asked)
        )
        for each, row in zip(table, rows, strict=True)
    ]


def _without(named: dict[str, Value], names: Collection[str]) -> dict[str, Value]:
    return {name: value for name, value in named.items() if name not in names}
