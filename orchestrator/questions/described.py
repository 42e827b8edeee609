"""What a result says of the question that it answers, whichever that is."""

from collections.abc import Sequence
from dataclasses import replace

from orchestrator.answer.estimates import Estimate, EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.questions.base import Question
from orchestrator.user.alternatives.parameters import Column
from orchestrator.user.alternatives.problem import parameters_of
from simulators.arrays import PLAIN_OUTPUT
from simulators.roles import DefaultGoal


def described(result: Result, question: Question, outputs: Sequence[str]) -> Result:
    """`result` with the question's own terms. `outputs` are the names of the model's."""
    problem, goal = question.problem, question.goal.named(next(iter(outputs), PLAIN_OUTPUT))
    columns = {name: each for name, each in parameters_of(problem).items() if name.casefold() not in LABEL_COLUMNS}
    return replace(
        result,
        objective=next(iter(goal.goals)),
        is_default_goal=isinstance(problem.goal, DefaultGoal) and not goal.is_front and result.precision is None,
        alternatives=_with_parameters(result.alternatives, columns) if columns else result.alternatives,
    )


def _with_parameters(table: Sequence[Estimate], columns: dict[str, Column]) -> Sequence[Estimate]:
    cells = {name: each.cells[each.places] for name, each in columns.items()}
    if isinstance(table, EstimateColumns):
        return replace(table, parameters=cells)
    rows = zip(*(own.tolist() for own in cells.values()), strict=True)
    return [replace(each, parameters=dict(zip(cells, row, strict=True))) for each, row in zip(table, rows, strict=True)]
