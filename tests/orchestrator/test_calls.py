"""Calls leave each other, and the caller, alone."""

import ctypes
import os
import random
import subprocess
import sys
import threading
from collections import deque
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orchestrator import SimulatorError, select_best
from orchestrator.user.calling.function import Function
from orchestrator.user.calling.outputs import CallFailed
from orchestrator.user.calling.printing import foreground
from orchestrator.user.calling.program import Program
from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("given", "part"),
    [
        (np.ones(2), lambda x: x),
        (deque([1]), lambda x: x),
        (([1], 2), lambda x: x[0]),
        ({"stock": np.ones(2), "n": 1}, lambda x: x["stock"]),
        (SimpleNamespace(stock=[1], lock=threading.Lock()), lambda x: x.stock),
        (pd.Series([1.0]), lambda x: x),
        (pd.DataFrame({"a": [[1]]}), lambda x: x.a[0]),
    ],
)
def test_no_argument_carries_state(given, part):
    def model(x, rng, scenario):
        part(x)[0] += 1
        part(scenario)[0] += 1
        return part(x)[0] + part(scenario)[0]

    call = Function(model, None, True)
    assert [call(given, given, seed)["value"] for seed in range(3)] == [4, 4, 4]
    assert part(given)[0] == 1


def test_selected_is_the_callers_untouched_object():
    def model(stock, rng):
        stock -= rng.random()
        return stock.sum()

    given = [np.ones(2), np.full(2, 5.0)]
    assert select_best(model, given, budget=20).selected is given[0]
    assert given[0].tolist() == [1, 1]


def test_global_generators_are_seeded_and_handed_back():
    def model(x, rng):
        return {"a": random.random(), "b": np.random.normal(), "c": x.rvs(), "d": rng.spawn(1)[0].random()}

    def next_draws(between):
        random.seed(1), np.random.seed(1), np.random.normal(), random.gauss()  # each now holds a spare normal
        between()
        return random.gauss(), random.random(), *np.random.normal(size=3)

    call, seen = Function(model, 5, False), []
    assert next_draws(lambda: seen.extend(call(stats.norm(), None, seed) for seed in (7, 8, 7))) == next_draws(list)
    assert seen[0] == seen[2]
    assert len({*seen[0].values(), *seen[1].values()}) == 8
    assert seen[0]["d"] == np.random.default_rng(7).spawn(1)[0].random()


def test_each_run_of_a_program_has_its_own_folder(tmp_path, monkeypatch):
    (project := tmp_path / "project").mkdir()
    (project / "out").mkdir()
    for name in ("result.txt", "out/result.txt", "beside.txt", "../above.txt"):
        (project / name).write_text("100\n")
    monkeypatch.chdir(project)
    script = (
        "test ! -e new && touch new && echo {alternative} >> result.txt && echo {alternative} > out/result.txt && "
        "echo $(( $(cat beside.txt) + $(cat ../above.txt) + $(cat out/result.txt) + $(wc -l < result.txt) ))"
    )
    assert [Program(["sh", "-c", script], 10)(x, None, 0)["value"] for x in (1, 2)] == [203, 204]
    assert {path.read_text() for path in project.rglob("*") if path.is_file()} == {"100\n"}


def noisy(x, rng):
    print("from Python", x)
    os.write(2, b"from a descriptor\n")
    ctypes.CDLL(None).puts(b"from C")
    return 1 / x + rng.random()


def test_printing_goes_to_the_log_or_nowhere(tmp_path, capfd):
    select_best(noisy, [1, 2], budget=12)
    select_best(noisy, [1, 2], budget=12, output=tmp_path)
    assert "from " not in "".join(capfd.readouterr())
    log = (tmp_path / "model.log").read_text()
    assert log.count("from Python") == log.count("from a descriptor") == log.count("from C") == log.count("--- ") > 9


def test_a_failure_shows_what_that_call_printed():
    with pytest.raises(SimulatorError, match="from Python 0") as caught:
        select_best(noisy, [1, 0], budget=12)
    assert "from Python 1" not in str(caught.value)
    with pytest.raises(CallFailed, match=r"(?s)status 3.*said.*complained"):
        Program(["sh", "-c", "echo said; echo complained >&2; exit 3"], 10)(1, None, 0)


def test_a_replay_keeps_the_terminal(capfd):
    with foreground():
        Function(noisy, 5, False)(1, None, 0)
        assert Program(["sh", "-c", "echo said; echo complained >&2; echo 3"], 10)(1, None, 0) == {"value": 3}
    shown = "".join(capfd.readouterr())
    assert all(text in shown for text in ("from Python", "from a descriptor", "said", "complained"))


def run(*arguments, folder, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True, **options)


def test_a_debugger_is_seen(tmp_path):
    script = (
        "import pdb\nfrom orchestrator.user.calling.function import Function\n"
        "for stop in (breakpoint, pdb.set_trace):\n"
        "    def model(x, rng):\n        stop()\n        return x\n"
        "    Function(model, 60, False)(21, None, 0)"
    )
    assert run("-c", script, folder=tmp_path, input="p 2 * x\nc\n" * 2).stdout.count("(Pdb) 42") == 2


def test_actors_send_their_printing_to_the_driver(tmp_path):
    (tmp_path / "project/conf/sweep").mkdir(parents=True)
    (tmp_path / "project/model.py").write_text("def f(x, rng):\n    print('chatter')\n    return x + rng.random()\n")
    (tmp_path / "project/conf/sweep/mine.yaml").write_text(
        "problems:\n  f: {simulate: 'model.py:f', alternatives: [1, 2], truth: [1, 2]}\n"
        "  p: {program: [sh, -c, 'echo babble; echo {seed}'], alternatives: [1, 2], truth: [1, 2]}\n"
        "policies: [equal]\nbudget: 12\nreplications: 2\nreport: off\n"
    )
    keys = ["+sweep=mine", "cluster.workers=1", "tracking.enabled=false", "--config-dir", "project/conf"]
    done = run("-m", "orchestrator", *keys, folder=tmp_path)
    assert "chatter" not in done.stdout + done.stderr
    lines = (tmp_path / "outputs/mine/model.log").read_text().splitlines()
    assert lines.count("chatter") == lines.count("babble") == 24
