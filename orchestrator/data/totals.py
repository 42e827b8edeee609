"""Rows that sum up the others, and so are not data."""

import numpy as np

from orchestrator.data.sheet import content_of, matching
from orchestrator.data.source import option
from orchestrator.data.table import Table
from orchestrator.errors import UserError

SUMS = r"(?:(?:grand|sub)[ -]?)?totals?(?: *\(.*\))?|sum|summe|gesamt|totaal|totale|somme|suma|合计|合計|итого"
MEANS = r"mean|average|avg|median|mittelwert|moyenne|std ?dev"
MOST_SUBTOTALS = 1000


def labelled_rows(table: Table, words: str) -> np.ndarray:
    """The rows with a cell that is one of the `words`."""
    found = [np.zeros(0, int)]
    for texts in table.body.columns:
        content, bounds = content_of(texts)
        if content.max(initial=0) > ord(":"):
            rows = np.flatnonzero(content[bounds[1:] - 1] - np.uint8(ord("0")) > 9)  # no word ends with a digit
            found.append(rows[matching(texts.take(rows), f"(?:{words})[:.]?")])
    return np.unique(np.concatenate(found))


def refuse_labelled_totals(table: Table) -> None:
    if len(rows := labelled_rows(table, rf"{SUMS}|{MEANS}|(?:day|daily|.* )(?:sub)?total|total .*")):
        raise total_at(table, rows[0])


def total_at(table: Table, row: int) -> UserError:
    return UserError(f"{table.path}, line {table.body.lines[row]}: a row of totals is not data. Remove it.")


def refuse_unlabelled_totals(table: Table, column: int, values: np.ndarray, bare_rows: bool = True) -> None:
    """Refuse a value that is the sum or mean of others, in the first or last row or, with `bare_rows`, a sparse row."""
    filled = table.body.filled
    lacking: list[int] = []
    if bare_rows and not filled.all():
        lacking = np.flatnonzero(~filled[:, filled.mean(axis=0) > 0.6].all(axis=1))[-MOST_SUBTOTALS:].tolist()
    suspects = [(row, values[start + 1 : row]) for start, row in zip([-1, *lacking], lacking, strict=False)]
    suspects += [(len(values) - 1, values[:-1]), (0, values[1:])]
    for row, others in suspects:
        # A workbook holds the exact result. Text is rounded, and then it takes more values to rule out chance.
        slack = 0.5 * 10.0 ** -_decimals(table.texts(column)[row].as_py()) if len(others) > 9 else 0.0
        is_bare, close = row in lacking, slack + 1e-9 * abs(values[row])
        fewest = 2 if is_bare else 3 if values[row] % 1 else 5
        is_sum = len(others) >= fewest and abs(others.sum() - values[row]) <= close and others.max() < values[row]
        is_mean = is_bare and len(others) > 2 and abs(others.mean() - values[row]) <= close
        if is_sum or is_mean:
            raise UserError(
                f"{table.place(row, column)}: {values[row]:g} is the {'total' if is_sum else 'mean'} of the other "
                f"rows. Remove it, or if it is data, take the values as they are with {option('differences: false')}"
            )


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
