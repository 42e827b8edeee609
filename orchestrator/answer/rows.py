"""The alternatives as a table of text."""

from collections.abc import Callable, Sequence

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.phrases import behind_text, mean_text

MOST_ROWS = 15  # in the terminal, the best ones


def output_text(estimate: Estimate, name: str) -> str:
    """An alternative that has only one output keeps it as its mean."""
    return mean_text(estimate if estimate.outputs is None else estimate.outputs[name])


def rows_of(found: Findings, shown: Sequence[Estimate]) -> tuple[list[str], list[list[str]]]:
    """A header and rows, with the columns that the question needs."""
    columns: list[tuple[str, Callable[[Estimate], str]]] = [("alternative", lambda each: each.label)]
    sought = found.sought
    if sought is None:
        columns += [("mean [95% interval]", mean_text), ("behind the selection", behind_text)]
    else:
        for name in dict.fromkeys([*sought.goals, *sought.constraints]):
            columns.append((f"{name} [95% interval]", lambda each, name=name: output_text(each, name)))  # type: ignore[misc]
        if sought.constraints:
            columns.append(("feasibility", lambda each: each.feasibility or ""))
        if sought.is_front or sought.top > 1:
            columns.append(("front" if sought.is_front else f"top {sought.top}", lambda each: each.standing or ""))
    columns.append(("observations", lambda each: str(each.observations)))
    return [title for title, _ in columns], [[cell(each) for _, cell in columns] for each in shown]


def best_rows(found: Findings) -> tuple[list[str], list[list[str]]]:
    """For the best alternatives."""
    header, rows = rows_of(found, found.ranked()[:MOST_ROWS])
    if hidden := len(found.alternatives) + found.omitted.alternatives - len(rows):
        rows.append([f"and {hidden:,} more", *[""] * (len(header) - 1)])
    return header, rows
