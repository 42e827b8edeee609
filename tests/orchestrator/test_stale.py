"""Stored work is reused when the model is the same, and only then."""

import importlib
import os
import subprocess
import sys

import pytest

from orchestrator import UserError, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.study.plan import plan_study
from orchestrator.sweep.plan import plan_sweep
from orchestrator.sweep.resume import describe_folders, located
from orchestrator.user.code.loading import load
from tests.helpers import ROOT


def cell(source):
    exec("import functools\n" + source, namespace := {"__name__": "__main__"})
    return namespace["f"]


def key(simulate, alternatives=(0, 1), **keys):
    problem = {"simulate": simulate, "alternatives": list(alternatives), **keys}
    return plan_study({"problem": problem, "budget": 400}, Catalogue()).key.fingerprint


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    sys.modules.pop("own_model", None)


def test_what_the_user_sets_through_a_method_counts():
    model = cell("class M:\n def add(self): self.k.append(1)\n def __call__(self, x, rng): return len(self.k)\nf = M()")
    model.k = []
    before = key(model)
    model.add()
    assert key(model) != before


def test_child_processes_and_numbas_cache_know_the_module(project):
    (project / "own_model.py").write_text(
        "import joblib, numba\n@numba.njit(cache=True)\ndef g(x): return x\ndef h(x): return x\n"
        "def f(x, rng): return g(x) + sum(joblib.Parallel(2)(joblib.delayed(h)(x) for _ in 'ab'))"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    for line in (
        "from orchestrator.user.code.loading import load; load('own_model.py:f')[0](1, 0)",
        "import own_model; own_model.g(1)",
    ):
        subprocess.run([sys.executable, "-c", line], env=environment, check=True)


def test_the_order_of_inputs_counts(project):
    (project / "a.csv").write_text("a\n1\n2\n3\n")
    model = cell("def f(x, rng, scenario): return x")
    assert key(model, inputs=dict.fromkeys("ab", "a.csv")) != key(model, inputs=dict.fromkeys("ba", "a.csv"))


def test_a_script_with_classes_and_sets_resumes_with_a_new_budget(project):
    for seed, budget in enumerate((20, 30)):
        (project / "run.py").write_text(
            "import orchestrator\nS = set('abcdef')\nclass A:\n k = 1\nclass B(A): pass\n"
            "def f(x, rng): return x.k + len(S) + ('a' in {'a', 'b', 'c'}) + rng.normal()\n"
            f"orchestrator.select_best(f, [A, B], budget={budget}, policy='equal', output='out')"
        )
        environment = os.environ | {"PYTHONHASHSEED": str(seed), "PYTHONPATH": str(ROOT)}
        subprocess.run([sys.executable, "run.py"], env=environment, check=True)
    assert len(list(project.glob("out/store/*"))) == 1


@pytest.fixture
def study(project, no_report):
    def run(value, **keys):
        model = cell(f"L = []\ndef f(x, rng):\n L.append(x)\n return {value}")
        select_best(model, [0, 1], budget=20, policy="equal", output="out", check_leaks=False, **keys)
        return len(model.__globals__["L"])

    return run


def test_an_edit_is_named_and_can_be_vouched_for(study, capsys):
    assert [study("rng.normal()"), study("rng.normal()"), study("rng.normal() + 0")] == [20, 2, 20]
    assert "20 observations in out set aside, since this changed: simulate" in capsys.readouterr().err
    assert study("rng.normal() + 1", version="a") == study("rng.normal() + 2", version="a") == 0
    assert "takes over 20" in capsys.readouterr().err
    assert study("rng.normal()", version="b") == 20


def test_the_replay_sees_an_unlisted_file(study, project):
    (project / "k").write_text("1")
    study(value := "rng.normal() + len(open('k').read())")
    (project / "k").write_text("11")
    with pytest.raises(UserError, match="the model has changed"):
        study(value)
    assert study(value, version="1") == 0


def test_a_slow_model_is_replayed_within_a_small_share_and_the_leader_first(project, monkeypatch, capsys, no_report):
    monkeypatch.setattr("orchestrator.study.replay.CHEAP", 0.0)
    model = cell("L = []\ndef f(x, rng):\n L.append(x)\n return abs(x - 7) + rng.normal() / 9")
    for _ in range(2):
        model.__globals__["L"].clear()
        select_best(model, range(12), budget=60, policy="equal", output="out")
    assert model.__globals__["L"][0] == 7
    assert sorted(model.__globals__["L"]) == [6, 7, 8]
    assert "stored runs of 9 systems were not replayed" in capsys.readouterr().err


def test_a_model_that_is_not_repeatable_resumes(study):
    value = "__import__('random').SystemRandom().random()"
    assert [study(value) for _ in range(3)] == [20, 2, 0]


def test_workers_run_the_module_as_it_is_in_this_process(project):
    source = (
        "K = 0\nclass C:\n def g(self): return {0}\n"
        "def cost(x, rng, k={0}): return (x - K - k - C().g()) ** 2 + rng.normal() / 99"
    )
    (project / "own_model.py").write_text(source.format(1))
    model = importlib.import_module("own_model")
    model.K = 1
    before = key(notebook := cell("import own_model\nf = functools.partial(own_model.cost)"))
    (project / "own_model.py").write_text(source.format(0.0))
    assert key(notebook) == before
    assert select_best(notebook, range(5), budget=40, workers=1).selected == 3


def test_a_file_is_loaded_under_its_own_name_unless_that_is_taken(project):
    for name in ("own_model", "json"):
        (project / f"{name}.py").write_text("def f(x, rng): return x")
    assert load("own_model.py:f")[0].__module__ == "own_model"
    assert load("json.py:f")[0].__module__ != "json"


def test_a_sweep_follows_live_values_and_takes_a_version(project):
    (project / "own_model.py").write_text("K = 1\ndef f(x, rng): return K")
    (project / "conf/sweep").mkdir(parents=True)
    (project / "conf/sweep/s.yaml").write_text(
        "# @package _global_\nbudget: 20\nreplications: 2\npolicies: {equal: {}}\n"
        "problems: {p: {simulate: 'own_model.py:f', alternatives: [0, 1]}}"
    )

    def folder(*overrides):
        plan, descriptions = located(plan_sweep(compose(["+sweep=s", *overrides], Catalogue()), Catalogue()), project)
        describe_folders(project, descriptions)
        return plan.cells[0].record.fingerprint

    first = folder()
    sys.modules["own_model"].K = 2
    second = folder()
    assert first != second == folder("+problems.p.version=a") != folder("+problems.p.version=b")
