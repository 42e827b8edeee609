"""Results stored in each released format. These files are never regenerated: a later version must still open them."""

import json
import shutil
from pathlib import Path

import pytest

from orchestrator import Study, run_sweep, select_best
from orchestrator.errors import UserError
from orchestrator.report.build import write_report
from orchestrator.results.curves import CellResult
from orchestrator.results.manifest import Manifest
from orchestrator.results.store import Store
from orchestrator.results.tables import write_tables
from orchestrator.study.format_1 import read_journal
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
