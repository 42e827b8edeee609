"""A study's report, as the person who decides meets it: on a screen, on paper and on a phone."""

import json
import re
from dataclasses import replace

import pytest

from orchestrator import select_best
from orchestrator.answer.estimates import Mean
from orchestrator.report.alternatives import alternatives_table
from orchestrator.report.build import write_report
from orchestrator.report.interval_figures import short_labels
from orchestrator.report.lead import lead_plot
from tests.helpers import rows

GRID = {"desks": [2, 3, 4, 5, 6], "rooms": [1, 2, 3, 4, 5, 6]}
LIMIT = {"wait": {"max": 3, "tolerance": 0.1}}
HOSTILE = "<script>alert(1)</script> $x^ & {{7*7}} " + "and a name that goes on " * 3
WARNINGS = [f"Warning {number} is about as long as a real one. " * 3 for number in range(5)]


def office(design, rng):
    wait = 12 / design["desks"] + 1 / design["rooms"] + rng.normal(0, 0.2)
    return {"wait": wait, "wages": 300 * design["desks"] + 70 * design["rooms"], "hours": 8}


def crowded(design, rng):
    return {f"{HOSTILE[:29]} {number}": design["p0"] + rng.normal() for number in range(12)}


CROWD = {f"{HOSTILE}{row}": {f"p{column}": row + column for column in range(9)} for row in range(12)}
# The name of the figure that each question opens with, and the question.
STUDIES = {
    "differences": (office, GRID, {"objective": "wait", "baseline": "desks=2, rooms=1"}),
    "constraints": (office, GRID, {"objective": "wages", "constraints": LIMIT, "budget": 160}),
    "trade_off": (office, GRID, {"objective": {"wait": "min", "wages": "min"}}),
    "means": (office, {"desks": [3], "rooms": [1]}, {"objective": "wait", "precision": 0.05}),
    "crowded": (crowded, CROWD, {"objective": f"{HOSTILE[:29]} 3"}),
}


def study(name, **keys):
    model, alternatives, question = STUDIES[name]
    return select_best(model, alternatives, **{"budget": 600, **question, **keys})


def test_the_layout_on_a_screen_on_paper_and_on_a_phone(tmp_path, browser, no_report):
    for name in STUDIES:
        result, output = study(name, output=tmp_path / name), tmp_path / name
        if name == "differences":
            content = json.loads((output / "result.json").read_text())
            doubts = {"warnings": WARNINGS, "notes": [*content["notes"], "A doubt of a new kind."]}
            (output / "result.json").write_text(json.dumps(content | doubts))
        browser.set_viewport_size({"width": 1280, "height": 800})
        browser.goto(write_report(output).as_uri())

        box, opening = browser.locator(".opening").bounding_box(), browser.inner_text(".opening")
        assert box["y"] + box["height"] <= 800, name
        assert browser.inner_text("h1") == result.headline()
        assert re.search(r"9[\d.]+% confidence", opening), name
        assert browser.locator("img:visible").count() == browser.locator(".opening img").count() == 1
        assert browser.locator("table:visible").count() == 1
        assert result.assumptions not in browser.inner_text("body")
        assert result.assumptions in browser.text_content("details")
        assert browser.locator("script").count() == 0
        if name == "differences":
            assert all(each.strip() in opening for each in [*WARNINGS, "new kind", "the baseline, desks=2, rooms=1"])
        if name == "crowded":
            assert HOSTILE in browser.inner_text("table")
        else:
            assert (output / f"figures/{name}.pdf").exists()

        browser.set_viewport_size({"width": 390, "height": 844})
        browser.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert browser.evaluate("document.documentElement.scrollWidth") <= 390, name
        assert len(re.findall(rb"/Type\s*/Page\b", browser.pdf(format="A4"))) <= 3, name

    # The folded parts are printed, and the widest table fits between the margins of an A4 page.
    browser.reload()
    browser.emulate_media(media="print")
    browser.set_viewport_size({"width": 688, "height": 1000})
    assert result.assumptions in browser.inner_text("body")
    assert browser.evaluate("document.documentElement.scrollWidth") <= 688


def test_what_says_nothing_is_left_out(tmp_path):
    result = select_best(office, {"desks": [2, 3, 4], "rooms": [2]}, 300, objective="wait", output=tmp_path)
    table = alternatives_table(result, result.ranked())
    assert table.header == ["desks", "", "mean wait", "behind the selection", "mean wages", "observations"]
    assert "All of these have rooms=2, hours=8." in table.caption
    assert {"rooms", "hours"} <= rows(tmp_path / "tables/alternatives.csv")[0].keys()
    assert re.findall(r"^(wait|wages|hours) &", (tmp_path / "tables/percentiles.tex").read_text(), re.M) == ["wait"]
    assert [path.name for path in tmp_path.glob("figures/*.png")] == ["differences.png"]


def test_the_baseline_has_a_row_however_far_behind_it_is():
    result = select_best(lambda x, rng: x**3 + rng.normal(), range(40), 400, baseline=39)
    table, (panel,) = alternatives_table(result, result.ranked()), lead_plot(result, result.ranked()).figure.axes
    assert (len(table.rows), table.rows[-1][:2]) == (30, ["39", "baseline"])
    assert panel.get_yticklabels()[-1].get_text() == "39 (baseline)"
    assert panel.get_xlim()[1] < 1000
    assert panel.texts[-1].get_text() == "59,319 →"


def test_with_nothing_feasible_the_figure_shows_the_limit_that_is_broken():
    limits = {"hours": {"max": 9}, "wages": {"max": 9000}, "wait": {"max": 1}}
    result = study("trade_off", constraints=limits)
    plot = lead_plot(result, result.ranked())
    assert (result.label, plot.name) == (None, "constraints")
    assert "at most 1" in [panel.get_title() for panel in plot.figure.axes]


def test_an_output_that_is_unknown_for_one_alternative_does_not_stop_the_figure():
    result = study("constraints")
    blank = [replace(each, outputs={**each.outputs, "wait": Mean(None, None, None)}) for each in result.ranked()[1:2]]
    assert lead_plot(result, [result.ranked()[0], *blank]).name == "constraints"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["a=1, b=2", "a=1, b=3"], ["a=1, b=2", "a=1, b=3"]),
        ([f"one long start {x} and one long end" for x in "ab"], ["…a …", "…b …"]),
        (["a label that is long", "a label that is long too"], ["…long", "…long too"]),
    ],
)
def test_long_labels_keep_what_tells_them_apart(labels, expected):
    assert short_labels(labels, 12) == expected
