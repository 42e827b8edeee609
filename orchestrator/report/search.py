"""The parts of a study's report that differ when it searched ranges."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from orchestrator.answer.estimates import Estimate, with_parameters
from orchestrator.answer.naming import estimate_of, noun, quantity
from orchestrator.answer.result import Result
from orchestrator.answer.search_views import Band, ParameterView, SearchViews
from orchestrator.answer.searched import Searched
from orchestrator.console import counted
from orchestrator.report import search_figures as figures
from orchestrator.report.alternatives import MOST_ROWS, alternatives_table
from orchestrator.report.lead import lead_plot, with_baseline
from orchestrator.report.page import Parts, Passage, Plot, Section, Table
from orchestrator.report.style import shortened

MOST_PROFILES = 20  # in the figure
LONGEST_NAME = 36  # characters, of a point in the figure of a race


def search_sections(result: Result, search: Searched, views: SearchViews, ranked: list[Estimate]) -> list[Section]:
    return [
        Section("What matters, and what does not", _profiles(result, views)),
        Section("The runs on fresh numbers", _fresh(result, search, ranked)),
        Section("Where it looked", _looked(result, search, views)),
    ]


def progress_plot(result: Result, search: Searched, views: SearchViews) -> Plot | None:
    if (curve := views.progress) is None:
        return None
    fresh = {_role(result): (float(views.count), estimate_of(result))}
    for each in result.alternatives:
        if each.label == search.start != result.focus:
            fresh["start"] = 0.0, each
    figure = figures.progress(curve, _axis_name(result, shortened(quantity(result), 34)), fresh)
    caption = f"The {noun(result)} of the point that the search would have chosen, had it stopped there."
    caption += " That point may break a limit." * _has_limits(result)
    caption += f" The curve and its 95% band are {_fit(views)}."
    records = [{"runs": int(runs), **own} for runs, own in _rows(curve, "mean")]
    return Plot("best_so_far", figure, caption + _cautions(result, views), records)


def ranges_section(result: Result, search: Searched) -> Section:
    varying = {each.name: each for each in search.views.parameters} if search.views else {}
    header = ["parameter", "range", *(["start", _role(result)] if varying else [])]
    records: list[dict[str, object]] = []
    rows = []
    for name, words in search.ranges.items():
        own = varying.get(name)
        values = [_value(own, own.start), _value(own, own.selected)] if own else ["", ""]
        records.append(dict(zip(header, [name, words, *values], strict=False)))
        bound = f" (at the {search.on_bounds[name]} end)" if name in search.on_bounds else ""
        fixed = " (fixed)" * (bool(varying) and not own)
        rows.append([name, words + fixed, str(values[0]), f"{values[1]}{bound}"][: len(header)])
    caption = f"The solver was {search.solver}." if search.solver else ""
    return Section("The ranges", [Table("ranges", header, rows, records, caption, text_columns=len(header))])


def _profiles(result: Result, views: SearchViews) -> Parts:
    if not any(each.profile for each in views.parameters):
        return [Passage(["The search's runs are too few, or too much alike, to show this."])]
    by_reach = sorted(views.parameters, key=lambda each: -max(map(abs, each.profile.means)) if each.profile else 1)
    shown = [each for each in views.parameters if each in by_reach[:MOST_PROFILES]]
    caption = f"How the {noun(result)} changes as one parameter moves a little from the {_role(result)} (◆)."
    if len(shown) > 1:
        caption += " The others are held. The panels share one scale, so a parameter whose curve is flat, and whose"
        caption += " band is narrow, matters little here."
    caption += " A point that looks better may break a limit." * _has_limits(result)
    caption += f" Curves and 95% bands are {_fit(views)}, and reach only as far as those nearby did."
    caption += f" They are no guarantee, and can miss a sharp corner.{_cautions(result, views)}"
    if any(each.is_choice and each.profile and len(each.profile.places) <= each.high for each in shown):
        caption += " Not every choice is shown."
    if len(shown) < len(views.parameters):
        caption += f" Of the {len(views.parameters)} parameters, these change it most. All are in tables/profiles.csv."
    records = [
        {"parameter": each.name, "value": _value(each, place), **own}
        for each in views.parameters
        for place, own in (_rows(each.profile, "difference") if each.profile else ())
    ]
    name = _axis_name(result, f"change in {shortened(quantity(result), 20)}")
    return [Plot("profiles", figures.profiles(shown, name), caption, records)]


def _fresh(result: Result, search: Searched, ranked: list[Estimate]) -> Parts:
    """A lone point with one output needs no table, since the headline has its mean."""
    if all(each.mean is None for each in ranked) or (len(ranked) == 1 and len(ranked[0].outputs or ()) < 2):
        return []
    table = alternatives_table(result, ranked)
    these = "These points were" if len(ranked) > 1 else "It was"
    caption = f"{these} run again after the search, since the runs that found a point flatter it. {table.caption}"
    plot = _race(result, search, ranked) if search.is_raced and len(ranked) > 1 else None
    return [replace(table, caption=caption), *filter(None, [plot])]


def _race(result: Result, search: Searched, ranked: list[Estimate]) -> Plot | None:
    """Labels that spell out every parameter would be cut to look alike, so points are named by how they differ."""
    focus, names = estimate_of(result).parameters or {}, dict[str, str]()
    in_table = with_baseline(result, ranked, MOST_ROWS)
    for number, each in enumerate([*in_table, *(each for each in ranked if each not in in_table)], 1):
        changes = [f"{name}={value}" for name, value in (each.parameters or {}).items() if value != focus.get(name)]
        is_clear = len(changes) == 1 and len(changes[0]) <= LONGEST_NAME and changes[0] not in names.values()
        names[each.label] = changes[0] if is_clear else f"row {number}"
    names |= {label: name for label, name in ((search.start, "start"), (result.focus, _role(result))) if label}
    plot = lead_plot(*_renamed(result, ranked, lambda label: names[label]))
    return plot and replace(plot, caption=f"{plot.caption} A point is named by its row above, or by its one change.")


def _renamed(result: Result, ranked: list[Estimate], name: Callable[[str], str]) -> tuple[Result, list[Estimate]]:
    ranked = [replace(each, label=name(each.label)) for each in ranked]
    labels: dict[str, Any] = {
        "label": result.label and name(result.label),
        "nearest": result.nearest and name(result.nearest),
        "chosen": list(map(name, result.chosen)),
        "gain": result.gain and replace(result.gain, baseline=name(result.gain.baseline)),
    }
    return replace(result, alternatives=ranked, **labels), ranked


def _looked(result: Result, search: Searched, views: SearchViews) -> Parts:
    if not views.runs:
        return []
    caption = "Each parameter's value in each run, within its whole range."
    caption += f" The search tried {counted(search.points, 'point')}."
    caption += f" These are {len(views.runs):,} of its runs." * (len(views.runs) < views.count)
    records = [
        with_parameters(
            {"run": run, "failed": failed}, {each.name: _value(each, each.tried[at]) for each in views.parameters}
        )
        for at, (run, failed) in enumerate(zip(views.runs, views.failed, strict=True))
    ]
    return [Plot("tried", figures.looked(views, _role(result)), caption, records)]


def _role(result: Result) -> str:
    return "nearest point" if result.label is None else "selection"


def _has_limits(result: Result) -> bool:
    return bool(result.sought and result.sought.constraints)


def _axis_name(result: Result, name: str) -> str:
    return f"{name}\n({'lower' if result.goal == 'min' else 'higher'} is better)"


def _fit(views: SearchViews) -> str:
    share = f"{views.fitted:,} of " * (views.fitted < views.count)
    return f"a fit to {share}the search's runs"


def _cautions(result: Result, views: SearchViews) -> str:
    lone = " All the runs shared one set of random numbers, so this holds for that alone." * (views.replications == 1)
    worst = " Each run counts as its own worst scenario, which can look worse than the worst mean."
    return lone + worst * (result.scenarios > 1)


def _rows(curve: Band, name: str) -> list[tuple[float, dict[str, object]]]:
    rows = zip(curve.places, curve.means, curve.lows, curve.highs, strict=True)
    return [(place, {name: mean, "low": low, "high": high}) for place, mean, low, high in rows]


def _value(parameter: ParameterView, number: float) -> str | float:
    if parameter.items:
        return parameter.items[int(number)]
    return int(number) if parameter.step and number.is_integer() else number
