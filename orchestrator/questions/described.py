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
from orchestrator.user.alternatives.matching import is_number
from orchestrator.user.alternatives.parameters import Column
from orchestrator.user.alternatives.problem import BARE_VALUE, ListedProblem, parameters_of
from orchestrator.user.formulas import derived_of
from simulators.arrays import PLAIN_OUTPUT
from simulators.problem import Problem
from simulators.roles import DefaultGoal

MOST_COMPARED = 100  # alternatives
Value = TypeVar("Value")


def described(result: Result, question: Question, derived: DerivedOutputs | None) -> Result:
    """`result` with the question's own terms. `derived` is None until there is a run."""
    problem, goal = question.problem, question.goal.named(derived.outputs[0] if derived else PLAIN_OUTPUT)
    columns = {name: each for name, each in parameters_of(problem).items() if not _is_the_label(name, problem)}
    asked = {name: derived.parameters[name] for name in derived.asked_parameters} if derived else {}
    columns = columns or _bare_numbers(problem)
    named = {name: own for name, own in columns.items() if name != BARE_VALUE}
    result = replace(result, alternatives=_with_parameters(result.alternatives, named | asked, asked))
    are_searched = isinstance(problem, ListedProblem) and problem.alternatives.are_searched
    notes = ([] if are_searched else edge_notes(result, problem.labels, columns)) + _hidden(result, named, derived)
    slips = problem.alternatives.warnings if isinstance(problem, ListedProblem) else []
    # A bundled problem's goal was chosen for it.
    is_assumed = isinstance(problem.goal, DefaultGoal) and not type(problem).__module__.startswith("simulators.")
    return replace(
        result,
        warnings=[*slips, *result.warnings],
        notes=[*notes, *result.notes],
        objective=next(iter(goal.goals)),
        is_default_goal=is_assumed and not goal.is_front and result.precision is None,
        derived={name: derived.formulas[name].text for name in derived_of(problem)} if derived else {},
        percentiles=_without(result.percentiles, asked),
    )


def _is_the_label(name: str, problem: Problem) -> bool:
    """A parameter such as `name` labels a list's alternatives. The labels of ranges are made of all parameters."""
    return name.casefold() in LABEL_COLUMNS and f"{name}=" not in problem.labels[0]


def _bare_numbers(problem: Problem) -> dict[str, Column]:
    """The user's alternatives as one parameter, if they are numbers."""
    if not isinstance(problem, ListedProblem) or not all(map(is_number, problem.alternatives.values)):
        return {}
    name = problem.value_names[0]
    return {name if name.strip("_") else BARE_VALUE: Column.of(problem.alternatives.values)}


def _hidden(result: Result, parameters: dict[str, Column], derived: DerivedOutputs | None) -> list[str]:
    """Notes on the outputs that the question reads in place of a parameter, where the two differ."""
    hiding = [name for name in derived.measured if name in parameters] if derived else []
    first = result.alternatives[:MOST_COMPARED] if hiding else []
    return [
        f"'{name}' is both an output and a parameter, and here it means the output. For the parameter, rename one."
        for name in hiding
        if any(each.of_output(name).mean not in (None, (each.parameters or {})[name]) for each in first)
    ]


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
