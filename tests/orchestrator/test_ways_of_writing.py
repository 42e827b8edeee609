"""Signatures, grids, alternatives and YAML as people write them."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orchestrator import SimulatorError, Study, UserError, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.config.identity import describe
from orchestrator.study.plan import plan_study
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.calling.function import Function
from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("model", "scenario"),
    [
        (lambda x, *, rng: x["a"] + rng.random(), None),
        (lambda x, horizon=100, rng=None: x["a"] + horizon - 100 + rng.random(), None),
        (lambda x, horizon=100, random_state=None: x["a"] + random_state.random(), None),
        (lambda a, draws: a["a"] + draws.random(), None),
        (lambda *given: given[0]["a"] + given[1].random(), None),
        (lambda b, a, rng: a + rng.random(), None),
        (lambda rng, **given: given["a"] + rng.random(), None),
        (lambda x, load, rng: load + rng.random(), 1),
        (lambda x, rng, horizon=100, scenario=None: scenario + rng.random(), 1),
        (lambda a, b, rng, load: a * load + rng.random(), 1),
    ],
)
def test_signatures(model, scenario):
    call = Function(model, None, scenario is not None, {"a": True, "b": True})
    assert call({"a": 1, "b": 2}, scenario, 5)["value"] == 1 + np.random.default_rng(5).random()


def test_signatures_that_do_not_fit_say_what_would():
    with pytest.raises(UserError, match=r"\(a, b, c, rng\)"):
        select_best(lambda a, b, rng: 0, {"a": [1, 2], "b": 1, "c": 1}, budget=20)
    with pytest.raises(SimulatorError, match=r"\(\*, a, rng\)"):
        select_best(lambda a, rng: a + 1, {"a": [1, 2]}, budget=20)


@pytest.mark.parametrize("servers", [range(1, 3), [1, 2], np.arange(1, 3), pd.Series([1, 2]), pd.Index([1, 2])])
def test_grids_take_scalars_and_columns(servers):
    assert Alternatives.of({"servers": servers, "rate": 2.0}).labels == ["servers=1, rate=2.0", "servers=2, rate=2.0"]
    assert len(Alternatives.of({"a": servers, "b": servers})) == 4


def test_named_alternatives_stay_named():
    assert Alternatives.of({"none": None, "two": (8, 16)}).labels == ["none", "two"]


@pytest.mark.parametrize(
    "where",
    [
        "a + b <= 3 and c != 'y'",
        lambda c, a, b: a + b <= 3 and c != "y",
        lambda x: x["a"] + x["b"] < 4 > (x["c"] == "y") * 9,
    ],
)
def test_a_filtered_grid_is_the_list_that_it_stands_for(where):
    grid = Alternatives.of({"a": range(4), "b": [1, 2], "c": ["x", "y"], "where": where})
    listed = Alternatives.of([{"a": a, "b": b, "c": "x"} for a in range(4) for b in (1, 2) if a + b <= 3])
    assert describe(grid) == describe(listed) == {"labels": listed.labels, "values": listed.values}
    assert np.array_equal(grid.coordinates, listed.coordinates)
    assert [grid.index(each) for each in listed.values] == list(range(5))
    with pytest.raises(UserError, match="unknown alternative"):
        grid.index({"a": 3, "b": 2, "c": "x"})


@pytest.mark.parametrize("where", ["print(a)", "a.real > 0", "a +", "a + 1", "z > 1", "a > 9", "'x' * 9 == a"])
def test_bad_filters_are_refused(where):
    with pytest.raises(UserError, match="where"):
        Alternatives.of({"a": [1, 2], "where": where})


def test_a_large_grid_stays_small():
    given = Alternatives.of({"a": range(120), "b": range(120), "c": range(120), "where": "a + b + c <= 170"})
    assert given.values[given.index((100, 60, 10))] == {"a": 100, "b": 60, "c": 10}
    assert np.array_equal(given.coordinates, given.grid.positions)
    assert len(pickle.dumps(given)) < 30_000 > len(str(describe(given)))
    assert pickle.loads(pickle.dumps(given)).values[-1] == given.values[-1]


@pytest.mark.parametrize("as_table", [False, True])
def test_tell_takes_any_form(as_table, tmp_path):
    grid = {"p": np.arange(0.1, 0.5, 0.1), "n": [1, 2]}
    frame = pd.DataFrame(list(Alternatives.of(grid).values))
    study = Study(frame if as_table else grid)
    forms = [{"n": 2, "p": 0.3}, (0.3, 2), np.float32([0.3, 2]), ["0.3", "2"], frame.iloc[5], frame.iloc[[5]]]
    for form in [*forms, list(frame.itertuples())[5]]:
        study.tell(form, 1.0)
    study.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json").result().alternatives[5].observations == 7


def test_rounding_is_forgiven_and_no_more():
    given = Alternatives.of(np.arange(0.1, 0.5, 0.1))
    assert given.index(0.3) == given.index("0.3") == given.index(np.float32(0.3)) == 2
    with pytest.raises(UserError):
        given.index(0.3001)


def problem(folder, text, *overrides):
    (folder / "study").mkdir(exist_ok=True)
    (folder / "study/s.yaml").write_text(f"report: no\nproblem:\n  {text}\n")
    values = compose(["+study=s", *overrides], Catalogue(folder)).values
    assert values["report"] is False
    return values["problem"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("{country: [NO, SE]}", {"country": ["NO", "SE"]}),
        ("[{country: NO}, {country: SE}]", [{"country": "NO"}, {"country": "SE"}]),
        ("{on: {a: 1}, off: {a: 0}}", {"on": {"a": 1}, "off": {"a": 0}}),
        ("{express: [yes, no], fast: [true, false]}", {"express": [True, False], "fast": [True, False]}),
    ],
)
def test_names_stay_text_and_switches_stay_switches(tmp_path, text, meant):
    assert problem(tmp_path, f"alternatives: {text}")["alternatives"] == meant


def test_doubtful_words(tmp_path):
    for text in ("alternatives: [on, off]", "scenarios: [{country: NO}]"):
        with pytest.raises(UserError, match="quote it"):
            problem(tmp_path, text)
    assert problem(tmp_path, "a: 1", "problem.scenarios=[NO,on]")["scenarios"] == ["NO", "on"]


@pytest.mark.parametrize(("example", "study"), [("clinic", "clinic_data"), ("external_program", "inventory")])
def test_paths_are_found_beside_the_config_folder(example, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    catalogue = Catalogue(Path(ROOT, "examples", example, "conf"))
    plan = plan_study(compose([f"+study={study}"], catalogue).values, catalogue)
    assert plan.simulators()[0].replay(0, 1)
