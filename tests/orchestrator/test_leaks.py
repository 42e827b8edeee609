"""One run must not change another. Models are generated from ways to keep state, orders, and sources of noise."""

import itertools
import os
import random
import re
import types

import numpy as np
import pytest

from orchestrator import UserError, select_best

pytestmark = pytest.mark.usefixtures("no_report")

PRELUDE = """
import dataclasses, functools, os, random, types
import numpy as np, pandas as pd
OWN = np.random.default_rng(1)
"""
# How a setting is defined, set and read, and the name that a refusal must give.
HOLDERS = {
    "class": ("class g:\n    a, b = 2, 8", "setattr(g, name, value)", "g.a + g.b", r"g\.[ab]"),
    "globals": ("a, b = 2, 8", "globals()[name] = value", "a + b", r"\b[ab] \("),
    "dictionary": ("S = {'a': 2, 'b': 8}", "S[name] = value", "S['a'] + S['b']", r"S\['[ab]'\]"),
    "new keys": ("S = {}", "S[name] = value", "S.get('a', 2) + S.get('b', 8)", r"S\['[ab]'\]"),
    "nested": ("S = {'x': {'a': 2, 'b': 8}}", "S.copy()['x'][name] = value", "sum(S['x'].values())", r"S\['x'\]\['"),
    "namespace": ("S = types.SimpleNamespace(a=2, b=8)", "setattr(S, name, value)", "S.a + S.b", r"S\.[ab]"),
    "slots": (
        "@dataclasses.dataclass(slots=True)\nclass C:\n    a: int = 2\n    b: int = 8\nS = C()",
        "setattr(S, name, value)",
        "S.a + S.b",
        r"S\.[ab]",
    ),
    "default": ("def s(own={'a': 2, 'b': 8}):\n    return own", "s()[name] = value", "sum(s().values())", r"own\['"),
}
NOISES = {
    "rng": "rng.normal()",
    "global": "random.gauss(0, 1)",
    "unseeded": "np.random.default_rng().normal()",
    "its own": "OWN.normal()",
}
LISTS = [
    [{"a": 2}, {"a": 3}, {"b": 4}],
    [{}, {"a": 3}, {"b": 4}],
    [{"a": 3, "b": 4}, {"a": 1}],  # every call of the second comes after the first has set `b` for good
    [{"a": 2, "b": 8}, {"a": 3}, {"a": 2, "b": 8, "c": 0}, {"b": 4}],
]


def made(text):
    exec(PRELUDE + text, names := {"__name__": "__main__"})
    return names


def with_settings(holder, noise, defaults="{}"):
    define, write, read, _ = HOLDERS[holder]
    return made(
        f"{define}\ndef model(changes, rng):\n    for name, value in ({defaults} | changes).items():\n"
        f"        if name != 'c':\n            {write}\n    return {read} + {NOISES[noise]}"
    )["model"]


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_setting_that_is_left_behind_is_refused_by_name(holder):
    for noise, listed in itertools.product(NOISES, LISTS):
        for alternatives in (listed, listed[::-1]):
            named = dict(zip("wxyz", alternatives, strict=False))
            with pytest.raises(UserError, match=f"one run of the model changes another.*{HOLDERS[holder][-1]}"):
                select_best(with_settings(holder, noise), named, 40)


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_model_that_sets_everything_is_let_through(holder):
    for noise in NOISES:
        model = with_settings(holder, noise, defaults="{'a': 2, 'b': 8}")
        assert select_best(model, dict(zip("xyz", LISTS[0], strict=True)), 45).label == "z"


@pytest.mark.parametrize("noise", ["rng", "global", "its own"])
@pytest.mark.parametrize(
    ("define", "body"),
    [
        ("waits = []", "waits.append(y); return np.mean(waits)"),
        ("class waits:\n    total = count = 0", "waits.total += y; waits.count += 1; return waits.total / waits.count"),
        ("waits = pd.DataFrame({'y': [0.0]})", "waits.loc[len(waits)] = y; return waits.y.mean()"),
        ("waits = np.zeros(2)", "waits[:] += y, 1; return waits[0] / waits[1]"),
    ],
)
def test_results_that_pile_up_are_refused_by_name(define, body, noise):
    model = made(f"{define}\ndef model(x, rng):\n    y = x + {NOISES[noise]}\n    {body}")["model"]
    with pytest.raises(UserError, match=r"Its calls change waits"):
        select_best(model, [1, 2, 3], 60)


@pytest.mark.parametrize("noise", ["rng", "unseeded"])
@pytest.mark.parametrize(
    ("first", "change", "read"),
    [
        ("False", "g.it = True", "3 * g.it"),
        ("0", "g.it = 3", "g.it"),
        ("None", "g.it = 3", "(g.it or 0)"),
        ("[2, 2]", "g.it[0] = 6", "sum(g.it)"),
        ("range(1)", "g.it = range(4)", "len(g.it)"),
    ],
)
def test_what_the_first_alternative_changes_for_good_is_refused_each_time(first, change, read, noise):
    body = f"    if x == 'special':\n        {change}\n    return {read} + {NOISES[noise]}"
    model = made(f"class g:\n    it = {first}\ndef model(x, rng):\n{body}")["model"]
    for _ in range(2):
        with pytest.raises(UserError, match=r"'plain' runs with g\.it = .* after 'special'"):
            select_best(model, ["special", "plain"], 40)


def test_a_slow_model_is_tried_only_on_a_suspicion(monkeypatch):
    monkeypatch.setattr("orchestrator.study.leaks.schedule.SPARE_SECONDS", 0.0)
    text = "import time\nS, calls = {'a': 8}, []\ndef model(x, rng):\n    calls.append(time.sleep(0.025))\n"
    sound = made(text + "    S['a'] = x\n    return S['a'] + rng.normal()")
    select_best(sound["model"], [4, 0, 2], replications=5)
    assert len(sound["calls"]) == 16
    leaky = made(text + "    if x:\n        S['a'] = x\n    return S['a'] + rng.normal()")
    with pytest.raises(UserError, match="changes another"):
        select_best(leaky["model"], [4, 0], replications=5)


@pytest.mark.parametrize(
    "text",
    [
        "def model(x, rng):\n    with open('waits', 'a') as file:\n        print(x + rng.normal(), file=file)\n"
        "    return np.loadtxt('waits').mean()",
        "waits = []\ndef model(x, rng):\n    random.seed(42)\n    waits.append(x + random.random())\n"
        "    return np.mean(waits)",
        "stock = 0\ndef model(x, rng):\n    global stock\n    stock = x + rng.normal() - 0.9 * stock\n    return stock",
        "import simpy\nenv = simpy.Environment()\ndef model(x, rng):\n    env.run(env.timeout(x + rng.random()))\n"
        "    return env.now % 1",
    ],
)
def test_what_is_carried_over_from_run_to_run_is_refused(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UserError, match="changes another"):
        select_best(made(text)["model"], [1, 2, 3], 60)


def test_a_leak_that_python_does_not_show_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("RATE", "1")

    def through_the_environment(x, rng):
        os.environ.update(x)
        return float(os.environ["RATE"]) + rng.normal()

    with pytest.raises(UserError, match="in a library or in a file"):
        select_best(through_the_environment, {"base": {}, "fast": {"RATE": "2"}}, 40)
    (file := tmp_path / "rate").write_text("1")
    program = ["sh", "-c", f"test {{alternative}} = 1 || echo {{alternative}} > {file}; echo $(cat {file}).{{seed}}"]
    with pytest.raises(UserError, match="changes another"):
        select_best(None, [1, 2], 40, program=program)


def test_a_leak_is_found_in_outputs_of_zero_or_one():
    for seed in range(10):
        names = made(
            "S = {'p': 0.2, 'q': 0.2}\ndef model(x, rng):\n    S.update(x)\n    return rng.random() < sum(S.values())"
        )
        with pytest.raises(UserError, match="changes another"):
            select_best(names["model"], {"base": {}, "p": {"p": 0.4}, "q": {"q": 0.4}}, 400, seed=seed)


@pytest.mark.parametrize(
    "text",
    [
        "def model(x, rng):\n    return x + np.random.default_rng().normal() / 9",
        "def model(x, rng):\n    return x + OWN.normal() / 9",
        "n = 0\ndef model(x, rng):\n    global n\n    n += 1\n    return x + random.Random(n).random()",
        "log = []\ndef model(x, rng):\n    log.append(x)\n    return x + random.SystemRandom().random()",
        "n = 0\ndef model(x, rng):\n    global n\n    n += 1\n    return x + random.Random(n).random() * rng.random()",
        "draws = list(OWN.random(999))\ndef model(x, rng):\n    return x + draws.pop()",
    ],
)
def test_a_model_that_is_not_repeatable_goes_on(text, capfd):
    assert select_best(made(text)["model"], [1, 2], 60).selected == 1
    assert capfd.readouterr().err.count("not repeatable") == 1


@pytest.mark.parametrize("chance", [0.5, 0.1, 0.02])
def test_agreement_by_chance_is_not_taken_for_a_leak(chance):
    draws = iter(np.random.default_rng(0).random(10**5).tolist())
    for seed in range(40):
        assert select_best(lambda x, rng: next(draws) < chance, [1, 2], 80, seed=seed).observations


@pytest.mark.parametrize(
    "text",
    [
        "n = 1\ndef model(x, rng):\n    global n\n    os.mkdir(f'run{n}')\n    n += 1\n    return x + rng.random()",
        "memo = {}\ndef model(x, rng):\n    return memo.setdefault(x, x * 1.0) + rng.random()",
        "ready, scale = False, 9\ndef model(x, rng):\n    global ready, scale\n    if not ready:\n"
        "        os.mkdir('once')\n        ready, scale = True, 1\n    return x * scale + rng.random()",
        "last, table = 1, [1]\ndef model(x, rng):\n    global last, table\n    if x != last:\n"
        "        last, table = x, [x]\n    return table[0] + rng.random()",
        "S = {'extra': 5}\ndef model(x, rng):\n    if x == 2:\n        S['extra'] = 1\n        return 2 + S['extra']\n"
        "    return x + rng.random()",
        "@functools.cache\ndef data():\n    np.random.seed(0)\n    return np.random.random(9)\n"
        "def model(x, rng):\n    return x + np.random.choice(data())",
        "last = table = None\ndef model(x, rng):\n    global last, table\n    if x != last:\n"
        "        last, table = x, {'x': x}\n    return table['x'] + rng.random()",
        "ready = False\ndef set_up():\n    global ready\n    os.mkdir('once')\n    ready = True\n"
        "def model(x, rng):\n    if not ready:\n        set_up()\n    return x + rng.random()",
        "import time\ndef model(x, rng):\n    return {'value': x + rng.random(), 'took': time.time()}",
    ],
)
def test_harmless_state_changes_nothing(text, tmp_path, monkeypatch, capfd):
    results = []
    for check in (True, False):
        (folder := tmp_path / str(check)).mkdir()
        monkeypatch.chdir(folder)
        results.append(select_best(made(text)["model"], [3, 2, 1], 90, objective="value", check_leaks=check))
    assert [each.mean for each in results[0].alternatives] == [each.mean for each in results[1].alternatives]
    assert "repeatable" not in capfd.readouterr().err


def test_a_set_up_is_not_repeated_and_a_record_is_not_reset():
    names = made(
        "class g:\n    ready, loads, best = False, [], 99.0\n"
        "def model(x, rng):\n    if not g.ready:\n        g.loads.append(1)\n        g.ready = True\n"
        "    y = x + rng.random()\n    g.best = min(g.best, y)\n    return y"
    )
    result = select_best(names["model"], [3, 2, 1], replications=30)
    assert names["g"].loads == [1]
    assert names["g"].best <= result.percentiles["value"]["1"][0]


def test_the_check_leaves_a_generator_of_the_models_own_where_it_was():
    text = "def model(x, rng):\n    return x + OWN.normal()"
    checked, unchecked = (select_best(made(text)["model"], [1, 2], 400, check_leaks=on) for on in (True, False))
    assert checked.alternatives == unchecked.alternatives


@pytest.mark.parametrize(("alternatives", "budget"), [(2, 12), (3, 60), (10, 600), (500, 6000)])
def test_the_check_makes_few_calls(alternatives, budget):
    calls = []
    result = select_best(lambda x, rng: calls.append(x) or rng.normal(), range(alternatives), budget, policy="equal")
    assert 1 <= len(calls) - result.observations <= max(2, budget / 40)


def test_a_refusal_comes_early_and_spoils_no_later_study(tmp_path, capfd):
    settings, calls = types.SimpleNamespace(a=2, b=8), []

    def model(changes, rng):
        calls.append(vars(settings).update(changes))
        return settings.a + settings.b + rng.normal()

    for _ in range(2):
        with pytest.raises(UserError, match=r"settings\.b \(8 to 4\)"):
            select_best(model, LISTS[0], 10**6, output=tmp_path, version="1")
        assert vars(settings) == {"a": 2, "b": 8}
    assert len(calls) < 100
    mended = [{"a": 2, "b": 8}, {"a": 3, "b": 8}, {"a": 2, "b": 4}]
    assert select_best(model, mended, 60, output=tmp_path, version="1").selected == mended[2]
    assert "Reused" not in (said := capfd.readouterr().err)
    assert "changed one another are set aside" in said
    select_best(model, LISTS[0], 15, output=tmp_path, version="1", check_leaks=False)


def test_a_resumed_study_does_not_draw_its_own_generators_numbers_again(tmp_path):
    for runs in (20, 40):
        own = random.Random(1)
        select_best(lambda x, rng, own=own: own.random(), [1, 2], replications=runs, output=tmp_path)
    values = re.findall(r"0\.\d+$", (tmp_path / "observations.csv").read_text(), re.MULTILINE)
    assert len(set(values)) == len(values) == 80
