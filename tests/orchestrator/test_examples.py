import json
import shutil
import sys

import numpy as np
import pytest

from orchestrator.sweep.chunk import run_chunk
from tests.helpers import ROOT, Command, assert_mean, mlflow_runs, plan, rows, sample

BARE = ("tracking.enabled=false", "report=false", "cluster.workers=1")


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("outputs", "ml*"))


def test_the_tutorial_reaches_a_recommendation_that_is_stored_and_tracked(examples):
    text = Command(examples / "clinic", "+study=clinic").finish()
    result = json.loads((examples / "clinic/outputs/clinic/result.json").read_text())
    assert result["selected"] == "nurses=3, doctors=3"
    assert "Choose nurses=3, doctors=3 for the lowest mean wages among those with a mean wait of at most 10" in text
    assert all(each["outputs"].keys() == {"wages", "wait", "cost"} for each in result["alternatives"])
    client, (run,), _ = mlflow_runs(examples / "clinic", "clinic")
    assert (run.info.status, run.data.tags["selected"]) == ("FINISHED", result["selected"])
    assert len(client.get_metric_history(run.info.run_id, "alternative_outputs/wait")) == 12
    assert run.data.metrics["outputs/wages"] == 2880


def test_input_data_add_a_risk_set_that_can_be_reviewed_without_simulating(examples):
    output, arguments = (
        examples / "clinic/outputs/clinic_data",
        ["+study=clinic_data", "budget=400", "problem.draws=41", *BARE],
    )
    arguments += ['problem.candidate="nurses=4, doctors=3"']
    Command(examples / "clinic", *arguments).finish()
    result, journal = json.loads((output / "result.json").read_text()), next(output.glob("store/*/journal.bin"))
    assert "nurses=2, doctors=3" in result["risk_set"]
    assert "nurses=1, doctors=2" not in result["risk_set"]

    before = journal.read_bytes()
    Command(examples / "clinic", *arguments, "review.delta=5000", "review.draws=300").finish()
    assert json.loads((output / "result.json").read_text())["risk_set"] == []
    assert journal.read_bytes() == before


def test_a_sweep_on_the_users_simulator_has_a_reference_run(examples, monkeypatch):
    monkeypatch.chdir(examples / "clinic")
    monkeypatch.setattr("sys.path", list(sys.path))
    (simulator,) = plan("+sweep=clinic_policies", "problems.clinic.reference_runs=60").simulators()
    observations = simulator.sample(np.zeros((1, 60), int), np.arange(60)[None])
    ((mean, stderr),) = simulator.references(0, ["cost"])
    assert_mean(observations, mean, stderr)
    assert observations.mean() != mean  # on streams of its own


def test_an_external_program(examples):
    text = Command(examples / "external_program", "+study=inventory", *BARE).finish()
    assert "Choose usual" in text
    assert "the confidence target was met" in text


def test_a_custom_policy(examples):
    Command(examples / "custom_policy", "+sweep=optimist", *BARE).finish()
    curves = rows(examples / "custom_policy/outputs/optimist/summary.csv")
    pcs = {row["policy"]: float(row["mean"]) for row in curves if row["metric"] == "pcs"}
    assert pcs.keys() == {"optimist[boldness=0.5]", "optimist[boldness=1]", "kg"}
    assert min(pcs.values()) > 0.7


def test_a_custom_solver(examples):
    Command(examples / "custom_solver", "+sweep=climber", "replications=2", "budget=200", *BARE).finish()
    gaps = {}
    for row in rows(examples / "custom_solver/outputs/climber/curves.csv"):
        if row["metric"] == "gap":
            gaps.setdefault((row["policy"], row["problem"]), []).append(float(row["mean"]))
    assert {solver for solver, _ in gaps} == {"climber[step=0.1]", "climber[step=0.3]", "random_search"}
    assert all(0 <= curve[-1] < curve[0] for curve in gaps.values())


def test_a_batched_simulator_agrees_with_its_truth_and_ignores_the_batch(examples, monkeypatch):
    monkeypatch.chdir(examples / "batched_simulator")
    monkeypatch.setattr("sys.path", list(sys.path))
    (cell,) = plan("+sweep=newsvendor", "problems.newsvendor.price=3", "policies=kg", "replications=6").cells
    problem = cell.experiment.problem
    assert_mean(sample(problem, 4, 4000), problem.simulator(None).truth()[4])
    alone = run_chunk(cell.experiment, range(5, 6)).kept
    assert np.array_equal(run_chunk(cell.experiment, range(6)).kept[..., 5:], alone)


def test_ask_and_tell_import_neither_ray_nor_mlflow(examples):
    text = Command(examples, program=["ask_tell.py"], PYTHONPROFILEIMPORTTIME="1").finish()
    assert "Choose 180" in text
    imported = {line.split("|")[-1].strip() for line in text.splitlines()}
    assert "numba" in imported
    assert not imported & {"ray", "mlflow"}
