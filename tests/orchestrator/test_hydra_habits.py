import json

import pytest
import yaml

from orchestrator.cli import _run
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.hydra_habits import runs_of
from orchestrator.errors import UserError
from tests.helpers import Command, plan

QUICK = ["problem.total=5", "tracking.enabled=false", "report=false"]
SWEEP = "budget: 60\nproblems: [own]\npolicies: [mine]\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / "conf" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "conf" / name).write_text(text)

    write("problem/own.yaml", "use: gaussian\nalternatives: ${oc.env:SIZE,3}\nnoise: ${data.noise}\n")
    write("policy/mine.yaml", "use: interval_estimation\nz: ${oc.decode:${oc.env:Z,2}}\n")
    write("sweep/own.yaml", SWEEP + "data: {noise: 4}")
    return write


def test_multirun_gives_each_combination_a_folder_of_its_own(write, tmp_path):
    _run(["-m", "+study=flow_line", "seed=1,2", "problem.delta=0.2,0.3", *QUICK])
    results = {
        path.parent.name: json.loads(path.read_text()) for path in tmp_path.glob("outputs/flow_line/*/result.json")
    }
    assert set(results) == {f"seed={seed},problem.delta={delta}" for seed in (1, 2) for delta in (0.2, 0.3)}
    assert len({each["alternatives"][0]["mean"] for each in results.values()}) > 1
    assert "seed=2 problem.delta=0.3" in results["seed=2,problem.delta=0.3"]["command"]


def test_multirun_checks_every_run_before_the_first(write, tmp_path):
    with pytest.raises(UserError, match="delta must be at least 0"):
        _run(["--multirun", "+study=flow_line", "problem.delta=1,-1", *QUICK])
    assert not (tmp_path / "outputs").exists()


def test_what_multirun_sweeps_and_where_it_writes():
    runs = runs_of(["+sweep=a", "policies=[kg,ocba]", "seed=range(1,3)", "output=a,b"], Catalogue())
    assert runs[1] == ("seed=2", ["+sweep=a", "policies=[kg,ocba]", "seed=2", "output=a,b"])
    assert [name for name, _ in runs_of(["data.file=../a.csv,b/c.csv"], Catalogue())] == [
        "0_data.file=.._a.csv",
        "1_data.file=b_c.csv",
    ]


def test_cfg_job_prints_the_config_and_runs_nothing(write, tmp_path, capsys):
    _run(["+study=queue", "seed=3", "--cfg", "job", "tracking.uri=http://me:secret@host"])
    shown = capsys.readouterr().out
    assert (yaml.safe_load(shown)["seed"], yaml.safe_load(shown)["data"]["arrivals"]) == (3, "???")
    assert "secret" not in shown
    _run(["+study=queue", "data.arrivals=a", "data.services=b", "-c", "job", "--resolve", "-p", "problem.arrivals"])
    assert yaml.safe_load(capsys.readouterr().out)["file"] == "a"
    assert not (tmp_path / "outputs").exists()


def test_interpolation_works_in_every_group(write, monkeypatch):
    monkeypatch.setenv("SIZE", "7")
    (cell,) = plan("+sweep=own").cells
    assert (cell.experiment.problem.alternatives, cell.experiment.problem.noise, cell.experiment.method.policy.z) == (
        7,
        4,
        2,
    )
    write("problem/own.yaml", "use: gaussian\nalternatives: ${oc.env:NOT_SET}\n")
    with pytest.raises(UserError, match=r"own\.yaml.*NOT_SET"):
        plan("+sweep=own")


def test_hydras_run_dir_is_the_output(write):
    write("sweep/own.yaml", SWEEP + "data: {noise: 4}\nseed: 5\nhydra: {run: {dir: 'runs/${seed}/${now:%Y}'}}")
    assert plan("+sweep=own").config.output.startswith("runs/5/20")
    assert [plan("+sweep=own", key).config.output for key in ("output=a", "hydra.run.dir=b")] == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "argument", "message"),
    [
        ("hydra: {launcher: {n_jobs: 4}}", "seed=1", "hydra.launcher.n_jobs has no effect.*cluster.workers"),
        ("hydra: {job: {chdir: true}}", "seed=1", "working folder never changes"),
        ("defaults: [{override /hydra/sweeper: optuna}]", "seed=1", "hydra/sweeper has no effect"),
        ("", "hydra/launcher=joblib", "cluster.workers"),
        ("", "hydra.sweep.dir=x", "inside output"),
        ("", "seed=1,2", "add -m"),
    ],
)
def test_the_rest_of_hydras_own_config_is_refused_with_our_way(write, text, argument, message):
    write("sweep/own.yaml", SWEEP + text)
    with pytest.raises(UserError, match=message):
        plan("+sweep=own", argument)


APP = """
import hydra, orchestrator
from hydra.core.hydra_config import HydraConfig

@hydra.main(config_path=".", config_name="app", version_base="1.3")
def main(config):
    curves = orchestrator.run_sweep("own", "tracking.enabled=false", "cluster.workers=1", report=False, **config.sweep)
    assert set(curves["policy"]) == {"kg", "equal"}
    assert orchestrator.select_best(lambda x, rng: x["a"] + rng.random(), config.grid, 20).selected == {"a": 1}
    print(HydraConfig.get().job.name, hydra.compose("app").sweep.replications)

main()
"""


def test_a_sweep_inside_the_users_own_hydra_app(write, tmp_path):
    (tmp_path / "app.yaml").write_text("sweep: {replications: 3, policies: [kg, equal]}\ngrid: {a: [1, 2]}")
    (tmp_path / "app.py").write_text(APP)
    assert Command(tmp_path, program=["app.py"]).finish().endswith("app 3\n")
