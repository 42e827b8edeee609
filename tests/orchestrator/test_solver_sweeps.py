"""Sweeps of solvers, on the bundled problems and on the user's own."""

import re
import sys

import numpy as np
import pytest

from orchestrator.errors import RunError, UserError
from orchestrator.sweep.chunk import run_chunk
from orchestrator.sweep.dry_run import dry_run
from tests.helpers import Command, assert_mean, mlflow_runs, plan, rows, run_cell

MODEL = """
def cost(x, n, rng):
    return {"cost": (x - 0.3) ** 2 + abs(n - 4) + rng.normal(), "other": 0}

def mean(x, n):
    return (x - 0.3) ** 2 + abs(n - 4)

def fragile(x, n, rng):
    return {"cost": x if x > 0.45 else 1 / 0}

def wrong(a, b, c):
    return 0

def broken(point):
    return point["y"]
"""
SOLVER = """
import numpy as np
from policies import Round

class Walk:
    def rounds(self, task, rng):
        for step in range(1, 5):
            yield Round(np.full((10, 2), step / 10), np.arange(10), best=np.array([(step - 1) / 10, 0.4]))

class Late:
    def rounds(self, task, rng):
        yield Round(task.space.start[None], np.array([0]), task.space.start)
        raise KeyError("lost")

class Shapeless:
    def rounds(self, task, rng):
        yield Round(np.zeros(2), np.array([0]), task.space.start)

class Idle:
    pass
"""
SWEEP = """
replications: 3
budget: 40
points: 8
problems:
  own:
    simulate: ranged_model.py:cost
    objective: cost
    ranges: {x: {low: 0.0, high: 1.0}, n: {low: 1, high: 9, integer: true}}
    start: {x: 0.9, n: 8}
    truth: ranged_model.py:mean
    optimum: 0
solvers:
  walk: {_target_: "own_solvers.py:Walk"}
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "conf/sweep").mkdir(parents=True)
    for name, text in {"ranged_model.py": MODEL, "own_solvers.py": SOLVER, "conf/sweep/own.yaml": SWEEP}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    yield tmp_path
    for name in ("ranged_model", "own_solvers"):
        sys.modules.pop(name, None)


def cell(*overrides):
    (only,) = plan("+sweep=own", *overrides).cells
    return only


def test_a_sweep_is_stored_tracked_reported_and_independent_of_workers(project):
    arguments = ["+sweep=own", "+problems=inventory", "+solvers=cma_es", "+problems.inventory.truth=null"]
    arguments += ["problems.inventory.optimum=null", "problems.inventory.reference_runs=5"]
    text = Command(project, *arguments, "cluster.workers=2").finish()
    assert re.search(r"problem +solver +budget +gap \[95% interval\] +value", text)
    curves = project / "outputs/own/curves.csv"
    assert {(row["problem"], row["policy"], row["metric"]) for row in rows(curves)} == {
        (problem, solver, metric)
        for problem, metric in [("own", "gap"), ("own", "value"), ("inventory", "value")]
        for solver in ("walk", "cma_es")
    }
    assert {row["metric"] for row in rows(curves.with_name("quartiles.csv"))} == {"gap"}
    words = re.sub(r"<style.*?</style>|<[^>]*>", " ", curves.with_name("report.html").read_text(), flags=re.DOTALL)
    assert not re.search("polic|select|alternative", words)
    assert "On inventory, recommendations are scored by fresh runs" in words
    _, _, children = mlflow_runs(project, "own")
    (child,) = [run for run in children if run.info.run_name == "cma_es on own"]
    assert (child.data.params["solver.spread"], "gap_high" in child.data.metrics) == ("0.2", True)

    ends = {(row["problem"], row["policy"]): row["mean"] for row in rows(curves) if row["metric"] == "value"}
    for each in plan(*arguments, "problems.own.seconds_per_call=1").cells:  # in this process, and in smaller chunks
        assert f"{run_cell(each)['value'][-1].mean():.12g}" == ends[each.record.problem, each.record.policy]
    assert "Nothing is left to run" in dry_run(plan(*arguments), project / "outputs/own")


def test_a_budget_is_scored_by_the_last_round_that_fits():
    walk = cell("quartiles_at=[0,9,10,25]", "budget=35")
    x = np.array([0, 0, 0.1, 0.2, 0.3])
    assert run_cell(walk)["gap"][:, 0] == pytest.approx((x - 0.3) ** 2)
    assert run_chunk(walk.experiment, range(2)).allocation[0].sum() == 60


def test_a_gap_follows_the_goal():
    scores = run_cell(cell("problems.own.goal=max", "problems.own.optimum=5.49", "solvers=random_search", "budget=400"))
    assert scores["gap"] == pytest.approx(5.49 - scores["value"])
    assert scores["gap"].max() < 1


def test_reference_runs_are_fresh_for_each_replication_and_shared_by_solvers():
    estimated = ["problems.own.truth=null", "problems.own.reference_runs=4", "replications=60", "quartiles_at=0"]
    start, end = run_cell(cell(*estimated, "points=1"))["value"]
    assert_mean(end, 0)
    assert end.std() == pytest.approx(0.5, rel=0.3)
    assert start - end == pytest.approx(0.09)


@pytest.mark.parametrize("common", ["true", "false"])
def test_a_run_has_the_same_numbers_under_every_solver_and_in_any_chunk(common, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "orchestrator.user.calling.function.seed_globals", lambda seed: seen.append(seed) if seed else 0
    )
    pairing = f"problems.own.common_random_numbers={common}"
    walk = cell(pairing).experiment
    run_chunk(walk, range(2))
    assert len(set(seen)) == (20 if common == "true" else 80)
    second, seen[:] = seen[40:], []
    run_chunk(walk, range(1, 2))
    assert seen == second
    seen.clear()
    run_chunk(cell(pairing, "solvers=random_search", "problems.own.start={x:0.2,n:2}").experiment, range(1, 2))
    assert seen[:10] == second[10:20]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("ranged_model.py", "rng.normal()", "rng.normal(1)"),
        ("ranged_model.py", "return (x - 0.3)", "return (x - 0.4)"),
        ("own_solvers.py", "step / 10", "step / 20"),
        ("conf/sweep/own.yaml", "high: 9", "high: 10"),
        ("conf/sweep/own.yaml", "optimum: 0", "optimum: -1"),
        ("conf/sweep/own.yaml", "x: 0.9", "x: 0.8"),
        ("conf/sweep/own.yaml", "optimum: 0", "optimum: 0\n    where: x < n"),
        ("conf/sweep/own.yaml", 'Walk"', 'Walk", in_flight: 8'),
    ],
)
def test_an_edit_changes_the_fingerprint(project, file, old, new):
    before = cell().record.fingerprint
    assert cell("replications=9").record.fingerprint == before
    (project / file).write_text((project / file).read_text().replace(old, new))
    assert cell().record.fingerprint != before


def test_a_list_is_an_axis_of_solvers():
    cells = plan("+sweep=solvers", "problems=mixed", "solvers=glob(ran*)", "solvers.random_search.runs=[5,10]").cells
    assert [each.record.policy for each in cells] == ["random_search[runs=5]", "random_search[runs=10]"]


def test_a_failing_model_stops_the_cell_or_is_searched_around():
    fragile = ["problems.own.simulate=ranged_model.py:fragile", "solvers=random_search", "budget=200"]
    with pytest.raises(RunError, match=r'(?s)ranged_model.py", line 9.*The call was: fragile\(x=0\.') as caught:
        run_cell(cell(*fragile))
    assert "replay" not in str(caught.value)
    assert run_cell(cell(*fragile, "problems.own.on_failure=drop"))["gap"].min() > 0.15**2


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("solvers.walk._target_=own_solvers.py:Late", r'Late.rounds raised an error:\n.*\n.*own_solvers.py", line 13'),
        ("problems.own.truth=ranged_model.py:broken", r'(?s)at x=.*, truth raised an error.*model.py", line 15'),
    ],
)
def test_an_error_in_the_users_code_names_its_line(override, message):
    with pytest.raises(RunError, match=message):
        run_cell(cell(override))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("+sweep=demo problems=inventory", "inventory has ranges, and a policy chooses among a list"),
        ("+sweep=demo solvers=cma_es", "names both"),
        ("+sweep=own policies=kg", "names both"),
        ("+sweep=own problems=queue", "queue has no ranges for a solver to search"),
        ("+sweep=own solvers=[]", "solvers is empty"),
        ("+sweep=own solvers=kg", "unknown solver 'kg'"),
        ("+sweep=own solvers.walk._target_=own_solvers.py:Idle", r"a method rounds\(self, task, rng\), and Idle has"),
        ("+sweep=own solvers.walk._target_=own_solvers.py:Shapeless", r'rows of 2 numbers\n.*solvers.py", line 16'),
        ("+sweep=own budget=9", "budget 9 is below the first round of walk on own, which takes 10"),
        ("+sweep=own metrics=pcs", "unknown metric for solvers 'pcs'"),
        ("+sweep=own problems.own.constraints={other:{max:1}}", "cannot score constraints"),
        ("+sweep=own problems.own.objective={cost:min,other:min}", "one objective"),
        ("+sweep=own problems.own.top=2", "top does not go with ranges"),
        ("+sweep=own problems.own.truth=null problems.own.on_failure=drop", "drop needs truth"),
        ("+sweep=own problems.own.truth=ranged_model.py:wrong", r"truth must name a function that takes \(point\) or"),
        ("+sweep=own problems.own.start.x=2", "x is 2, which is outside its range"),
        ("+sweep=own problems.own.ranges={x:0.9,n:8}", "no parameter varies"),
    ],
)
def test_a_mistake_is_found_before_anything_starts(arguments, message):
    with pytest.raises(UserError, match=message):
        plan(*arguments.split())
