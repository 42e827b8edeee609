import numpy as np
import pytest

from orchestrator.cli import main
from orchestrator.config.catalogue import Catalogue
from orchestrator.errors import UserError
from orchestrator.study.plan import plan_study
from tests.helpers import Command, plan, run_cell


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf/sweep").mkdir(parents=True)


def names(*arguments):
    return [cell.record.name for cell in plan(*arguments).cells]


def test_lists_become_axes_and_the_command_line_narrows():
    assert names(
        "+sweep=demo",
        "problems=[queue]",
        "policies=kg",
        "policies.kg.variance=[known,unknown]",
        "problems.queue.customers=10,20",
    ) == [
        "kg[variance=known] on queue[customers=10]",
        "kg[variance=unknown] on queue[customers=10]",
        "kg[variance=known] on queue[customers=20]",
        "kg[variance=unknown] on queue[customers=20]",
    ]


def test_a_list_parameter_is_an_axis_only_as_a_list_of_lists():
    start = ("+sweep=robust", "policies=equal", "problems=fixed_gaussian")
    assert names(*start, "problems.fixed_gaussian.means=[1,2]") == ["equal on fixed_gaussian"]
    assert len(names(*start, "problems.fixed_gaussian.means=[1,2]", "problems.fixed_gaussian.noise=[[1],[1,2]]")) == 2


def test_narrowing_keeps_a_cells_results_and_a_budget_on_the_command_line_wins():
    (narrow,) = plan("+sweep=demo", "problems=queue", "policies=kg").cells
    assert narrow.record in [cell.record for cell in plan("+sweep=demo").cells]
    assert {cell.record.budgets[-1] for cell in plan("+sweep=demo", "budget=777").cells} == {777}


def test_one_value_stands_for_a_list_of_it():
    config = plan("+sweep=robust", "policies=equal", "metrics=pcs", "target_pcs=0.8", "quartiles_at=20").config
    assert (config.metrics, config.target_pcs, config.quartiles_at) == (["pcs"], [0.8], [20])


MISTAKEN = """
from simulators import Problem, Simulator

class NoTruth(Simulator):
    def sample(self, systems, visits): return systems

class Fine(Problem):
    labels = ["a", "b"]
    def simulator(self, streams): return NoTruth()

class Method(Fine):
    def labels(self): return ["a", "b"]

class Numbered(Fine):
    labels = [0, 1]

class Forgetful(Fine):
    def simulator(self, streams): pass

class Unlabelled(Problem):
    def simulator(self, streams): pass
"""


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Fine", r'(?s)Fine raised an error.*mine.py", line 9.*abstract.*truth'),
        ("Method", "Method.labels must be a property"),
        ("Numbered", r"list of distinct strings, not \[0, 1\]"),
        ("Forgetful", "Forgetful.simulator must return"),
        ("Unlabelled", "(?s)cannot make Unlabelled.*abstract.*labels"),
        ("NoTruth", "must name a subclass of simulators.Problem"),
    ],
)
def test_mistakes_in_a_problem_class_are_named(tmp_path, name, message):
    (tmp_path / "mine.py").write_text(MISTAKEN)
    with pytest.raises(UserError, match=message):
        plan("+sweep=robust", f"problems={{mine:{{_target_:'{tmp_path}/mine.py:{name}'}}}}")


def test_a_review_without_a_risk_set_is_refused():
    with pytest.raises(UserError, match="this study has none"):
        plan_study({"problem": "gaussian", "budget": 50, "review": {"alpha": 0.1}}, Catalogue())


def test_fingerprints_follow_meaning_not_spelling():
    def fingerprint(*arguments):
        return plan("+sweep=robust", "policies=mwkg", *arguments).cells[0].record.fingerprint

    assert fingerprint() == fingerprint("policies.mwkg.draws=1e3", "replications=5", "cluster.workers=1")
    changes = ["seed=1", "budget=99", "policies.mwkg.draws=999", "problems.robust_gaussian.noise=2"]
    assert len({fingerprint(), *map(fingerprint, changes)}) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("+sweep=queue", "'queue' is a study: write +study=queue"),
        ("+sweep=dmeo", "unknown sweep 'dmeo'. Did you mean 'demo'?"),
        ("+swep=demo", "Did you mean 'sweep'?"),
        ("+sweep=demo replicatons=5", "unknown key 'replicatons'. Did you mean 'replications'?"),
        ("+sweep=demo cluster.wokers=1", "cluster: unknown key 'wokers'. Did you mean 'workers'?"),
        ("+sweep=demo policies=[kgg]", "unknown policy 'kgg'"),
        ("+sweep=demo policies.kg.varience=known", "policies.kg: unknown key 'varience'"),
        ("+sweep=demo policies.kg.variance=no", "policies.kg.variance should be 'auto', 'known' or 'unknown'"),
        ("+sweep=demo problems.qeue.customers=5", "Did you mean 'queue'?"),
        ("+sweep=demo problems.queue.customers=0", "problems.queue: customers must be above 0"),
        ("+sweep=demo problems.queue.mean_gap=nan", "problems.queue.mean_gap should be a finite number"),
        ("+sweep=demo problems.robust_queue.scenarios=[{gap:1}]", "unknown key 'gap'"),
        ("+sweep=demo budget=-5", "budget must be at least 1, not -5"),
        ("+sweep=demo budget=2.5", "budget should be a valid integer"),
        ("+sweep=demo budget=true", "budget cannot be true"),
        ("+sweep=demo budget=100", "budget 100 is below the first stage of equal on queue, which takes 250"),
        ("+sweep=robust policies=[kg]", "kg does not apply to robust_gaussian: it is for plain problems"),
        ("+sweep=demo problems=[queue] policies=[kg,mkg]", "mkg does not apply to queue"),
        ("+sweep=demo policies=[]", "policies is empty"),
        ("+sweep=demo policies=[kg", "check its brackets"),
        ("+sweep=demo policies.ocba.step=[1,1]", "ocba[step=1] is in the grid twice"),
        ("+sweep=demo oops", "write key=value"),
        ("+sweep=ambulance_map", "add data.zones=... to the command"),
        ("+sweep=ambulance_map data.zones=nowhere.csv", "cannot read nowhere.csv"),
        ("+sweep=demo problems.queue.max_capacity=1e9", "alternatives: 1,000,000,000 is over the limit"),
        ("+sweep=demo policies.ocba.step=range(1,1000000000)", "over the limit"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(UserError) as raised:
        plan(*arguments.split())
    assert message in str(raised.value)


def test_a_mistake_ends_the_command_before_ray_or_mlflow_is_touched(tmp_path):
    text = Command(tmp_path, "+sweep=demo", "budget=100", PYTHONPROFILEIMPORTTIME="1").finish(status=2)
    imported = {line.split("|")[-1].strip() for line in text.splitlines() if line.startswith("import time")}
    assert "hydra" in imported
    assert not imported & {"ray", "mlflow", "pandas", "matplotlib"}
    assert len([line for line in text.splitlines() if not line.startswith("import time")]) == 1
    assert not (tmp_path / "outputs").exists()


SWEEP = "budget: 60\nproblems: [gaussian]\npolicies: [kg]\n"


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("demo.yaml", SWEEP.encode()),
        ("demo.yml", SWEEP.encode()),
        ("demo.yaml", ("# @package _global_\n" + SWEEP).encode("utf-8-sig")),
        ("demo.yaml", ("# Mine, café\n# @package _global_\n" + SWEEP).replace("\n", "\r\n").encode("cp1252")),
        ("demo.yaml", SWEEP.encode("utf-16")),
        ("demo.yaml", b"defaults: [robust]\nproblems: [gaussian]\npolicies: [kg]\n"),
    ],
)
def test_a_users_file_wins_however_it_was_saved(tmp_path, file, content):
    (tmp_path / "conf/sweep" / file).write_bytes(content)
    assert names("+sweep=demo") == ["kg on gaussian"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SWEEP + "seed: [1\n", "mine.yaml, line 5"),
        (SWEEP + "budget: 70\n", "duplicate key budget"),
        (SWEEP + "seed: 010\n", "mine.yaml, line 4: YAML would not read 010 as written"),
        (SWEEP + "sede: 1\n", "Did you mean 'seed'?"),
        ("- kg\n", "must hold `key: value` lines"),
        ("policies: [kg]\n", "problems is needed"),
    ],
)
def test_mistakes_in_a_file_are_named(tmp_path, content, message):
    (tmp_path / "conf/sweep/mine.yaml").write_text(content)
    with pytest.raises(UserError) as raised:
        plan("+sweep=mine")
    assert message in str(raised.value)


def test_help_has_a_line_for_everything_bundled(capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["--help"]) == 0
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    described = {line[0] for line in lines if len(line) == 2}
    assert described >= {name for group in ("sweep", "policy", "problem") for name in Catalogue().names(group)}


def test_a_policys_own_first_stage_leaves_the_observations_paired():
    start = "+sweep=robust", "problems=monotone", "policies=equal", "budget=100", "replications=50"
    short, long = plan(*start, "policies.equal.first_stage=[3,8]").cells
    assert (short.record.budgets[0], long.record.budgets[0]) == (30, 80)
    assert short.record.fingerprint != long.record.fingerprint
    assert np.array_equal(run_cell(short)["oc"][-1], run_cell(long)["oc"][-1])  # both end with ten of each
