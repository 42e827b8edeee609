"""Results stored in each released format. These files are never regenerated: a later version must still open them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from orchestrator import Result, Study, run_sweep, select_best
from orchestrator.errors import UserError
from orchestrator.report.build import write_report
from orchestrator.results.curves import CellResult
from orchestrator.results.manifest import Manifest
from orchestrator.results.store import Store
from orchestrator.results.tables import write_tables
from orchestrator.upgrade.format_1 import read_journal
from tests.helpers import rows


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "format_1")


def test_a_stored_sweep_gives_its_curves_and_a_report(stored):
    output = stored / "sweep"
    expected = (output / "curves.csv").read_bytes()
    write_tables(output, [CellResult.load(Store(output), cell) for cell in Manifest.load(output).cells])
    assert (output / "curves.csv").read_bytes() == expected
    assert "Partial" not in write_report(output).read_text()


def test_a_stored_study_gives_its_journal_and_a_report(stored):
    output = stored / "study"
    assert sum(map(len, read_journal(next(output.glob("store/*/journal.csv"))))) == 100
    assert "Choose 0" in write_report(output).read_text()
    assert [row["label"] for row in rows(output / "tables/alternatives.csv")] == ["0", "2", "4"]


def test_a_saved_study_loads(stored):
    result = Study.load(stored / "by_hand.json").result()
    assert (result.selected, result.observations) == (("b", 2), 3)


def test_a_torn_or_damaged_journal_line_is_passed_over(stored):
    path = next(stored.glob("study/store/*/journal.csv"))
    path.write_bytes(path.read_bytes().replace(b"select,1,0,", b"select,1,0,9")[:-5])
    assert sum(map(len, read_journal(path))) == 98


def test_a_later_format_is_refused_by_name(stored):
    path = stored / "sweep/sweep.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(UserError, match="has format 99"):
        write_report(stored / "sweep")


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("sweep/sweep.json", lambda content: content["cells"][0].pop("labels"), "cells.0.labels: field required"),
        ("sweep/sweep.json", lambda content: content.update(cells=3), "cells: input should be a valid list"),
        ("study/result.json", lambda content: content["alternatives"][1].update(mean="x"), "alternatives.1.mean"),
        ("study/result.json", lambda content: content.pop("command"), "command: field required"),
        ("by_hand.json", lambda content: content["observations"].append([7, 1.0]), "alternative that it does not have"),
        ("by_hand.json", lambda content: content["options"].pop("goal"), "options.goal: field required"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(stored, name, damage, cause):
    path = stored / name
    damage(content := json.loads(path.read_text()))
    path.write_text(json.dumps(content))
    with pytest.raises(UserError, match=f"{path.name} is damaged.*{cause}"):
        Study.load(path) if name == "by_hand.json" else write_report(path.parent)


def test_a_study_does_not_replace_a_sweeps_report(stored):
    before = sorted(stored.rglob("*"))
    with pytest.raises(UserError, match="holds a sweep, whose report this study would replace"):
        select_best(lambda alternative, rng: alternative, [0, 1], 20, output=stored / "sweep")
    with pytest.raises(UserError, match="holds a study"):
        run_sweep("robust", output=stored / "study")
    assert sorted(stored.rglob("*")) == before


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "format_2")


def test_a_study_of_format_2_opens_and_resumes_with_no_call_repeated(second):
    released, calls = Result.load(second / "study/result.json"), []

    def model(x, rng):
        calls.append(x)
        return x + rng.normal(size=4)[x]

    assert (released.conclusive, released.observations, released.mcb) == (True, 143, None)
    result = select_best(model, range(4), 400, confidence=0.95, version="1", output=second / "study", check_leaks=False)
    new = [
        now.observations - then.observations
        for now, then in zip(result.alternatives, released.alternatives, strict=True)
    ]
    assert (result.conclusive, result.selected) == (True, 0)
    assert [calls.count(x) for x in range(4)] == [max(each, 0) for each in new]


@pytest.mark.parametrize(("name", "is_given"), [("by_hand", False), ("by_hand_rarest", True)])
def test_a_saved_study_of_format_2_goes_on_and_knows_whether_rarest_was_given(second, name, is_given):
    saved, study = json.loads((second / f"{name}.json").read_text()), Study.load(second / f"{name}.json")
    assert study.result().observations == 30
    noise = np.random.default_rng(1).normal
    for place in saved["pending"]:
        study.tell(saved["alternatives"][place], saved["alternatives"][place] + noise())
    while (x := study.ask()) is not None:
        study.tell(x, x + noise())
    assert study.result().conclusive
    assert ("windfall" in repr(study.result())) != is_given


def test_a_sweep_of_format_2_keeps_the_papers_policies_and_says_that_race_is_run_again(second, capsys):
    output, keys = second / "sweep", {"tracking.enabled": False, "cluster.workers": 1, "report": False}
    assert "Partial" not in write_report(output).read_text()
    before = [row for row in rows(output / "curves.csv") if row["policy"] == "kg"]
    grid = "problems=[slippage]", "policies=[race,kg]"
    run_sweep("demo", *grid, replications=20, budget=100, points=3, output=output, **keys)
    said = capsys.readouterr().err
    assert "1 stored chunk set aside, since the guarantee has been corrected" in said
    assert "1 chunk stored, 1 to run" in said.replace("chunks", "chunk")
    assert [row for row in rows(output / "curves.csv") if row["policy"] == "kg"] == before != []
