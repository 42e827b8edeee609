"""Defaults lists and overrides: Hydra's rules on real keys, and our conveniences beyond them."""

from pathlib import Path

import pytest
from omegaconf import OmegaConf

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose, keys_of
from orchestrator.config.hydra_habits import runs_of
from orchestrator.config.yaml_file import read_yaml
from orchestrator.errors import UserError
from tests.helpers import plan

STUDY = """
policy: {use: kg, first_stage: 3}
problem:
  delta: 0.5
  top: null
  alternatives: {nurses: [1, 2], doctors: [3, 4]}
  scenarios: [1, 2, {load: 3}]
  objective: {cost: min, wait: min}
  constraints: {wait: {max: 10}}
data: {bounds: [0, 1]}
"""
WAIT, SERVED = {"wait": {"max": 10}}, {"served": {"min": 0.9}}


@pytest.fixture(autouse=True)
def in_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("study/s.yaml", STUDY)
    write("cluster/big.yaml", "workers: 64")
    write("cluster/small.yml", "# A laptop\n# @package _global_\ncluster: {workers: 2}")


def write(name, text):
    (path := Path("conf", name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def values(command):
    return compose(command.split(), Catalogue()).values


@pytest.mark.parametrize(
    ("arguments", "key", "expected"),
    [
        ("+problem.constraints={served:{min:0.9}}", "problem.constraints", WAIT | SERVED),
        ("problem.constraints={served:{min:0.9}}", "problem.constraints", WAIT | SERVED),
        ("~problem.constraints +problem.constraints={served:{min:0.9}}", "problem.constraints", SERVED),
        ("problem.constraints=null problem.constraints={served:{min:0.9}}", "problem.constraints", SERVED),
        ("problem.objective={wages:min,wait:min}", "problem.objective", {"wages": "min", "wait": "min"}),
        ("+problem.objective={wages:min}", "problem.objective", {"cost": "min", "wait": "min", "wages": "min"}),
        ("problem={alternatives:{beds:[1,2]}}", "problem.alternatives", {"beds": [1, 2]}),
        ("problem.alternatives=[1,2]", "problem.alternatives", [1, 2]),
        ("problem.scenarios={a:1}", "problem.scenarios", {"a": 1}),
        ("policy={use:ocba,step:2}", "policy", {"use": "ocba", "step": 2}),
        ("policy={use:ocba}", "policy", {"use": "ocba"}),
        ("+policy={use:ocba}", "policy", {"use": "ocba", "first_stage": 3}),
        ("policy={variance:known}", "policy", {"use": "kg", "first_stage": 3, "variance": "known"}),
        ("+policy=ocba policy.step=2", "policy", {"use": "ocba", "step": 2}),
        ("problem.scenarios.0=9 problem.scenarios.2.load=5", "problem.scenarios", [9, 2, {"load": 5}]),
        ("~problem.scenarios.1=2", "problem.scenarios", [1, {"load": 3}]),
        ("+data.c={a:1} +problem.c=${data.c} problem={c:{b:2}}", "problem.c", {"a": 1, "b": 2}),
        ("+problem.bounds=${data.bounds} problem.bounds.1=7", "problem.bounds", [0, 7]),
        ("+data.c={a:1,b:2} +problem.c=${data.c} problem.c.a=3 ~problem.c.b", "problem.c", {"a": 3}),
        ("+data.p={use:ocba} +policy=${data.p} policy.step=2", "policy", {"use": "ocba", "step": 2}),
        ("problem.scenarios=[0,-1.5,1e3,20]", "problem.scenarios", [0, -1.5, 1000.0, 20]),
        ("~problem.delta=0.5", "problem.delta", "absent"),
        ("~problem.top", "problem.top", "absent"),
        ("+problem.delta=2", "problem.delta", 2),
        ("problem.labels='a,b','c'", "problem.labels", ["a,b", "c"]),
        ("cluster={workers:2}", "cluster", {"address": None, "workers": 2}),
        ("+cluster=big", "cluster", {"workers": 64}),
    ],
)
def test_overrides(arguments, key, expected, capsys):
    config = OmegaConf.create(values(f"+study=s {arguments}"))
    assert OmegaConf.select(config, key, default="absent") == expected
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("argument", "kept"),
    [("problem.alternatives={nurses:[5]}", "doctors"), ("policy={use:kg}", "first_stage"), ("problem={}", "delta")],
)
def test_a_merge_that_may_be_meant_to_replace_is_said(argument, kept, capsys):
    assert kept in str(values(f"+study=s {argument}"))
    assert f"keeps {kept}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("defaults: [s]", "~problem.delta=9", "its value is 0.5, not 9"),
        ("defaults: [s]", "problem.scenarios.3=1", "problem.scenarios is a list of 3"),
        ("defaults: [s]", "problem.scenarios.x.y=1", "has no 'x'"),
        ("defaults: [s]", "data.bound=1", "Did you mean 'bounds'"),
        ("", "cluster=bigg", "unknown cluster 'bigg'. Did you mean 'big'"),
        ("", "cluster=big,small", "add -m"),
        ("", "size@a=b", "config group size"),
        ("", "problem.delta=glob(*)", "there is no group delta"),
        ("", "problem.delta=interval(0,1)", "Write range"),
        ("", "problem.delta=range(0,1,0)", "step that is not 0"),
        ("", "problem.delta=[range(3)]", "whole value"),
        ("defaults: [t]", "", "refers to itself"),
        ("defaults: [ss]", "", "unknown study 'ss'"),
        ("defaults: s", "", "must be a list"),
        ("defaults: [{1: s}]", "", "not a name"),
        ("defaults: [{/cluster: big}]", "", "override cluster"),
        ("defaults: [{/policy: '???'}]", "", "You must specify 'policy'"),
        ("seed: ${oops", "", "^seed: "),
        ("seed: !!int x", "", "cannot read a value"),
        ("data: {a: ['${data.b}'], b: ['${data.a}']}", "", "refers to itself"),
    ],
)
def test_mistakes_get_one_line(text, arguments, message):
    write("study/t.yaml", text)
    with pytest.raises(UserError, match=message) as raised:
        values(f"+study=t {arguments}")
    assert "\n" not in str(raised.value)


def test_the_command_lines_choice_of_a_file_wins():
    write("study/t.yaml", "defaults: [/study/s, {/size: small}, {optional /absent: x}, {override /cluster: big}]")
    write("size/small.yaml", "# @package problem\ndelta: 1")
    write("size/large.yaml", "# @package problem\ndelta: 2")
    for arguments, expected in [("", (64, 1)), ("cluster=small size=large", (2, 2)), ("+size=large", (64, 2))]:
        config = values(f"+study=t {arguments}")
        assert (config["cluster"]["workers"], config["problem"]["delta"]) == expected
    assert values("+study=s size=large")["problem"]["delta"] == 2


def test_a_study_in_a_folder_of_its_own_with_a_policy_from_its_defaults():
    write("study/team/t.yaml", "defaults: [{/policy: kg}, {/policy@risk_policy: srsi}]")
    config, catalogue = values("+study=team/t policy=ocba"), Catalogue()
    assert config["policy"] == catalogue.entry("policy", "ocba")
    assert config["risk_policy"] == catalogue.entry("policy", "srsi")


@pytest.mark.parametrize(
    ("grid", "arguments", "expected"),
    [
        ("${data.q}", "", {"kg": {}, "ocba": {}}),
        ("${data.q}", "policies.lls.a=1 data.q=[lls]", {"lls": {"a": 1}}),
        ("['${data.q.1}', equal]", "", {"ocba": {}, "equal": {}}),
        ("{a: '${data.entry}', b: '${data.q.0}'}", "", {"a": {"use": "kg", "x": "${}"}, "b": {"use": "kg"}}),
        ("{kg: {a: 1}, lls: }", "policies=${data.q}", {"kg": {"a": 1}, "ocba": {}}),
        ("{kg: {a: 1}, lls: }", "policies={kg:{b:2}}", {"kg": {"a": 1, "b": 2}}),
        ("{kg: {a: 1}, lls: }", "policies.kg={b:2}", {"kg": {"a": 1, "b": 2}, "lls": {}}),
        ("{kg: {a: 1}, lls: }", "policies.kg={use:ocba} ~policies.lls", {"kg": {"use": "ocba"}}),
        ("{kg: {a: 1}}", "policies=glob(ocba*)", {"ocba": {}, "ocba_ll": {}}),
        ("[kg, lls]", "policies.0=ocba +policies=equal", {"ocba": {}, "lls": {}, "equal": {}}),
    ],
)
def test_grids(grid, arguments, expected):
    write("sweep/w.yaml", "data: {q: [kg, ocba], entry: {use: kg, x: '\\${}'}}\npolicies: " + grid)
    assert values(f"+sweep=w {arguments}")["policies"] == expected


def test_a_budget_replaces_the_problems_own_that_came_before_it():
    problems = values("+sweep=demo problems.ambulance.budget=1 budget=2 problems.queue.budget=3")["problems"]
    assert {label: entry["budget"] for label, entry in problems.items() if "budget" in entry} == {"queue": 3}


def test_multirun_takes_a_glob():
    assert [name for name, _ in runs_of(["+study=s", "cluster=glob(*,exclude=local)"], Catalogue())] == [
        "cluster=big",
        "cluster=small",
    ]


def test_keys_without_a_file_are_not_resolved():
    assert keys_of(["objective='${a'", "constraints.wait.max=1", "constraints={served:{min:0.9}}"]) == {
        "objective": "${a",
        "constraints": {"wait": {"max": 1}} | SERVED,
    }


def test_a_problems_file_may_leave_a_value_to_the_sweep():
    write("problem/own.yaml", "use: gaussian\nalternatives: ???\nnoise: ${seed}")
    write("sweep/w.yaml", "budget: 50\nseed: 2\npolicies: kg\nproblems: {own: {alternatives: 4}}")
    (cell,) = plan("+sweep=w").cells
    assert (cell.experiment.problem.alternatives, cell.experiment.problem.noise) == (4, 2)


def test_yaml_is_read_as_omegaconf_reads_it():
    text = "a: &a {b: [1e3, .5e3, 1_000, 0x1F, 2024-01-02, no, ~, '1', -.inf, é]}\nc: {<<: *a, 1: 2}\nd: |\n  x\n"
    assert repr(read_yaml(write("a.yaml", text))) == repr(OmegaConf.to_container(OmegaConf.create(text)))
