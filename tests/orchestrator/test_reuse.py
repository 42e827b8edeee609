"""A run is known by what was run, whatever list or question it was made for."""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator import Study, UserError, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.study.plan import plan_study

CALLS = []


def model(x, rng):
    size = x["a"] + x.get("b", 0) if isinstance(x, dict) else x
    CALLS.append((size, noise := rng.normal()))
    return {"cost": size + noise, "wait": -size + rng.normal()}


def run(alternatives, output="out", simulate=model, **keys):
    CALLS.clear()
    keys = {"replications": 5, "objective": "cost"} | keys
    return select_best(simulate, alternatives, output=output, check_leaks=False, **keys), list(CALLS)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)


def rows(*pairs):
    return pd.DataFrame([{"name": name, "a": a} for name, a in pairs])


LISTS = {
    "added": ([1, 2, 3], [0, 1, 2, 3], {0}),
    "removed": ([1, 2, 3], [3, 1], set()),
    "reordered": ([1, 2, 3], [3, 1, 2], set()),
    "renamed": ({"low": 1, "high": 2}, {"large": 2, "small": 1}, set()),
    "labels swapped": ({"p": 1, "q": 2}, {"p": 2, "q": 1}, set()),
    "a row renamed": (rows(("p", 1), ("q", 2)), rows(("q", 2), ("r", 1), ("t", 5)), {1, 5}),
    "a column turned real": (rows(("p", 1), ("q", 2)), rows(("p", 1), ("q", 2), ("r", 2.5)), {2.5}),
    "widened": ({"a": [1, 2], "b": [10, 20]}, {"b": [0, 10, 20], "a": [1, 2]}, {1, 2}),
    "from a grid to a list": ({"a": [1, 2], "b": [10]}, [{"b": 10, "a": 2}, {"a": 1, "b": 10}], set()),
    "filtered": ({"a": [1, 2, 3], "where": "a != 2"}, {"a": [1, 2, 3]}, {2}),
}


@pytest.mark.parametrize("common", [True, False])
@pytest.mark.parametrize("change", LISTS)
def test_a_changed_list_repeats_no_call_but_the_replays_and_gives_the_fresh_means(change, common, capsys):
    first, second, new = LISTS[change]
    run(first, common_random_numbers=common)
    result, calls = run(second, common_random_numbers=common)
    fresh, _ = run(second, None, common_random_numbers=common)
    assert result.alternatives == fresh.alternatives
    made = Counter(size for size, _ in calls)
    assert {size for size in made if made[size] > 1} == new
    assert (
        f"Reused {5 * (len(made) - len(new))} stored observations, and made {5 * len(new)} new"
        in capsys.readouterr().err
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "wait"},
        {"goal": "max"},
        {"constraints": {"wait": {"max": -1.5}}},
        {"objective": {"cost": "min", "wait": "min"}},
        {"top": 2},
        {"delta": 0.5},
        {"replications": None, "budget": 40, "policy": "ocba"},
    ],
)
def test_another_question_repeats_no_call_but_the_replays(keys):
    _, before = run([1, 2, 3], replications=10)
    result, calls = run([1, 2, 3], **{"replications": 10} | keys)
    assert len(set(calls) & set(before)) == 3
    is_other = not keys.keys() & {"delta", "policy"}
    assert any("question changed after a look" in note for note in result.notes) == is_other


def test_scenarios_can_be_added_and_reordered():
    def under(x, rng, scenario):
        return model(x + scenario, rng)

    run([10, 20], simulate=under, scenarios=[1, 2], common_random_numbers=False)
    _, calls = run([10, 20], simulate=under, scenarios=[3, 2, 1], common_random_numbers=False)
    assert Counter(size for size, _ in calls) == {11: 1, 12: 1, 21: 1, 22: 1, 13: 5, 23: 5}


def test_the_guarantee_asks_more_only_of_a_list_that_was_cut_after_a_look():
    def needed(alternatives, output):
        return run(alternatives, output, replications=None, budget=5000, confidence=0.95)[0].observations

    needed(range(10), "out")
    assert needed([0, 1], "out") > needed([0, 1], None)
    assert needed(range(10), "out") == needed(range(10), None)
    assert needed(range(11), "out") == needed(range(11), None)


def test_the_registry_only_grows_and_has_the_parameters():
    run({"a": [1, 2]})
    run({"a": [2, 3]})
    (path,) = Path("out").glob("store/*/alternatives.jsonl")
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [(each["label"], each["value"]) for each in lines] == [(f"a={a}", {"a": a}) for a in (1, 2, 3)]


MEANS = {"p": 1, "q": 2}


def test_a_table_by_alternative_may_grow_with_the_list(monkeypatch):
    def simulate(x, rng):
        return model(MEANS[x["kind"]], rng)

    run({"kind": list(MEANS)}, simulate=simulate)
    monkeypatch.setitem(MEANS, "r", 0)
    result, calls = run({"kind": list(MEANS)}, simulate=simulate)
    assert (result.label, Counter(size for size, _ in calls)) == ("kind=r", {1: 1, 2: 1, 0: 5})


def test_a_new_entry_for_a_stored_alternative_is_an_edit(monkeypatch):
    def simulate(name, rng):
        return model(0 * MEANS.get(name, 0), rng)

    run(["p", "q", "r"], simulate=simulate)
    monkeypatch.setitem(MEANS, "r", 0)
    assert len(run(["p", "q", "r"], simulate=simulate)[1]) == 15


def test_an_order_of_parameters_that_the_model_can_tell_is_not_mixed_up():
    def simulate(x, rng):
        return model(next(iter(x.values())), rng)

    run([{"a": 1, "b": 9}, {"a": 5, "b": 5}], simulate=simulate)
    assert run([{"b": 9, "a": 1}, {"b": 5, "a": 5}], simulate=simulate)[0].selected == {"a": 5, "b": 5}


def test_a_second_name_for_a_value_keeps_the_runs_of_the_first():
    run({"a": 1, "b": 2})
    result, calls = run({"a": 1, "b": 2, "today": 1})
    assert (len(calls), any("after a look" in note for note in result.notes)) == (2 + 5, False)


def test_under_common_numbers_the_replays_try_different_luck():
    run(range(8), replications=30)
    assert len({noise for _, noise in run(range(8), replications=30)[1]}) > 4


def test_a_call_that_was_retried_is_not_replayed():
    def simulate(x, rng):
        assert rng.random() < 0.5 or not Path("flaky").exists()
        return model(x, rng)

    Path("flaky").touch()
    run([1, 2, 3], simulate=simulate, on_failure="retry", replications=20)
    Path("flaky").unlink()
    assert len(run([1, 2, 3], simulate=simulate, on_failure="retry", replications=20)[1]) == 3


def test_the_registry_takes_any_value():
    odd = [np.datetime64("2025-01-06"), np.complex128(1j), np.longdouble(2)]
    assert run(odd, simulate=lambda x, rng: model(0, rng))[0].observations == 15


@pytest.mark.parametrize("is_listed", [False, True])
@pytest.mark.parametrize("form", [str, Path, lambda name: {"file": name, "n": 1}])
def test_editing_an_alternatives_file_makes_its_runs_alone_again(form, is_listed):
    def simulate(x, rng):
        return model(int(Path(x["file"] if isinstance(x, dict) else x).read_text()), rng)

    Path("a.cfg").write_text("10")
    for size in (20, 1):
        Path("b.cfg").write_text(str(size))
        files = ["a.cfg", "b.cfg"] * is_listed
        result, calls = run([form("a.cfg"), form("b.cfg")], simulate=simulate, files=files)
    assert (result.selected, Counter(size for size, _ in calls)) == (form("b.cfg"), {10: 1, 1: 5})


@pytest.mark.parametrize("argument", ["{alternative}.cfg", "--case={alternative}.cfg"])
def test_a_file_that_a_programs_arguments_name_is_part_of_its_alternative(argument):
    def ids():
        problem = {"program": [sys.executable, "-V", argument, "{seed}"], "alternatives": ["a", "b"]}
        plan = plan_study({"problem": problem, "budget": 20}, Catalogue())
        return plan.key, *plan.system_ids["select"].runs

    for name in "ab":
        Path(f"{name}.cfg").write_text("1")
    before = ids()
    Path("b.cfg").write_text("2")
    assert [now == then for now, then in zip(ids(), before, strict=True)] == [True, True, False]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(["race", "kg", "ocba", "equal"]), st.integers(0, 30), st.integers(0, 3))
def test_an_alternative_can_be_added_at_any_time_and_is_saved(tmp_path_factory, policy, steps, under_way):
    study, path = Study([1, 2, 3], policy, budget=60), tmp_path_factory.mktemp("saved") / "study.json"

    def go_on(study, steps):
        asked = []
        while len(asked) < steps and (x := study.ask()) is not None:
            asked.append(x)
            study.tell(x, x + len(asked) * 0.37 % 0.5)
        return asked

    go_on(study, steps)
    pending = [study.ask() for _ in range(under_way)]
    study.add(0)
    for x in pending:
        study.tell(x, x + 0.1)
    study.save(path)
    loaded = Study.load(path)
    assert go_on(study, 99) == go_on(loaded, 99)
    assert (study.result().selected, study.result().observations) == (0, 60)


def test_adding_to_a_grid_and_beyond_the_budget(tmp_path):
    study = Study({"a": [1, 2], "b": [3]}, budget=10)
    while (x := study.ask()) is not None:
        study.tell(x, x["a"])
    for wrong, message in [({"b": 3, "a": 1}, "an alternative already"), ({"a": 5}, "needs a value for b")]:
        with pytest.raises(UserError, match=message):
            study.add(wrong)
    study.add((0, 3))
    (named := Study({"old": {"a": 1}})).add({"new": {"a": 2}})
    assert [named.ask(), named.ask()] == [{"a": 1}, {"a": 2}]
    study.add({"a": 7, "b": 7}, label="large")
    study.save(tmp_path / "study.json")
    result = Study.load(tmp_path / "study.json").result()
    assert [(each.label, each.observations) for each in result.alternatives[1:]] == [
        ("a=2, b=3", 5),
        ("a=0, b=3", 0),
        ("large", 0),
    ]
    assert not result.conclusive
