"""Generated models: an edited setting gives the new answer, and an unedited model repeats no call but the replays.

This file needs neither Ray nor MLflow. Set OTHER_PYTHON to resume its folders under another version of Python.
"""

import itertools
import linecache
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from orchestrator import UserError, select_best
from tests.helpers import ROOT

HEAD = """\
import collections, dataclasses, enum, functools, logging, os, sqlite3, threading, types, typing
import numpy as np, pandas as pd
"""
# How a setting, written $, is held, and the expression that reads it.
SETTINGS = {
    "global": ("K = $", "K"),
    "chained comparison": ("LO = $", "(0 if LO < x + 1 < 9 and LO < 1 else 2)"),
    "literal": ("", "$"),
    "class": ("class g:\n    k = $", "g.k"),
    "base class": ("class A:\n    k = $\nclass B(A):\n    pass", "B().k"),
    "instance": ("class A:\n    pass\na = A()\na.k = $", "a.k"),
    "slots": ("class A:\n    __slots__ = ('k',)\na = A()\na.k = $", "a.k"),
    "property": ("class A:\n    @property\n    def k(self):\n        return $\na = A()", "a.k"),
    "dataclass": ("@dataclasses.dataclass\nclass A:\n    k: int = $", "A().k"),
    "factory": ("@dataclasses.dataclass\nclass A:\n    k: int = dataclasses.field(default_factory=lambda: $)", "A().k"),
    "slots dataclass": ("@dataclasses.dataclass(slots=True)\nclass A:\n    k: int = $", "A().k"),
    "order of fields": (
        "A = dataclasses.make_dataclass('A', 'kjk'[$ // 2 :][:2], namespace={'__module__': __name__})",
        "A(0, 2).k",
    ),
    "pydantic": ("import pydantic\nclass A(pydantic.BaseModel):\n    k: int = $", "A().k"),
    "capacity": ("import queue\nQ = queue.Queue($)", "Q.maxsize"),
    "named tuple": ("class A(typing.NamedTuple):\n    k: int = $", "A().k"),
    "enum": ("class E(enum.Enum):\n    A = $", "E.A.value"),
    "namespace": ("ns = types.SimpleNamespace(k=$)", "ns.k"),
    "closure": ("read = (lambda k: lambda: k)($)", "read()"),
    "default": ("def read(k=$):\n    return k", "read()"),
    "keyword default": ("def read(*, k=$):\n    return k", "read()"),
    "function attribute": ("def read():\n    return read.k\nread.k = $", "read()"),
    "partial": ("read = functools.partial(max, $, -1)", "read()"),
    "cached": ("@functools.cache\ndef read():\n    return $", "read()"),
    "comprehension": ("K = $", "sum([K for _ in 'a'])"),
    "dictionary": ("D = {'k': $}", "D['k']"),
    "order of keys": ("D = dict.fromkeys([$ + 5, 5, 7])", "next(iter(D)) - 5"),
    "setdefault": ("D = {'k': $}", "D.setdefault('k', 0)"),
    "defaultdict": ("D = collections.defaultdict(int, k=$)", "D['k'] + D[x]"),
    "large dictionary": ("D = dict.fromkeys(range(999), $)", "D[5]"),
    "written back": ("D = {'k': $}\ndef read():\n    D['k'] += 1\n    D['k'] -= 1\n    return D['k']", "read()"),
    "beside a counter": ("D = {'k': $, 'n': 0}\ndef read():\n    D['n'] += 1\n    return D['k']", "read()"),
    "in a log": ("L = [$]\ndef read():\n    L.append(1)\n    return L[0]", "read()"),
    "set": ("S = {$}", "max(S)"),
    "array": ("K = np.array([$.0])", "K[0]"),
    "frame": ("K = pd.DataFrame({'a': [$]}, pd.to_datetime(['2025-01-06']))", "K.a.iloc[0]"),
    "timestamp": ("T = pd.Timestamp(2025, 1, 6, $)", "T.hour"),
    "query": ("K = $\nF = pd.DataFrame({'a': range(3)})", "len(F.query('a < @K'))"),
    "another module": ("cfg = types.ModuleType('cfg$')\ncfg.k = $", "cfg.k"),
    "a class of another module": ("A = type('A', (), {'__module__': 'm$', 'k': $})", "A.k"),
    "shadowed builtin": ("if $:\n    len = lambda _: 2", "len('')"),
    "protocol": ("class P(typing.Protocol):\n    def k(self):\n        return $\nclass A(P):\n    pass", "A().k()"),
    "by name": ("K = $", "globals()['K']"),
    "database": ("db = sqlite3.connect(':memory:')\ndb.execute('create table t as select $')", "read_db(db)"),
    "file": ("open('k.txt', 'w').close() or os.truncate('k.txt', $)", "os.path.getsize('k.txt')"),
}
UNSEEN = {"file"}  # only a replay can show these edits, and the study then refuses
# What a model keeps for itself, and the statement by which each call changes it.
STATES = {
    "nothing": ("", "pass"),
    "counter": ("n = 0", "global n; n += 1"),
    "log": ("seen = []\nlog = logging.getLogger('m')", "seen.append(x); log.info(x)"),
    "tallies": ("C = collections.Counter()", "C[x] += 1"),
    "cache": ("C = {}", "C.setdefault(x, np.ones(3))"),
    "lazy table": ("TABLE = None", "global TABLE; TABLE = TABLE or [1, 2]"),
    "made by the first call": ("", "global MADE; MADE = [x]"),
    "class counter": ("class Stats:\n    runs = 0\n    lock = threading.Lock()", "with Stats.lock: Stats.runs += 1"),
}
MODEL = """
def read_db(db):
    return db.execute("select * from t").fetchone()[0]

def simulate(x, rng):
    {change}
    with open("calls.log", "a") as file:
        file.write(str(x))
    return abs(x - ({read})) + rng.normal() / 9
"""
# Every setting meets two kinds of state, and every kind of state meets eight settings or more.
CASES = [*zip([*SETTINGS] * 2, itertools.cycle(STATES))]
REPLAYS = 3


def source_of(setting, state, value):
    (held, read), (kept, change) = SETTINGS[setting], STATES[state]
    return "\n".join([HEAD, held, kept, MODEL.format(change=change, read=read)]).replace("$", str(value))


def defined(source, name):
    """As a notebook's cell is."""
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    exec(compile(source, name, "exec"), namespace := {"__name__": "__main__"})
    return namespace["simulate"]


def run(model):
    """The selection, and how many calls it took. Those that look for leaks come on top of a whole budget."""
    Path("calls.log").write_text("")
    selected = select_best(model, range(3), 15, policy="equal", output="out").selected
    return selected, min(len(Path("calls.log").read_text()), 15)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("setting", "state"), CASES)
def test_runs_are_reused_until_the_setting_is_edited(setting, state):
    source = source_of(setting, state, 0)
    model = defined(source, "<cell 1>")
    assert run(model) == (0, 15)
    assert run(model) == (0, REPLAYS)
    model(1, np.random.default_rng(0))
    assert run(model) == (0, REPLAYS)
    assert run(defined("# a comment\n" + source, "<cell 2>")) == (0, REPLAYS)

    edited = defined(source_of(setting, state, 2), "<cell 3>")
    if setting in UNSEEN:
        with pytest.raises(UserError, match="the model has changed"):
            run(edited)
    else:
        assert run(edited) == (2, 15)
        assert run(edited) == (2, REPLAYS)
    selected, calls = run(defined(source, "<cell 4>"))
    assert (selected, calls < 15) == (0, True)


@pytest.mark.parametrize("setting", sorted(SETTINGS.keys() - UNSEEN - {"in a log", "database"}))
def test_an_edit_that_no_replay_would_show_starts_afresh(setting):
    """The setting counts only in an event too rare for these runs."""
    for value in (0, 2):
        source = source_of(setting, "counter", value).replace("return abs(x - (", "return x + 0 * abs(x - (")
        assert run(defined(source, f"<cell {value}>")) == (0, 15)


@pytest.mark.skipif("OTHER_PYTHON" not in os.environ, reason="it needs a second version of Python")
@pytest.mark.parametrize(("setting", "state"), CASES[: len(SETTINGS)])
def test_another_version_of_python_is_no_edit(setting, state):
    keys = "policy='equal', output='out', check_leaks=False"
    call = f"\nimport orchestrator\norchestrator.select_best(simulate, range(3), 15, {keys})"
    Path("model.py").write_text(source_of(setting, state, 0) + call)
    for python in (sys.executable, os.environ["OTHER_PYTHON"]):
        subprocess.run([python, "model.py"], env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    assert len(Path("calls.log").read_text()) == 15 + REPLAYS
