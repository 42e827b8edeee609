"""The alternatives as a table of text."""

from collections.abc import Sequence

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.phrases import behind_text, mean_text

MOST_ROWS = 15  # in the terminal, the best ones


def rows_of(found: Findings, shown: Sequence[Estimate]) -> tuple[list[str], list[list[str]]]:
    """A header and rows, with the columns that the question needs."""
    columns, goal = {"alternative": [each.label for each in shown]}, found.sought
    if goal is None:
        columns["mean [95% interval]"] = [mean_text(each) for each in shown]
        columns["behind the selection"] = [behind_text(each) for each in shown]
    else:
        for name in goal.outputs:
            columns[f"{name} [95% interval]"] = [mean_text(each.of_output(name)) for each in shown]
        if goal.constraints:
            columns["feasibility"] = [each.feasibility or "" for each in shown]
        if goal.is_front or goal.top > 1:
            columns["front" if goal.is_front else f"top {goal.top}"] = [each.standing or "" for each in shown]
    columns["observations"] = [str(each.observations) for each in shown]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def best_rows(found: Findings) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the best alternatives, with a last row that counts the rest."""
    header, rows = rows_of(found, found.ranked()[:MOST_ROWS])
    if hidden := len(found.alternatives) + found.omitted.alternatives - len(rows):
        rows.append([f"and {hidden:,} more", *[""] * (len(header) - 1)])
    return header, rows
