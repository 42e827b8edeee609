import re
import warnings

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from scipy import stats

import orchestrator
from benchmarks.services import MlflowServer
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.report.build import write_report
from orchestrator.report.fonts import fit_fonts
from orchestrator.report.ranking import budget_to_reach, shortfall
from orchestrator.report.style import DEFAULT_LOOKS, looks
from orchestrator.results.curves import CellResult
from orchestrator.results.manifest import Manifest
from orchestrator.results.store import Store, chunk_name
from orchestrator.results.sums import Sums
from orchestrator.sweep.jobs import chunk_job
from policies.equal import Equal
from simulators.gaussian import FixedGaussian
from tests.helpers import Command, assert_mean, plan, rows, run

HOSTILE = "=1+1 <script>alert(1)</script> $x^ & 50%_{\\"


def stored(output, cells, leave_out=0):
    """A sweep's folder, made without Ray."""
    Manifest("test", "", "", 0, {}, [cell.record for cell in cells], [0.5]).save(output)
    for cell in cells[leave_out:]:
        name = chunk_name(cell.record.fingerprint, covered := range(cell.record.replications))
        Store(output).put(name, chunk_job(name, cell.experiment, covered))
    return output


def test_intervals_cover_at_about_their_stated_rate():
    scores = run(FixedGaussian(means=[0, 0.3]), Equal(), [40], 40_000)
    pcs = stats.norm.cdf(0.3 / np.sqrt(4 / 40))
    cell = plan("+sweep=robust", "policies=equal", "metrics=[pcs,oc]").cells[0].record
    groups = np.array([scores["pcs"], scores["oc"]]).reshape(2, 400, 100)  # 400 sweeps of 100 replications
    curves = CellResult(cell, Sums.of(groups), *[np.zeros(0)] * 3).curves
    for metric, truth in (("pcs", pcs), ("oc", 0.3 * (1 - pcs))):
        assert_mean((curves[metric].low <= truth) & (truth <= curves[metric].high), 0.95, errors=3)


def test_equal_policies_are_rarely_called_different_though_the_best_is_picked_from_the_data():
    rng, false_alarms = np.random.default_rng(0), []
    for _ in range(2000):
        losses = rng.normal(size=50) + rng.normal(size=(5, 50))
        best = losses[losses.mean(axis=1).argmin()]
        false_alarms.append(any(shortfall([own - best], comparisons=10).significant for own in losses))
    assert 0.02 < np.mean(false_alarms) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 2000)


def test_the_budget_to_reach_a_target_ignores_a_lucky_early_point():
    cell = plan("+sweep=robust", "policies=equal", "metrics=[pcs]", "budget=4").cells[0].record
    result = CellResult(cell, Sums.of(np.array([[[0.9], [0.7], [0.8], [0.85]]])), *[np.zeros(0)] * 3)
    assert [budget_to_reach(result, target) for target in (0.7, 0.8, 0.9)] == [1, 3, None]


def test_a_policy_looks_the_same_in_any_company_and_differs_without_colour():
    everyone = looks([*DEFAULT_LOOKS, "mine", "yours"])
    assert looks(["mine", "kg"])["kg"] == everyone["kg"]
    assert len({(look["marker"], look["linestyle"]) for look in everyone.values()}) == len(everyone)


@pytest.mark.parametrize("sweep", ["demo", "robust", "robust_shapes", "risk_set", "kg", "risk_averse"])
def test_the_policies_of_a_bundled_sweep_differ_in_colour(sweep):
    policies = compose([f"+sweep={sweep}"], Catalogue()).values["policies"]
    assert len({look["color"] for look in looks(policies).values()}) == len(policies)


def test_the_headline_names_a_leader_only_where_the_lead_is_significant(tmp_path):
    grid = ("policies=[kg,exploit]", "problems=gaussian", "problems.gaussian.alternatives=[1,10]", "metrics=[noc]")
    page = write_report(stored(tmp_path, plan("+sweep=robust", "replications=200", *grid).cells)).read_text()
    assert "<h1>kg leads on gaussian[alternatives=10]; no policy is clearly best on gaussian[alternatives=1]<" in page


def test_a_sweep_that_was_cut_short_is_marked_partial(tmp_path):
    cells = plan("+sweep=robust", "replications=20", "policies=[equal,max_variance,mkg]", "metrics=[noc]").cells
    assert "Partial results: 40 of 60 replications" in write_report(stored(tmp_path, cells, leave_out=1)).read_text()
    assert "No replication has finished" in write_report(stored(tmp_path / "empty", cells, leave_out=3)).read_text()


def test_many_problems_are_summed_up(tmp_path):
    cells = plan("+sweep=kg", "replications=20", "policies=[kg,exploit]", "problems.random.instance=range(0,13)").cells
    assert "kg leads on the mean of 13 problems" in write_report(stored(tmp_path, cells)).read_text()
    assert {path.stem for path in tmp_path.glob("figures/*")} == {"profile", "differences"}


def test_the_report_and_the_mlflow_table_in_a_browser(tmp_path, browser):
    (tmp_path / "conf/sweep").mkdir(parents=True)
    (tmp_path / "conf/sweep/mine.yaml").write_text(
        f"budget: 40\nproblems: [gaussian]\npolicies:\n  kg:\n  '{HOSTILE}': exploit\n"
    )
    text, output = Command(tmp_path, "+sweep=mine", "cluster.workers=1").finish(), tmp_path / "outputs/mine"

    requested = []
    browser.on("request", lambda request: requested.append(request.url))
    browser.goto((output / "report.html").as_uri())
    assert browser.inner_text("h1") == "kg leads on gaussian"
    assert HOSTILE in browser.inner_text("table")
    assert browser.locator("script").count() == 0
    assert browser.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert [url for url in requested if not url.startswith(("data:", "file:"))] == []
    assert [(row["policy"], row["significant"]) for row in rows(output / "tables/ranking.csv")] == [
        ("kg", ""),
        (f"'{HOSTILE}", "True"),
    ]
    assert r"\$x\textasciicircum{} \& 50\%\_\{\textbackslash{}" in (output / "tables/ranking.tex").read_text()
    assert (output / "figures/noc.pdf").read_bytes().startswith(b"%PDF")

    server = MlflowServer(tmp_path)
    try:
        server.start()
        browser.goto(server.uri + re.search(r"5000(/\S+)", text)[1])
        row = browser.locator(".ag-center-cols-container .ag-row", has=browser.get_by_text("kg", exact=True))
        (pcs,) = [
            line["mean"] for line in rows(output / "summary.csv") if (line["policy"], line["metric"]) == ("kg", "pcs")
        ]
        assert pcs in row.inner_text()
        assert {"policy", "problem", "pcs", "noc"} <= set(browser.inner_text(".ag-header").split())
        browser.goto(server.uri + re.search(r"curves: \S+5000(/\S+)", text)[1])
        charts = browser.get_by_test_id("experiment-view-compare-runs-card")
        charts.first.locator(".scatterlayer .trace").nth(1).wait_for(state="attached")
        assert [card.locator("h4").inner_text() for card in charts.all()] == ["pcs", "noc"]
    finally:
        server.stop()


@pytest.mark.parametrize("label", ["方案甲", "ひらがな", "योजना", "\U00013000\U0001e800"])
def test_labels_get_a_font_or_a_warning(tmp_path, label):
    fonts = [FT2Font(path) for path in font_manager.findSystemFonts() if not path.endswith("Emoji.ttf")]
    installed = all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in label)
    orchestrator.select_best(lambda x, rng: rng.normal(), [label, "b"], 20, output=tmp_path)
    assert ("No installed font" in (tmp_path / "report.html").read_text()) != installed
    figure = Figure()
    figure.text(0.1, 0.5, label)
    fit_fonts(figure)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(tmp_path / "label.png")
    assert any("missing from font" in str(each.message) for each in caught) != installed
