"""Folders that commit 1fbbc38 wrote resume, and repeat no call but the replays. They are never regenerated."""

import json
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest

from orchestrator import UserError, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.results.keys import Description, StoreIndex
from orchestrator.study.plan import plan_study
from orchestrator.study.resume import StudyFolder
from tests.helpers import Command
from tests.orchestrator.test_release import calls, table

pytestmark = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="format 2 knew code by its bytecode")


@pytest.fixture
def project(tmp_path):
    project = shutil.copytree(Path(__file__).with_name("format_2") / "project", tmp_path / "project")
    script = project / "choose.py"  # the looks for leaks would blur the counts of calls
    script.write_text(script.read_text().replace("output=", "check_leaks=False, output="))
    return project


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize("kind", ["common", "independent", "data"])
def test_an_interrupted_study_resumes_to_the_released_answer(project, kind):
    output, finished = project / f"{kind}_interrupted", project / f"{kind}_finished"
    Command(project, kind, output, program=["choose.py"]).finish()
    assert table(result_in(output)) == table(result_in(finished))
    assert "after a look" not in " ".join(result_in(output)["notes"])
    assert result_in(output).get("risk_set") == result_in(finished).get("risk_set")
    assert len(set(calls(project)) & set(calls(output))) == (6 if kind == "independent" else 3)  # one for each system
    assert set(calls(project) + calls(output)) == set(calls(finished))


def test_the_list_can_change_in_the_same_run_as_the_upgrade(project):
    output = project / "independent_finished"
    assert "Reused 90" in Command(project, "independent", output, 3, 0, 1, 2, program=["choose.py"]).finish()
    assert Counter(call.partition(":")[0] for call in calls(project)) == {"0": 2, "1": 2, "2": 2, "3": 30}


@pytest.mark.parametrize(
    ("model", "resumes"),
    [
        ("def simulate(x, seed):\n    return x + np.random.default_rng(seed).normal()", True),
        ("def simulate(x, priority=False):\n    return (-x if priority else x) + np.random.normal()", False),
    ],
)
def test_runs_that_the_release_seeded_otherwise_are_kept_unless_they_are_wrong(tmp_path, no_report, model, resumes):
    exec(f"import numpy as np\n{model}", names := {"__name__": "__main__"})
    simulate = names["simulate"]
    select_best(
        lambda x, rng: simulate(x, rng), [1, 2], 20, policy="equal", output=tmp_path
    )  # as the release called it
    (folder,) = (index := StoreIndex(tmp_path / "store")).described
    plan = plan_study({"problem": {"simulate": simulate, "alternatives": [1, 2]}, "budget": 20}, Catalogue())
    index.describe(folder, Description(plan.key, origins=["of format 2"]))
    if resumes:
        assert StudyFolder(plan, tmp_path).record.stored == 20
    else:
        with pytest.raises(UserError, match="the model has changed"):
            StudyFolder(plan, tmp_path)


def test_a_question_that_changes_with_the_upgrade_is_allowed_for(project):
    (project / "choose.py").write_text((project / "choose.py").read_text().replace("120,", "120, 'max',"))
    Command(project, "common", "common_finished", program=["choose.py"]).finish()
    assert "question changed after a look" in " ".join(result_in(project / "common_finished")["notes"])


def test_a_study_of_a_program_resumes(project):
    released = result_in(project / "program_finished")
    text = Command(project, "+study=program", "output=program_finished", LOG=str(project / "calls.log")).finish()
    assert ("made 0 new" in text, table(result_in(project / "program_finished"))) == (True, table(released))
    assert len(calls(project)) == len(released["alternatives"])


def test_a_sweep_finds_its_chunks(project):
    before = (project / "sweep_finished/curves.csv").read_bytes()
    assert "stored, 0 to run" in Command(project, "+sweep=mine", "output=sweep_finished").finish()
    assert ((project / "sweep_finished/curves.csv").read_bytes(), calls(project)) == (before, [])
