"""The alternatives as a table of text."""

from collections.abc import Sequence

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import asked_outputs, count_of, is_parameter, quantity
from orchestrator.answer.phrases import behind_text, mean_text

MOST_ROWS = 15  # in the terminal, the best ones

Column = tuple[str, list[str]]  # a heading and its cells


def output_column(found: Findings, shown: Sequence[Estimate], name: str) -> Column:
    return quantity(found, name), [mean_text(each.of_output(name)) for each in shown]


def verdict_columns(found: Findings, shown: Sequence[Estimate]) -> list[Column]:
    """How each alternative stands, in the terms of the question."""
    goal = found.sought
    if goal is None:
        behind = [behind_text(each) for each in shown]
        return [("behind the selection", behind)] if any(behind) else []
    verdicts = [each.feasibility or "" for each in shown]
    columns = [("feasibility", verdicts)] if any(verdicts) else []
    if goal.is_front or goal.top > 1:
        columns.append(("front" if goal.is_front else f"top {goal.top}", [each.standing or "" for each in shown]))
    return columns


def interval_level(found: Findings) -> str:
    """The level of the intervals around the means."""
    return f"{100 * found.target:g}%" if found.precision else "95%"


def best_rows(found: Findings) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the best alternatives, with a last row that counts the rest."""
    shown = found.ranked()[:MOST_ROWS]
    columns = [("alternative", [each.label for each in shown])]
    for name in asked_outputs(found):
        heading, cells = output_column(found, shown, name)
        if not (is_parameter(found, name) and all(f"{name}=" in each.label for each in shown)):
            has_intervals = any(cell.endswith("]") for cell in cells)
            columns.append((heading + f" [{interval_level(found)} interval]" * has_intervals, cells))
    columns += [*verdict_columns(found, shown), ("observations", [str(each.observations) for each in shown])]
    header, rows = as_rows(columns)
    if hidden := count_of(found) - len(rows):
        rows.append([f"and {hidden:,} more", *[""] * (len(header) - 1)])
    return header, rows


def as_rows(columns: list[Column]) -> tuple[list[str], list[list[str]]]:
    rows = zip(*(cells for _, cells in columns), strict=True)
    return [heading for heading, _ in columns], [list(row) for row in rows]
