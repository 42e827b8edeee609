"""What users of the release have: its folders resume, its programs run, and its configs give its numbers."""

import json
import math
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from orchestrator import Study
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.results.store import DECISION_VERSION, SIMULATION_VERSION
from orchestrator.study.resume import StudyFolder
from orchestrator.sweep.chunk import run_chunk
from orchestrator.sweep.plan import plan_sweep
from orchestrator.upgrade.studies import plan_for_folder, upgrade_study
from tests.helpers import Command, rows

HERE = Path(__file__).parent
BARE = ("tracking.enabled=false", "report=false", "cluster.workers=1")


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(HERE / "format_1/project", tmp_path / "project")


def calls(folder):
    return (folder / "calls.log").read_text().split() if (folder / "calls.log").exists() else []


def table(result):
    return [
        [each[key] for key in ("label", "mean", "stderr", "low", "high", "observations")]
        for each in result["alternatives"]
    ]


@pytest.mark.parametrize("state", ["finished", "interrupted"])
@pytest.mark.parametrize("way", ["command", "python"])
def test_a_study_resumes_to_the_same_answer_and_repeats_no_call_but_the_replays(project, way, state):
    output = project / f"{way}_{state}"
    released = json.loads((project / f"{way}_finished/result.json").read_text())
    for _ in range(times := 2 if (way, state) == ("python", "interrupted") else 1):
        if way == "command":
            text = Command(project, "+study=mine", f"output={output}").finish()
        else:
            text = Command(project, output, program=["choose.py"]).finish()
        assert "keeps that version's defaults: it runs KnowledgeGradient on independent" in text
    made = Counter(calls(output) + calls(project))
    assert made.keys() == set(calls(project / f"{way}_finished"))
    looks = made.total() - len(made) - times * len(released["alternatives"])  # beside the replays
    assert looks == (2 if state == "interrupted" else 0)
    result = json.loads((output / "result.json").read_text())
    assert (result["selected"], table(result)) == (released["selected"], table(released))


def test_a_study_with_input_data_resumes(project):
    released = json.loads((project / "data_finished/result.json").read_text())
    Command(project, "+study=with_data", "output=data_finished").finish()
    assert len(set(calls(project)) & set(calls(project / "data_finished"))) <= len(released["alternatives"])
    result = json.loads((project / "data_finished/result.json").read_text())
    assert (table(result), result["risk_set"]) == (table(released), released["risk_set"])


@pytest.mark.parametrize(
    ("keys", "kept"), [({"delta": 0.3}, 90), ({"delta": 0.4}, 0), ({}, 0), ({"delta": 0.3, "goal": "min"}, 0)]
)
def test_observations_of_another_slippage_are_never_reused(project, capsys, keys, kept):
    def planned(**own):
        values = {"problem": {"use": "slippage", "alternatives": 3, **own}, "budget": 90}
        return plan_for_folder(values, Catalogue(), project / "slippage_finished")

    upgrade_study(plan := planned(**keys), project / "slippage_finished")
    assert StudyFolder(plan, project / "slippage_finished").record.stored == kept
    assert ("They are not used" in capsys.readouterr().err) == (not kept)
    assert (plan.key == planned(delta=0.3, first_stage=4).key) == bool(kept)


def test_a_sweep_resumes_with_only_the_new_replications(project):
    before = (project / "sweep_finished/curves.csv").read_bytes()
    assert "6 chunks stored, 0 to run" in Command(project, "+sweep=mine", "output=sweep_finished").finish()
    assert ((project / "sweep_finished/curves.csv").read_bytes(), calls(project)) == (before, [])
    Command(project, "+sweep=mine", "output=sweep_finished", "replications=7", "cluster.workers=1").finish()
    assert len(calls(project)) == 3 * 30
    assert {row["n"] for row in rows(project / "sweep_finished/curves.csv")} == {"7"}


def test_a_saved_study_goes_on_as_it_would_have(project):
    study, asked = Study.load(project / "by_hand.json"), []
    for step in range(14, 40):
        asked.append(alternative := study.ask())
        study.tell(alternative, alternative / 4 + math.sin(step * 1.7))
    assert asked == json.loads((project / "by_hand_next.json").read_text())


@pytest.mark.parametrize(
    ("folder", "arguments", "expected"),
    [
        (".", [], "Choose 180"),
        ("clinic", ["+study=clinic"], "nurses=2, doctors=3, for the lowest mean"),
        ("external_program", ["+study=inventory"], "usual, for the lowest mean"),
        ("custom_policy", ["+sweep=optimist", "replications=50"], "optimist[boldness=0.5]"),
        ("batched_simulator", ["+sweep=newsvendor", "replications=20"], "newsvendor[price=3]"),
    ],
)
def test_the_released_examples_run(tmp_path, folder, arguments, expected):
    examples = shutil.copytree(HERE / "format_1/examples", tmp_path / "examples")
    command = Command(examples / folder, *arguments, *BARE) if arguments else Command(examples, program=["ask_tell.py"])
    assert expected in command.finish()


def test_released_names_still_import():
    from simulators.problem import Prior, StatedPrior
    from simulators.streams import Draws, StepDraws

    assert (Prior, Draws) == (StatedPrior, StepDraws)


def test_numbers_change_only_with_a_results_version(tmp_path):
    """Stored chunks are found by their fingerprint, so one fingerprint must always mean the same numbers.

    To change numbers on purpose, raise a version in `results/store.py`, and then record this file again.
    """
    assert (SIMULATION_VERSION, DECISION_VERSION) == (1, 3), "pinned_numbers.json was recorded under other versions"
    (tmp_path / "sweep").mkdir()
    shutil.copy(HERE / "pinned_numbers.yaml", tmp_path / "sweep/pinned.yaml")
    catalogue, found = Catalogue(tmp_path), {}
    for cell in plan_sweep(compose(["+sweep=pinned"], catalogue), catalogue).cells:
        chunk = run_chunk(cell.experiment, range(4))
        spread = chunk.allocation[0] @ np.arange(1, chunk.allocation.shape[1] + 1) ** 2
        found[cell.record.name] = [cell.record.fingerprint, pytest.approx(chunk.sums.mean.sum(), rel=1e-7), spread]
    assert found == json.loads((HERE / "pinned_numbers.json").read_text())
