"""The parts of a study's report that differ when it searched ranges."""

from dataclasses import replace
from typing import NamedTuple

from orchestrator.answer.estimates import Estimate, with_parameters
from orchestrator.answer.naming import noun, quantity
from orchestrator.answer.result import Result
from orchestrator.answer.search_views import Band, ParameterView, SearchViews
from orchestrator.answer.searched import Searched
from orchestrator.console import counted
from orchestrator.report import search_figures as figures
from orchestrator.report.alternatives import alternatives_table
from orchestrator.report.lead import lead_plot
from orchestrator.report.page import Parts, Passage, Plot, Section, Table
from orchestrator.report.style import shortened

MOST_PROFILES = 20  # in the figure


class Outline(NamedTuple):
    size: str  # for the page's first line
    lead: Plot | None
    sections: list[Section]


def search_outline(result: Result, search: Searched, ranked: list[Estimate]) -> Outline:
    views = search.views or SearchViews([], [], [], None, 0, 0)
    sections = [
        Section("What matters near the selection", _profiles(result, search, views)),
        Section("The runs on fresh numbers", _fresh(result, search, ranked)),
        Section("Where it looked", _looked(search, views)),
        Section("The ranges", [_ranges(search, views)]),
    ]
    return Outline(f"a search, {result.footnote()}", _progress(result, search, views), sections)


def _axis_name(result: Result, name: str) -> str:
    return f"{name} ({'lower' if result.goal == 'min' else 'higher'} is better)"


def _fit(search: Searched, views: SearchViews) -> str:
    share = f"{views.fitted:,} of " * (views.fitted < search.runs)
    return f"a fit to {share}the search's {search.runs:,} runs"


def _lone_replication(views: SearchViews) -> str:
    return " All those runs shared one set of random numbers, and it holds for that alone." * (views.replications == 1)


def _records(curve: Band, place: str, mean: str) -> list[dict[str, object]]:
    rows = zip(curve.places, curve.means, curve.lows, curve.highs, strict=True)
    return [dict(zip((place, mean, "low", "high"), row, strict=True)) for row in rows]


def _progress(result: Result, search: Searched, views: SearchViews) -> Plot | None:
    if (curve := views.progress) is None:
        return None
    fresh = {each.label: each for each in result.alternatives}
    start = fresh.get(search.start) if search.start and search.start != result.focus else None
    name = _axis_name(result, shortened(quantity(result)))
    figure = figures.progress(curve, name, fresh.get(result.focus), start)
    caption = f"The {noun(result)} of the point that the search would have chosen, had it stopped there."
    caption += f" The curve and its 95% band are {_fit(search, views)}.{_lone_replication(views)}"
    caption += " It may worsen to meet a limit." * _has_limits(result)
    records = [
        record | {"runs": int(runs)} for runs, record in zip(curve.places, _records(curve, "runs", "mean"), strict=True)
    ]
    return Plot("best_so_far", figure, caption, records)


def _has_limits(result: Result) -> bool:
    return bool(result.sought and result.sought.constraints)


def _profiles(result: Result, search: Searched, views: SearchViews) -> Parts:
    if not any(each.profile for each in views.parameters):
        return [Passage(["The search's runs are too few, or too much alike, to show this."])] if views.runs else []
    by_reach = sorted(views.parameters, key=lambda each: -max(map(abs, each.profile.means)) if each.profile else 1)
    shown = [each for each in views.parameters if each in by_reach[:MOST_PROFILES]]
    caption = (
        f"How the {noun(result)} changes as one parameter moves from the selection (◆), with the others held there. "
        "The panels share one scale, so a flat curve in a narrow band is a parameter that matters little here. "
        f"Curves and 95% bands are {_fit(search, views)}, and go only as far as those did. They are no guarantee."
    )
    caption += _lone_replication(views)
    caption += " They ignore the limits, so a point that looks better may break one." * _has_limits(result)
    if len(shown) < len(views.parameters):
        caption += f" Of the {len(views.parameters)} parameters, these change it most. All are in tables/profiles.csv."
    records = [
        {"parameter": each.name, **record, "value": _value(each, place)}
        for each in views.parameters
        if each.profile
        for place, record in zip(each.profile.places, _records(each.profile, "value", "difference"), strict=True)
    ]
    name = _axis_name(result, f"change in {shortened(quantity(result), 30)}")
    return [Plot("profiles", figures.profiles(shown, name), caption, records)]


def _fresh(result: Result, search: Searched, ranked: list[Estimate]) -> Parts:
    if all(each.mean is None for each in ranked):
        return []
    table = alternatives_table(result, ranked)
    these = "These points were" if len(ranked) > 1 else "The selection was"
    caption = f"{these} run again after the search, since the runs that found a point flatter it. {table.caption}"
    plot = lead_plot(result, ranked) if search.is_raced and len(ranked) > 1 else None
    return [replace(table, caption=caption), *filter(None, [plot])]


def _looked(search: Searched, views: SearchViews) -> Parts:
    if not views.runs:
        return []
    caption = (
        f"Each parameter's value in each run, over its whole range. The search tried {counted(search.points, 'point')}."
    )
    if len(views.runs) < search.runs:
        caption += f" These are {len(views.runs):,} of its {search.runs:,} runs."
    records = [
        with_parameters(
            {"run": run, "failed": failed}, {each.name: _value(each, each.tried[at]) for each in views.parameters}
        )
        for at, (run, failed) in enumerate(zip(views.runs, views.failed, strict=True))
    ]
    return [Plot("tried", figures.looked(views, search.runs), caption, records)]


def _ranges(search: Searched, views: SearchViews) -> Table:
    varying = {each.name: each for each in views.parameters}
    records: list[dict[str, object]] = []
    for name, words in search.ranges.items():
        records.append({"parameter": name, "range": words})
        if own := varying.get(name):
            records[-1] |= {"start": _value(own, own.start), "selection": _value(own, own.selected)}
    rows = [[str(record.get(key, "")) for key in ("parameter", "range", "start", "selection")] for record in records]
    for name, row in zip(search.ranges, rows, strict=True):
        row[1] += " (fixed)" * (bool(varying) and name not in varying)
        row[3] += f" (the {search.on_bounds[name]})" if name in search.on_bounds else ""
    caption = f"The solver was {search.solver}."
    return Table("ranges", ["parameter", "range", "start", "selection"], rows, records, caption, text_columns=4)


def _value(parameter: ParameterView, number: float) -> str | float:
    if parameter.items:
        return parameter.items[int(number)]
    return int(number) if parameter.step and number.is_integer() else number
