"""What a study's report says."""

from pathlib import Path

from orchestrator.answer.findings import PERCENTILES, Risk
from orchestrator.answer.naming import asked_outputs
from orchestrator.answer.phrases import mean_text
from orchestrator.answer.prose import answer_of
from orchestrator.answer.result import Result
from orchestrator.answer.rows import as_rows, output_column, verdict_columns
from orchestrator.answer.stored import from_json
from orchestrator.invocation import Invocation
from orchestrator.report import output_figures
from orchestrator.report import study_figures as figures
from orchestrator.report.output_figures import MOST_PANELS
from orchestrator.report.page import Page, Parts, Plot, Section, Table
from orchestrator.report.readings import readings_section
from orchestrator.results.folder import as_stored, read_json

MOST_ROWS = 100  # on the page: the CSV file has all
MOST_COLUMNS = 12


def study_page(output: Path) -> Page:
    content = read_json(path := output / "result.json")
    result, run = from_json(Result, content, path), as_stored(Invocation, content, path)
    is_front = result.sought is not None and result.sought.is_front
    sections = [
        Section("Against the limits", _constraints(result)),
        Section("The alternatives", _means(result)),
        Section("The grid", _heat_map(result)),
        Section("Single runs", _spread(result)),
        Section("Confidence", _confidence(result)),
        Section("What the limited input data leave open", _risk(result, result.risk) if result.risk else []),
        Section("All alternatives", [_alternatives(result), *_outputs(result)]),
        readings_section(result.readings),
    ]
    sections.insert(0 if is_front else 2, Section("The trade-off", _trade_off(result)))
    answer = [result.headline(), *result.sentences()]
    return Page(run.name, run.description, answer, sections, run.command, result.footnote(), answer_of(result).warnings)


def _means(result: Result) -> Parts:
    if all(each.mean is None for each in result.alternatives):
        return []
    which = f"The first {figures.MOST_ROWS}" if len(result.alternatives) > figures.MOST_ROWS else "The alternatives"
    under = " under the most likely inputs" if result.risk else ""
    caption = f"{which}{under}, and where the observations for selecting went. A blue diamond is chosen."
    parts: Parts = [Plot("means", figures.means_and_allocation(result), caption)]
    if result.label is not None and not result.front and (rivals := output_figures.close_rivals(result)):
        caption = "The closest rivals beside the selection, from the runs that they share, with 95% intervals."
        band = " Differences within the band were said not to matter." * bool(result.delta)
        parts.append(Plot("differences", output_figures.differences(result, rivals), caption + band))
    return parts


def _constraints(result: Result) -> Parts:
    if result.sought is None or all(each.mean is None for each in result.alternatives):
        return []
    names = list(result.sought.constraints)
    caption = (
        "The dashed line is the limit, and the band its tolerance. Green is feasible, red infeasible, grey undecided."
    )
    return [
        Plot(
            f"constraints_{at + 1}" if at else "constraints",
            output_figures.constraints(result, result.sought, names[start : start + MOST_PANELS]),
            caption,
        )
        for at, start in enumerate(range(0, len(names), MOST_PANELS))
    ]


def _judged_outputs(result: Result) -> list[str]:
    """The names of all outputs, with the objectives and the constrained ones first."""
    asked = result.sought.outputs if result.sought else []
    return list(dict.fromkeys([*asked, *result.percentiles]))


def _trade_off(result: Result) -> Parts:
    outputs = _judged_outputs(result)[: max(len(result.sought.goals) if result.sought else 0, 2)]
    if len(outputs) < 2 or not any(each.outputs for each in result.alternatives):
        return []
    is_numbered = 1 < len(result.chosen) <= output_figures.MOST_WRITTEN
    key = "".join(f" ({number}) {label}" for number, label in enumerate(result.chosen, 1)) if is_numbered else ""
    return [Plot("trade_off", output_figures.trade_off(result, outputs), f"Each point is an alternative's means.{key}")]


def _heat_map(result: Result) -> Parts:
    found = result.heat_map
    if found is None or all(mean is None for row in found.means for mean in row):
        return []
    objective = f"Mean {next(iter(result.sought.goals))}" if result.sought else "Means"
    caption = f"{objective}{f', with {found.held}' if found.held else ''}. The chosen are outlined."
    crosses = " A cross marks the infeasible." if any(map(any, found.infeasible)) else ""
    return [Plot("heat_map", output_figures.heat_map(found, result.goal), caption + crosses)]


def _spread(result: Result) -> Parts:
    outputs = [name for name in _judged_outputs(result) if result.percentiles.get(name)]
    if not outputs:
        return []
    varying = [name for name in outputs if any(own[0] < own[-1] for own in result.percentiles[name].values())]
    header = ["output", *(f"{percentile}%" for percentile in PERCENTILES)]
    own = {name: result.percentiles[name][result.focus] for name in outputs if result.focus in result.percentiles[name]}
    records: list[dict[str, object]] = [
        {"output": name, "alternative": label, **dict(zip(header[1:], values, strict=True))}
        for name in outputs
        for label, values in result.percentiles[name].items()
    ]
    rows = [[name, *(f"{value:.4g}" for value in values)] for name, values in own.items()]
    caption = (
        "What one run can look like. The box holds half of all runs, the line nine in ten, and the mark is the median."
    )
    return [
        Plot("spread", output_figures.spread(result, (varying or outputs)[:MOST_PANELS]), caption),
        Table("percentiles", header, rows, records, f"Percentiles of the single runs of {result.focus}."),
    ]


def _confidence(result: Result) -> Parts:
    if len(result.history) < 1 + (result.ended == "open"):
        return []
    near = f"within {result.delta:g} of the best" if result.delta else "the best"
    kind = "posterior probability" if result.confidence is None else "guaranteed confidence"
    claim = "the answer at the time was right" if result.sought else f"the leader at the time was {near}"
    return [Plot("confidence", figures.confidence(result), f"The {kind} that {claim}. The dashed line is the target.")]


def _risk(result: Result, risk: Risk) -> Parts:
    if len(result.alternatives) < 2:
        return []
    caption = (
        f"The likeliest rivals, over {risk.draws} plausible inputs. Those beyond the dashed line form the risk set."
    )
    parts: Parts = [Plot("risk", figures.risk_bars(risk), caption)]
    if result.grid:
        parts.append(
            Plot("map", figures.grid_map(result.grid, risk), "The star is the candidate, and the risk set is outlined.")
        )
    return parts


def _alternatives(result: Result) -> Table:
    ranked, risk = result.ranked(), result.risk
    shown, records = ranked[:MOST_ROWS], [each.flat() for each in ranked]
    columns = [("alternative", [each.label for each in shown])]
    columns += [output_column(result, shown, name) for name in asked_outputs(result)] + verdict_columns(result, shown)
    header, rows = as_rows([*columns, ("observations", [str(each.observations) for each in shown])])
    if risk:
        header.append(f"chance of beating {risk.candidate}")
        for row, each in zip(rows, shown, strict=True):
            row.append(f"{risk.probabilities[each.label]:.0%}" if each.label in risk.probabilities else "")
        for record, each in zip(records, ranked, strict=True):
            record["risk_probability"] = risk.probabilities.get(each.label)
    if result.more_runs:
        header.append("more runs needed, roughly")
        for row, each in zip(rows, shown, strict=True):
            row.append(f"{result.more_runs.get(each.label, 0):,}")
    total = len(ranked) + result.omitted.alternatives
    rest = "all_estimates.csv" if result.omitted.alternatives else "tables/alternatives.csv"
    caption = f"The first {len(shown)} of {total:,}. All are in {rest}." if total > len(shown) else ""
    marked = [each.label in (result.label, *result.chosen) for each in shown]
    return Table("alternatives", header, rows, records, caption, marked=marked)


def _outputs(result: Result) -> Parts:
    shown = [each for each in result.ranked()[:MOST_ROWS] if each.outputs]
    if not shown:
        return []
    names = _judged_outputs(result)[:MOST_COLUMNS]
    rows = [[each.label, *(mean_text(each.of_output(name)) for name in names)] for each in shown]
    marked = [each.label in result.chosen for each in shown]
    caption = "The mean of every output, with its 95% interval."
    return [Table("outputs", ["alternative", *names], rows, [each.flat() for each in shown], caption, marked=marked)]
