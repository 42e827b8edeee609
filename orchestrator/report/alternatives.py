"""A study's one table: the alternatives with their parameters and outputs."""

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import all_outputs, asked_outputs, count_of, is_chosen, is_parameter, quantity
from orchestrator.answer.phrases import listed, rounded_up
from orchestrator.answer.rows import Column, as_rows, interval_level, output_column, verdict_columns
from orchestrator.report.lead import with_baseline
from orchestrator.report.page import Table

MOST_ROWS = 30  # on the page. The CSV file has all rows and columns
MOST_PARAMETERS = 6
MOST_OUTPUTS = 5  # unless the question names more


def alternatives_table(found: Findings, ranked: list[Estimate]) -> Table:
    shown = with_baseline(found, ranked, MOST_ROWS)
    names, shared, lacking = _names(shown)
    outputs, shared_outputs, lacking_outputs = _outputs(found, shown, [heading for heading, _ in names])
    roles = [_role(found, each) for each in shown]
    names += [("", roles)] * any(roles)
    header, rows = as_rows([*names, *outputs, *_further(found, shown)])

    caption = _reading(found, header, rows)
    if shared := shared + shared_outputs:
        caption.append(f"All of these have {listed(shared)}.")
    if lacking := lacking + lacking_outputs:
        caption.append(f"The columns for {listed(lacking)} are in tables/alternatives.csv.")
    if count_of(found) > len(shown):
        rest = "all_estimates.csv" if found.omitted.alternatives else "tables/alternatives.csv"
        caption.append(f"These are {len(shown)} of {count_of(found):,} alternatives. All are in {rest}.")
    records = [each.flat() for each in ranked]
    if found.risk:
        for record, each in zip(records, ranked, strict=True):
            record["risk_probability"] = found.risk.probabilities.get(each.label)
    marked = [is_chosen(found, each) for each in shown]
    return Table("alternatives", header, rows, records, " ".join(caption), len(names), marked)


def _names(shown: list[Estimate]) -> tuple[list[Column], list[str], list[str]]:
    """The columns that tell the alternatives apart, the settings that all share, and the parameters left out."""
    labels = [each.label for each in shown]
    cells = {name: [_cell((each.parameters or {}).get(name)) for each in shown] for name in shown[0].parameters or ()}
    varying = {name: own for name, own in cells.items() if (len(set(own)) > 1 or len(shown) == 1) and own != labels}
    shared = [f"{name}={own[0]}" for name, own in cells.items() if len(shown) > 1 and len(set(own)) == 1 and own[0]]
    if varying and all(f"{name}=" in label for name in varying for label in labels):
        # Such labels only spell out the parameters, so one of the two is enough.
        is_clear = len(varying) <= MOST_PARAMETERS and len(set(zip(*varying.values(), strict=True))) == len(shown)
        return list(varying.items()) if is_clear else [("alternative", labels)], shared, []
    return [("alternative", labels), *list(varying.items())[:MOST_PARAMETERS]], shared, list(varying)[MOST_PARAMETERS:]


def _cell(value: float | str | None) -> str:
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _outputs(found: Findings, shown: list[Estimate], headings: list[str]) -> tuple[list[Column], list[str], list[str]]:
    """As `_names`, for the outputs. Those of the question always have a column, and their verdicts follow them."""
    asked, shared, lacking = asked_outputs(found), [], []
    own = [name for name in asked if not (name in headings and is_parameter(found, name))]
    columns, others = [output_column(found, shown, name) for name in own], list[Column]()
    for name in all_outputs(found)[len(asked) :]:
        means = {each.of_output(name) for each in shown}
        if len(columns) + len(others) >= MOST_OUTPUTS:
            lacking.append(name)
        elif len(shown) == 1 or len(means) > 1 or any(each.low != each.high for each in means):
            others.append(output_column(found, shown, name))
        elif (mean := means.pop().mean) is not None:
            shared.append(f"{name}={mean:.12g}")
    return [*columns, *verdict_columns(found, shown), *others], shared, lacking


def _role(found: Findings, estimate: Estimate) -> str:
    roles = {
        "chosen" if found.conclusive else "best guess": is_chosen(found, estimate) and len(found.chosen) < 2,
        "nearest": found.label is None and estimate.label == found.nearest,
        "start" if found.search else "baseline": found.gain is not None and estimate.label == found.gain.baseline,
        "dropped": estimate.label in found.dropped,
    }
    return ", ".join(role for role, applies in roles.items() if applies)


def _further(found: Findings, shown: list[Estimate]) -> list[Column]:
    columns = []
    if risk := found.risk:
        chances = [None if each.label == risk.candidate else risk.probabilities.get(each.label) for each in shown]
        columns.append(
            (f"chance of beating {risk.candidate}", ["" if each is None else f"{each:.0%}" for each in chances])
        )
    columns.append(("observations", [f"{each.observations:,}" for each in shown]))
    if found.more_runs:
        more = [rounded_up(found.more_runs[each.label]) if each.label in found.more_runs else "" for each in shown]
        columns.append(("more needed, roughly", more))
    return columns


def _reading(found: Findings, header: list[str], rows: list[list[str]]) -> list[str]:
    """Sentences on how to read the numbers."""
    lines = []
    if any(cell.endswith("]") for row in rows for cell in row):
        others = f" for the {quantity(found)}, and 95% for any other" * (interval_level(found) != "95%")
        lines.append(f"Brackets hold {interval_level(found)} intervals{others}, each for one alternative at a time.")
    if "behind the selection" in header and found.pairing_gain is not None:
        lines.append("How far one is behind is measured on the runs that both have, so it need not match the means.")
    if found.scenarios > 1:
        lines.append(f"Each row is for the worst of that alternative's {found.scenarios:,} scenarios.")
    if found.risk:
        lines.append("The means are under the most likely inputs.")
    return lines
