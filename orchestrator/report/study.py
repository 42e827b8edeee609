"""What a study's report says: the answer on the first screen, then the alternatives, and the rest folded away."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

from orchestrator.answer.findings import PERCENTILES
from orchestrator.answer.naming import all_outputs, count_of, estimate_of, noun, quantity
from orchestrator.answer.phrases import mean_text
from orchestrator.answer.prose import Answer, answer_of
from orchestrator.answer.result import Result
from orchestrator.answer.stored import from_json
from orchestrator.console import counted
from orchestrator.invocation import Invocation
from orchestrator.report import study_figures as figures
from orchestrator.report.alternatives import alternatives_table
from orchestrator.report.front_figure import front
from orchestrator.report.lead import lead_plot
from orchestrator.report.page import Page, Parts, Passage, Plot, Section, Table
from orchestrator.report.readings import readings_section
from orchestrator.report.search import progress_plot, ranges_section, search_sections
from orchestrator.results.folder import as_stored, read_json

MOST_OUTPUTS = 20  # in the table of percentiles
MOST_PAIRS = 2  # of a front's objectives, beside the first pair
BRACKETS = "Brackets hold the range that a true value is likely to be in: a 95% interval, unless a level is given."


def study_page(output: Path) -> Page:
    content = read_json(path := output / "result.json")
    result, run = from_json(Result, content, path), as_stored(Invocation, content, path)
    answer, ranked = answer_of(result), result.ranked()
    folded = [
        Section("Assumptions", [Passage(answer.assumptions)] if answer.assumptions else []),
        Section("How much single runs vary", _percentiles(result)),
        Section("Other pairs of objectives", _other_pairs(result)),
        Section("The grid", _heat_map(result)),
        Section("How the confidence grew", _confidence(result)),
        readings_section(result.readings),
    ]
    if (search := result.search) and search.views:
        size, lead = result.footnote(), progress_plot(result, search, search.views)
        main = search_sections(result, search, search.views, ranked)
    else:
        size, lead = f"{counted(count_of(result), 'alternative')}, {result.footnote()}", lead_plot(result, ranked)
        main = [Section("The alternatives", [alternatives_table(result, ranked)])]
    sections = [
        *main,
        *([ranges_section(result, search)] if search else []),
        Section("What the limited input data leave open", _risk(result)),
        *(replace(section, is_folded=True) for section in folded),
    ]
    description = " · ".join(filter(None, [run.description, size]))
    opening = _opening(result, answer)
    return Page(run.name, description, answer.headline, opening, sections, run.command, "", lead=lead)


def _opening(result: Result, answer: Answer) -> list[Passage]:
    kind, verdict = ("sure", "Conclusive") if result.conclusive else ("unsure", "Not conclusive")
    if result.precision:
        asked = "As precise as was asked" if result.conclusive else "Not yet as precise as was asked"
        verdict = asked if result.precision.half_width else "An estimate"
    elif result.search and not result.search.is_raced:
        verdict = "Not confirmed"
    has_brackets = re.search(r"\d \[\S+, \S+\]", " ".join([answer.headline, *answer.gain])) and not result.precision
    return [
        Passage(answer.terms, "terms"),
        Passage(answer.gain, "gain"),
        Passage(answer.sureness, kind, verdict),
        Passage(answer.warnings, "warning", "Warnings" if len(answer.warnings) > 1 else "Warning"),
        Passage(answer.doubts, "doubt", "Bear in mind"),
        Passage([BRACKETS] if has_brackets else [], "aside"),
    ]


def _percentiles(result: Result) -> Parts:
    own = {name: result.percentiles.get(name, {}).get(result.focus) for name in all_outputs(result)}
    varying = {
        name: values for name, values in own.items() if values and values[0] < values[-1] and {*values} != {0, 1}
    }
    if not varying:
        return []
    levels, focus = [f"{percentile}%" for percentile in PERCENTILES], estimate_of(result)
    rows = [
        [name, mean_text(focus.of_output(name)), *(f"{value:.4g}" for value in values)]
        for name, values in list(varying.items())[:MOST_OUTPUTS]
    ]
    records: list[dict[str, object]] = [
        {"output": name, "alternative": label, **dict(zip(levels, values, strict=True))}
        for name, by_label in result.percentiles.items()
        for label, values in by_label.items()
    ]
    caption = f"Percentiles of the single runs of {result.focus}: nine in ten lie between the first and the last."
    caption += " The other outputs are in tables/percentiles.csv." * (len(varying) > len(rows))
    return [Table("percentiles", ["output", "mean", *levels], rows, records, caption)]


def _other_pairs(result: Result) -> Parts:
    if result.sought is None or not result.chosen or estimate_of(result).mean is None:
        return []
    pairs = itertools.islice(itertools.combinations(result.sought.goals, 2), 1, 1 + MOST_PAIRS)
    return [
        Plot(f"trade_off_{number}", front(result, result.sought, pair), f"The means of {pair[0]} and {pair[1]}.")
        for number, pair in enumerate(pairs, 2)
    ]


def _heat_map(result: Result) -> Parts:
    found = result.heat_map
    if found is None or all(mean is None for row in found.means for mean in row):
        return []
    caption = f"The {noun(result)}{f', with {found.held}' if found.held else ''}."
    caption += f" Darker is {'lower' if result.goal == 'min' else 'higher'}."
    caption += " The chosen are outlined." * bool(found.marked)
    caption += " A cross marks the infeasible." * any(map(any, found.infeasible))
    return [Plot("heat_map", figures.heat_map(found, result.goal, quantity(result)), caption)]


def _confidence(result: Result) -> Parts:
    """The way to the target, where it was not reached. It hints at whether more runs would help."""
    is_after_a_search = result.search is not None and result.search.solver is not None
    if result.conclusive or is_after_a_search or len({level for _, level in result.history}) < 2:
        return []
    near = f"within {result.delta:g} of the best" if result.delta else "the best"
    kind = "posterior probability" if result.confidence is None else "guaranteed confidence"
    claim = "the answer at the time was right" if result.sought else f"the leader at the time was {near}"
    return [Plot("confidence", figures.confidence(result), f"The {kind} that {claim}. The dashed line is the target.")]


def _risk(result: Result) -> Parts:
    if (risk := result.risk) is None or len(result.alternatives) < 2:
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
