"""A search's report, and its curve in MLflow."""

import json

import numpy as np
import pytest

from orchestrator import Result, search
from orchestrator.report.build import write_report
from orchestrator.report.study import study_page
from tests.helpers import mlflow_runs, rows

HOSTILE = "<script>alert(1)</script> $x^ & {{7*7}} Жребий " + "and a name that goes on " * 3
RANGES = {"rate": {"low": 1e-4, "high": 1, "log": True}, "run": range(1, 10), HOSTILE: ["$a", HOSTILE], "k": 3}
START = {"rate": 0.1, "run": 2, HOSTILE: "$a"}
REALS = {"x": (0.0, 1.0), "y": (0.0, 1.0)}


def mixed(point, rng):
    if point["rate"] > 0.2:
        raise ValueError("unstable")
    return (np.log10(point["rate"]) + 3) ** 2 + (point["run"] - 7) ** 2 + (point[HOSTILE] == "$a") + rng.normal()


def bowl(point, rng):
    return {"cost": (point["x"] - 0.3) ** 2 + rng.normal(0, 0.1), "wait": point["y"] + 1 + rng.normal(0, 0.1)}


@pytest.fixture
def page(tmp_path, no_report):
    def of(model, ranges, budget, **keys):
        search(model, ranges, budget, "min", output=tmp_path, **keys)
        return study_page(tmp_path)

    return of


def names(page):
    parts = [page.lead, *(part for section in page.sections if not section.is_folded for part in section.parts)]
    return [part.name for part in parts if hasattr(part, "name")]


def test_the_page_of_a_confirmed_search(tmp_path, browser, no_report):
    keys = {"start": START, "confidence": 0.95, "delta": 0.5, "on_failure": "drop"}
    result = search(mixed, RANGES, 1000, "min", output=tmp_path, **keys)
    assert Result.load(tmp_path / "result.json").search == result.search
    browser.set_viewport_size({"width": 1280, "height": 800})
    browser.goto(write_report(tmp_path).as_uri())

    box = browser.locator(".opening img").bounding_box()
    assert box["y"] + box["height"] <= 800
    assert browser.evaluate("document.documentElement.scrollWidth") <= 1280
    assert browser.locator("script").count() == 0
    assert HOSTILE.strip() in browser.inner_text("body")
    assert browser.locator("img[alt*='a fit to']").count() == 2

    tried, profiles = rows(tmp_path / "tables/tried.csv"), rows(tmp_path / "tables/profiles.csv")
    assert list(tried[0]) == ["run", "failed", "rate", "parameter_run", HOSTILE]
    assert {row["failed"] == "True" for row in tried if float(row["rate"]) > 0.2} == {True}
    choices = {row["value"]: float(row["difference"]) for row in profiles if row["parameter"] == HOSTILE}
    assert choices == pytest.approx({"$a": 1, HOSTILE: 0}, abs=0.1)
    curve = rows(tmp_path / "tables/best_so_far.csv")
    assert [float(curve[at]["mean"]) for at in (0, -1)] == pytest.approx([30, 0], abs=1)

    (race,) = (
        part
        for section in study_page(tmp_path).sections
        for part in section.parts
        if getattr(part, "name", "") == "differences"
    )
    assert {"selection", "run=6", "run=8"} <= {tick.get_text() for tick in race.figure.axes[0].get_yticklabels()}


def test_a_lone_estimate_needs_no_table(page):
    made = page(lambda point, rng: bowl(point, rng)["cost"], REALS, 100)
    assert names(made) == ["best_so_far", "profiles", "tried", "ranges"]
    assert "Not confirmed" in [each.title for each in made.opening]


def test_constant_outputs_have_no_curves(page):
    assert not {"best_so_far", "profiles"} & set(names(page(lambda point, rng: 1.0, REALS, 100)))


def test_where_nothing_is_feasible_nothing_is_called_the_selection(page):
    made = page(bowl, REALS, 150, objective="cost", constraints={"wait": {"max": 0}})
    (profiles,) = made.sections[0].parts
    assert "from the nearest point" in profiles.caption
    assert "may break a limit" in made.lead.caption


def test_a_space_that_was_listed_has_the_page_of_a_study(page):
    made = page(bowl, {"x": [0.1, 0.3, 0.9], "y": 0.5}, 300, objective="cost")
    assert names(made) == ["differences", "alternatives", "ranges"]


def test_an_interrupted_search_shows_what_it_has(tmp_path, no_report):
    calls = iter(range(80))

    def interrupted(point, rng):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return bowl(point, rng)["cost"]

    with pytest.raises(KeyboardInterrupt):
        search(interrupted, REALS, 1000, "min", output=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["alternatives"][0]["mean"] is None
    assert names(study_page(tmp_path)) == ["best_so_far", "profiles", "tried", "ranges"]


def test_mlflow_gets_the_progress_curve(tmp_path, no_report):
    keys = {"objective": "cost", "output": tmp_path / "out", "tracking": f"sqlite:///{tmp_path}/mlflow.db"}
    curve = search(bowl, REALS, 150, "max", **keys).search.views.progress
    client, (run,), _ = mlflow_runs(tmp_path, "out")
    logged = sorted((point.step, point.value) for point in client.get_metric_history(run.info.run_id, "best_so_far"))
    assert logged == list(zip(curve.places, curve.means, strict=True))
    assert logged[-1][1] == pytest.approx(0.49, abs=0.1)
