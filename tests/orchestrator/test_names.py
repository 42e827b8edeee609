"""The user's names stay text in CSV files, and stay apart there and in MLflow."""

import csv
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from orchestrator import select_best
from orchestrator.config.schema import TrackingConfig
from orchestrator.results.csv_files import cells_of, write_columns, write_rows
from orchestrator.tracking.names import key_for, title_for
from orchestrator.tracking.tracker import Run, Tracker
from tests.helpers import mlflow_runs

SIGNS = "aA1 _-+=@'\",;./\\<>:%\t\r\n\0\x1a\x85\xa0\u2028\u200b\ufeffé等＝"
TEXTS = st.text(SIGNS, max_size=6) | st.text(st.characters(codec="utf-8"), max_size=6)
NAMES = TEXTS | st.text(SIGNS + "\udc80\ud800", max_size=4) | TEXTS.map(lambda end: "x" * 248 + end)
ODD = ["wait>5", "wait<5", "wait_5", "Wait_5", "", " ", ".", "..", "/", "a/", "a//b", "..a", "é", "\0", "\udc80"]
ODD += ["x" * 300, "x" * 301, key_for("wait>5"), "a\r=1", "seed", "output_seed"]


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("csv")


@settings(max_examples=80)
@given(st.lists(TEXTS, min_size=1, max_size=8, unique=True))
@example(["a\r=1+1", "=a", "'=a", "\xa0=1", "\ufeff@a", "-1", "'-1", "-1+1", "-1\n", "a\u2028b", "", "-inf"])
def test_each_text_has_its_own_cell_and_starts_no_formula(folder, texts):
    write_rows(folder / "rows.csv", texts[:1] * 2, [(text, text) for text in texts])
    write_columns(folder / "columns.csv", texts[:1] * 2, [[cells_of(texts), np.array(texts, object)]])
    assert (folder / "rows.csv").read_bytes() == (folder / "columns.csv").read_bytes()
    _, *rows = read(folder / "rows.csv")
    assert len({cell for cell, _ in rows}) == len(texts)
    for text, (cell, again) in zip(texts, rows, strict=True):
        assert cell == again
        assert cell == text or (cell == "'" + text and re.search("[-=+@－＝＋＠]", text))
        if re.match(r"[\s\0\u200b\ufeff]*[-=+@]", cell):
            assert cell == cell.strip()
            float(cell)


def test_numbers_and_missing_values(tmp_path):
    write_rows(tmp_path / "a.csv", ["a", "b"], [("p[a=1,b=2]", -0.0), (-1 / 3, math.nan), (-math.inf, None), (7, True)])
    assert (tmp_path / "a.csv").read_text() == 'a,b\n"p[a=1,b=2]",0\n-0.333333333333,\n-inf,\n7,True\n'
    write_columns(tmp_path / "a.csv", ["a", "b"], [["=x", np.array([-1 / 3, np.nan])], ["y", np.array([])]])
    assert (tmp_path / "a.csv").read_text() == "a,b\n'=x,-0.3333333333333333\n'=x,\n"
    write_rows(tmp_path / "a.csv", ["a"], [[""], ["\udc80"]])
    assert read(tmp_path / "a.csv") == [["a"], [""], ["\\udc80"]]


@settings(max_examples=80)
@given(st.lists(NAMES, max_size=8))
@example(ODD)
def test_different_names_get_different_keys_that_mlflow_accepts(names):
    from mlflow.utils.validation import _validate_param

    names = {*names, *map(key_for, names), *map(title_for, names)}
    assert len(set(map(key_for, names))) == len(set(map(title_for, names))) == len(names)
    for name in names:
        _validate_param(key_for(name), "")


@pytest.mark.parametrize("name", ["wait", "Wait", "mean wait", "outputs/é-1", "policy.z", "a.", "x" * 250])
def test_valid_names_keep_their_keys(name):
    assert key_for(name) == title_for(name) == name


def test_a_store_takes_generated_names_and_ends_a_run_that_it_refuses(tmp_path):
    drawn = {*ODD}
    settings(max_examples=60)(given(NAMES)(lambda name: drawn.add(name)))()
    names, uri = sorted(drawn), f"sqlite:///{tmp_path}/mlflow.db"
    texts = {name: f"{at} {name}" for at, name in enumerate(names)}
    with Tracker(TrackingConfig(uri), "") as tracker:
        tracker.send(Run("parent", "\udc80", "RUNNING", {"fixed": 1}))
        tracker.send(Run("child", "", "FINISHED", texts, texts, [(name, 0, at) for at, name in enumerate(names)]))
        tracker.send(Run("parent", "\udc80", "FINISHED", {"fixed": 2}))  # MLflow lets no parameter change
    _, (parent,), (child,) = mlflow_runs(uri, title_for(""))
    assert (parent.info.status, child.info.status) == ("FAILED", "FINISHED")
    for at, key in enumerate(map(key_for, names)):
        assert child.data.metrics[key] == int(child.data.params[key].split()[0]) == at
        assert child.data.tags[key] == child.data.params[key]


def test_a_study_with_odd_names_is_written_whole(tmp_path):
    labels, output = ["", "a\r=1+1", 'b"\n', "c\udc80"], tmp_path / "out"

    outputs = {name: at for at, name in enumerate(["wait>5", "wait<5", "", "..", "seed", "output_seed"])}

    def simulate(x, rng):
        return {"cost": labels.index(x) + 0.1 * rng.normal(), "\udc80": rng.normal(), **outputs}

    select_best(simulate, labels, 20, objective="cost", output=output, tracking=f"sqlite:///{tmp_path}/mlflow.db")
    written = [*labels[:3], "c\\udc80"]
    header, *rows = read(output / "observations.csv")
    assert len(set(header)) == 7 + len(outputs)
    assert [row[0] for row in rows[::5]] == written
    assert pd.read_csv(output / "tables/alternatives.csv", keep_default_na=False)["label"].tolist() == written
    _, (run,), _ = mlflow_runs(tmp_path, "out")
    assert (run.info.status, run.data.tags["selected"]) == ("FINISHED", "")
    assert {name: run.data.metrics[key_for(f"outputs/{name}")] for name in outputs} == outputs
