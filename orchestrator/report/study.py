"""What a study's report says."""

from pathlib import Path

from orchestrator.answer.prose import behind_text, mean_text, warnings
from orchestrator.answer.result import Result
from orchestrator.invocation import Invocation
from orchestrator.report import study_figures as figures
from orchestrator.report.page import Page, Plot, Section, Table
from orchestrator.report.readings import readings_section
from orchestrator.results.folder import as_stored, read_json

MOST_ROWS = 500  # on the page: the CSV file has all


def study_page(output: Path) -> Page:
    path = output / "result.json"
    result, run, sections = Result.load(path), as_stored(Invocation, read_json(path), path), []
    ranked, risk = result.ranked(), result.risk
    if any(each.mean is not None for each in ranked):
        which = f"The best {figures.MOST_ROWS} alternatives" if len(ranked) > figures.MOST_ROWS else "The alternatives"
        under = " under the most likely inputs" if risk else ""
        caption = (
            f"{which}{under}, and where the observations for selecting went. The recommendation is the blue diamond."
        )
        sections.append(Section("The alternatives", [Plot("means", figures.means_and_allocation(result), caption)]))
    if result.history:
        near = f"within {result.delta:g} of the best" if result.delta else "the best"
        kind = "posterior probability" if result.confidence is None else "guaranteed confidence"
        caption = f"The {kind} that the leader at the time was {near}. The dashed line is the target."
        sections.append(Section("Confidence", [Plot("confidence", figures.confidence(result), caption)]))
    if risk is not None and len(ranked) > 1:
        caption = (
            f"The likeliest rivals, over {risk.draws} plausible inputs. Those beyond the dashed line form the risk set."
        )
        plots: list[Plot | Table] = [Plot("risk", figures.risk_bars(risk), caption)]
        if result.grid:
            plots.append(
                Plot(
                    "map",
                    figures.grid_map(result.grid, risk),
                    "The star is the candidate, and the risk set is outlined.",
                )
            )
        sections.append(Section("What the limited input data leave open", plots))

    shown = ranked[:MOST_ROWS]
    header = [
        "alternative",
        "mean [95% interval]",
        "behind the selection",
        "observations",
        *([f"chance of beating {risk.candidate}"] if risk else []),
    ]
    rows = [
        [
            each.label,
            mean_text(each),
            behind_text(each),
            f"{each.observations:,}",
            *([f"{chance:.0%}" if (chance := risk.probabilities.get(each.label)) is not None else ""] if risk else []),
        ]
        for each in shown
    ]
    records = [
        vars(each) | ({"risk_probability": risk.probabilities.get(each.label)} if risk else {}) for each in ranked
    ]
    table = Table("alternatives", header, rows, records, marked=[each.label == result.label for each in shown])
    sections.append(Section("All alternatives", [table]))
    sections.append(readings_section(result.readings))
    answer = [result.headline(), *result.sentences()]
    return Page(run.name, run.description, answer, sections, run.command, result.footnote(), warnings(result))
