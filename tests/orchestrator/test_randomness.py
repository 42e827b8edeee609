"""Which parameter gets what, and the same numbers for the same seed, wherever a model runs."""

import functools
import json
import linecache
import pickle
import random

import numba
import numpy as np
import pytest
from scipy import stats

from orchestrator import SimulatorError, UserError, select_best
from orchestrator.user.calling.function import Function
from orchestrator.user.calling.pickling import dumps
from tests.helpers import Command, rows

PRELUDE = "import random, numpy as np, pandas as pd\nfrom scipy import stats\n"
SEED = 2**62 + 12345


def model_in(text, has_source=True):
    file = f"<model {hash(text)} {has_source}>"
    if has_source:
        linecache.cache[file] = (0, None, (PRELUDE + text).splitlines(keepends=True), file)
    exec(compile(PRELUDE + text, file, "exec"), names := {"__name__": "__main__"})
    return names["model"]


def value(text, has_source=True, seed=SEED):
    return Function(model_in(text, has_source), None, False)(1, None, seed)["value"]


@pytest.mark.parametrize("name", ["seed", "random_seed", "random_state"])
@pytest.mark.parametrize("has_source", [True, False])
def test_a_seed_is_an_integer(name, has_source):
    from sklearn.utils import check_random_state  # slow to import

    forms = [
        "x, {}",
        "x, {}=None",
        "x, {}=42",
        "x, *, {}",
        "x, days=7, {}=None",
        "x, rng, {}",
        "{}, x",
        "x, {}: int = 0",
    ]
    for form in forms:
        text = f"def model({form.format(name)}):\n    random.seed({name})\n    return {name} * (type({name}) is int)"
        seeds = [int(value(text, has_source, seed)) for seed in (SEED, 2**63 - 1, 2**40)]
        assert len(set(seeds)) == 3
        for seed in seeds:
            assert seed > 0
            np.random.RandomState(seed + 1000), check_random_state(seed)


@pytest.mark.parametrize(
    "text",
    [
        "def model(x, rep=0):\n    np.random.SeedSequence(rep)\n    return rep",
        "def model(x, run_number):\n    random.seed(42 + run_number)\n    return run_number",
        "class M:\n    def __init__(self, s):\n        self.s = s\n    def go(self):\n        random.seed(self.s)\n"
        "def model(x, trial):\n    M(trial).go()\n    return trial",
        "def model(x, seed):\n    np.random.default_rng(seed).normal(size=3)\n    return seed",
        "def model(x, seed):\n    given = seed\n    seed = np.random.RandomState(seed)\n"
        "    seed.normal()\n    return given",
        "def model(x, seed):\n    for i in range(2):\n        stats.norm.rvs(random_state=seed + i)\n    return seed",
    ],
)
def test_a_model_that_seeds_itself_gets_an_integer(text):
    assert value(text) == SEED >> 32


@pytest.mark.parametrize("parameter", ["seed", "random_state=None", "r", "r=None", "gen=None"])
@pytest.mark.parametrize(
    "text",
    [
        "def model(x, {}):\n    return IT.normal() + IT.normal()",
        "def model(x, {}):\n    return stats.norm.rvs(random_state=IT) + stats.norm().rvs(random_state=IT)",
        "def model(x, {}):\n    return sum(np.random.default_rng(IT).normal() for _ in range(2))",
        "def draw(source):\n    return stats.norm.rvs(random_state=source)\n"
        "def model(x, {}):\n    return draw(IT) + draw(source=IT)",
        "class Shop:\n    def __init__(self, own):\n        self.own = own\n"
        "    def draw(self):\n        return stats.norm.rvs(random_state=self.own)\n"
        "def model(x, {}):\n    shop = Shop(IT)\n    return shop.draw() + shop.draw()",
        "def model(x, {}):\n    own = IT or np.random.default_rng()\n    return own.normal() + own.normal()",
    ],
)
def test_a_parameter_that_is_drawn_from_keeps_its_generator(text, parameter):
    text = text.format(parameter).replace("IT", parameter.partition("=")[0])
    assert value(text) == pytest.approx(np.random.default_rng(SEED).normal(size=2).sum())


@pytest.mark.parametrize(
    "body",
    [
        "x, own = x, seed\n    return sum(stats.norm.rvs(random_state=own) for _ in range(2))",
        "keys = dict(random_state=seed)\n    return stats.norm.rvs(**keys) + stats.norm.rvs(**keys)",
        "draw = stats.norm().rvs\n    return draw(random_state=seed) + draw(random_state=seed)",
        "own = stats.norm()\n    return own.rvs(None, seed) + own.rvs(None, seed)",
        "given = [seed]\n    return sum(np.random.default_rng(given[0]).normal() for _ in range(2))",
    ],
)
def test_a_seed_that_cannot_be_followed_stays_a_generator(body):
    assert value(f"def model(x, seed):\n    {body}") == pytest.approx(np.random.default_rng(SEED).normal(size=2).sum())


def test_a_library_that_refuses_a_generator_then_gets_the_integer():
    text = "start = [random.Random]\ndef model(x, seed):\n    start[0](seed), stats.norm.rvs()\n    return seed"
    assert value(text) == SEED >> 32


@pytest.mark.parametrize("parameter", ["rs", "stream=None", "random_number_set=0"])
def test_a_stream_gets_a_generator_even_for_one_draw(parameter):
    text = f"def model(x, {parameter}):\n    return stats.norm.rvs(random_state={parameter.partition('=')[0]})"
    assert value(text) == np.random.default_rng(SEED).normal()


def test_several_seeds_all_vary():
    text = "def model(x, a_seed=1, b_seed=2):\n    random.seed(a_seed), np.random.seed(b_seed)\n    return {}"
    assert len({value(text.format(name), seed=seed) for name in ("a_seed", "b_seed") for seed in (SEED, 2**40)}) == 4


def test_a_generator_in_an_alternative_follows_the_calls_seed():
    given = {"own": np.random.default_rng(1), "service": stats.norm()}
    given["service"].random_state = 2
    call = Function(lambda x: {"a": x["own"].random(), "b": x["service"].rvs()}, None, False, examples=[given])
    first, second, again = (call(given, None, seed) for seed in (1, 2, 1))
    assert first == again
    assert len({*first.values(), *second.values()}) == 4
    assert given["own"].random() == np.random.default_rng(1).random()


def test_a_grid_finds_its_parameter_behind_one_with_a_default():
    assert select_best(lambda rate=2, servers=9, seed=None: servers, {"servers": [2, 1]}, 20).selected == {"servers": 1}


@pytest.mark.parametrize("body", ["seed.normal()", "[seed][0].normal()", "stats.norm.rvs(random_state=seed)"])
def test_a_draw_that_no_source_shows_gets_a_generator_too(body):
    assert value(f"model = lambda x, seed: {body}", has_source=False) == np.random.default_rng(SEED).normal()


@pytest.mark.parametrize("has_source", [True, False])
@pytest.mark.parametrize("default", [False, True, 0, 480.0, "fifo", (), None])
def test_a_setting_keeps_its_default(default, has_source):
    for name in ("priority", "random_order", "run", "trace"):
        for rest in ("", ", seed=None", ", rng=None", ", **others"):
            text = f"def model(x, {name}={default!r}{rest}):\n    return {name} == {default!r}"
            assert value(text, has_source) == 1


def test_a_seed_that_holds_something_fixed_keeps_its_value():
    assert value("def model(x, rng, seed=42):\n    random.seed(seed)\n    return seed") == 42
    assert value("def model(x, layout=7):\n    random.seed(layout)\n    return layout") == 7
    call = Function(lambda a, seed: seed, None, False, {"a": True, "seed": True})
    assert call({"a": 1, "seed": 5}, None, SEED)["value"] == 5


def test_a_setting_with_no_default_is_refused_or_explained():
    for body in ("3 - x if other else x", "x * other"):
        with pytest.raises(UserError, match=r"must take \(alternative, rng\), but takes \(x, other\)"):
            select_best(model_in(f"def model(x, other):\n    return {body}"), [1, 2], 20)
    with pytest.raises(SimulatorError, match="`other` is given a NumPy generator"):
        select_best(model_in("def model(x, other):\n    random.seed(other)"), [1, 2], 20)


@pytest.mark.parametrize(
    ("line", "is_fixed"),
    [
        ("random.seed(42)", True),
        ("np.random.seed(SEED)", True),
        ("stats.norm.rvs(random_state=0)", True),
        ("np.random.default_rng(seed=1).normal()", True),
        ("random.seed(SEED + seed)", False),
        ("np.random.seed(seed)", False),
    ],
)
def test_a_fixed_seed_is_named_by_its_line(line, is_fixed):
    model = model_in(f"SEED = 42\ndef model(x, seed):\n    {line}\n    return x + random.random()")
    assert (", line 5, so what it draws" in str(select_best(model, [1, 2], 20))) == is_fixed


def test_the_table_of_runs_has_the_seed_that_was_given(tmp_path, no_report):
    select_best(lambda x, seed: seed, [1, 2], replications=3, output=tmp_path)
    assert [int(row["seed"]) for row in rows(tmp_path / "observations.csv")] == [
        float(row["value"]) for row in rows(tmp_path / "observations.csv")
    ]


@pytest.mark.parametrize(
    "draw",
    [
        random.random,
        random.gauss,
        functools.partial(random.expovariate, 1),
        np.random.normal,
        np.random.rand,
        stats.expon().rvs,
        stats.norm.rvs,
        stats.poisson(1e6).rvs,
        stats.multivariate_normal([0]).rvs,
        stats.rv_discrete(values=(range(1000), [0.001] * 1000)).rvs,
    ],
)
def test_a_global_generator_stays_global_when_pickled_or_copied(draw):
    held = Function(lambda x, rng: draw(), None, False)
    given = Function(lambda x, rng: x["draw"](), None, False)
    values = [held(1, None, seed) for seed in (1, 2)]
    assert values[0] != values[1]
    assert [pickle.loads(dumps(held))(1, None, seed) for seed in (1, 2)] == values
    assert [given(pickle.loads(dumps({"draw": draw})), None, seed) for seed in (1, 2)] == values


def test_numba_is_seeded_only_for_a_model_that_may_draw_there():
    draw = numba.njit(lambda: np.random.random() + random.random())
    outer, plain = numba.njit(lambda: draw()), numba.njit(lambda x: x + 1)
    call = Function(lambda x, rng: {"compiled": outer(), "python": np.random.random() + random.random()}, None, False)
    first, second, again = (call(1, None, seed) for seed in (SEED, SEED + 1, SEED))
    assert first == again
    assert len({*first.values(), *second.values()}) == 4
    assert not Function(lambda x, rng: plain(x) + np.random.random(), None, False).seeds_numba


HELPER = """
ARRIVAL = None

def draw():
    global env
    env = (ARRIVAL.rvs() for _ in range(9))
    return next(env)
"""
SCRIPT = """
import json, numba, numpy as np, orchestrator, helper
from random import expovariate
from numpy.random import normal
from scipy import stats

SERVICE, OWN = stats.expon(), np.random.default_rng(1)
helper.ARRIVAL = stats.gamma(2)

@numba.njit
def wait():
    return np.random.exponential()

def model(x, seed):
    global env
    env = (time for time in range(9))  # it cannot be pickled
    drawn = [SERVICE.rvs(), expovariate(1), normal(), wait() + next(env), helper.draw(), x.rvs(), seed / 2**31]
    return {"own": OWN.random(), "sum": sum(drawn)}

class g:
    a, b = 2, 8

def leaky(changes, rng):
    for name, value in changes.items():
        setattr(g, name, value)
    return g.a + g.b + rng.normal()

def counted(x):
    global calls
    calls += 1
    return x + np.random.default_rng(calls).normal()

calls = 0

from orchestrator.cluster.session import session
from orchestrator.config.schema import ClusterConfig

found, given = {}, {"x": stats.norm(), "y": stats.norm(1)}
with session(ClusterConfig(workers=2), relay_output=False):
    for workers, output in ((None, None), (2, "on2")):
        keys = {"replications": 300, "objective": "sum", "workers": workers, "output": output}
        result = orchestrator.select_best(model, given, **keys)
        found[str(workers)] = [each.mean for each in result.alternatives]
    for model, given in ((leaky, [{"a": 3, "b": 4}, {"a": 1}, {"a": 2}]), (counted, [1, 2])):
        try:
            orchestrator.select_best(model, given, 60, workers=2)
        except orchestrator.UserError as error:
            found[model.__name__] = str(error)
print(json.dumps(found))
"""


def test_workers_draw_the_same_numbers_and_find_a_leak(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "script.py").write_text(SCRIPT)
    found = json.loads(Command(tmp_path, program=["script.py"]).finish().splitlines()[-1])
    assert found["None"] == found["2"]
    assert "g.b" in found["leaky"]
    assert 'script.py", line' in found["leaky"]
    assert "each worker would make the same runs" in found["counted"]
    assert len({row["own"] for row in rows(tmp_path / "on2/observations.csv")}) == 600
