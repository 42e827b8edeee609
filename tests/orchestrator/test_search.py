"""`search`: what it runs, what it finds, and what it says."""

import json
import math
import re
import sys
import time
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from benchmarks.audit.ranges import counted
from benchmarks.services import kill
from orchestrator import Result, SimulatorError, UserError, search, select_best
from policies.search.solver import Round
from tests.helpers import Command, wait_for

pytestmark = pytest.mark.usefixtures("no_report")

SQUARE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}
CALLS = []


@pytest.fixture(autouse=True)
def _no_calls():
    CALLS.clear()


def bowl(x, y, rng):
    return 10 * (x - 0.3) ** 2 + 5 * (y - 0.6) ** 2 + (0.2 + 0.1 * x) * rng.normal()


def logged(folder):
    """A model that notes its calls in a file, which is no part of its fingerprint."""

    def simulate(point, seed):
        with (folder / "calls").open("a") as file:
            file.write(f"{point}, {seed}\n")
        return bowl(point["x"], point["y"], np.random.default_rng(seed))

    return simulate


def calls_in(folder):
    return (folder / "calls").read_text().splitlines()


def stays(point):
    """A solver that recommends one point, whatever it sees."""

    class Stays:
        def rounds(self, task, rng):
            best = task.space.to_points(np.array(point, float))
            for number in range(3):
                yield Round(task.space.draw(rng, 5), np.full(5, number), best)

    return Stays()


def generated_ranges(rng):
    kinds = [
        lambda: ((-2.5, 4.0), lambda v: type(v) is float and -2.5 <= v <= 4),
        lambda: (range(3, 90, 3), lambda v: type(v) is int and v in range(3, 90, 3)),
        lambda: ({"low": 1e-3, "high": 50, "log": True}, lambda v: type(v) is float and 1e-3 <= v <= 50),
        lambda: ({"low": 1, "high": 10**6, "log": True, "integer": True}, lambda v: type(v) is int and 1 <= v <= 10**6),
        lambda: (
            {"low": 0, "high": 2, "step": 0.05},
            lambda v: v == round(v, 2) and round(v * 100) in range(0, 201, 5),
        ),
        lambda: (["p", None, (1, 2)], lambda v: v in ["p", None, (1, 2)]),
        lambda: ("fixed", lambda v: v == "fixed"),
    ]
    chosen = [0, 1, *rng.integers(len(kinds), size=rng.integers(5))]
    return {f"p{at}": kinds[kind]() for at, kind in enumerate(chosen)}


@pytest.mark.parametrize("number", range(8))
def test_the_model_is_called_only_inside_the_space_once_for_each_seed_and_within_the_budget(number):
    rng = np.random.default_rng(number)
    space, budget = generated_ranges(rng), int(rng.integers(150, 600))

    def simulate(point, seed):
        CALLS.append((point, seed))
        return -point["p0"] - point["p1"] / 10 + np.random.default_rng(seed).normal()

    result = search(
        simulate,
        {name: each[0] for name, each in space.items()},
        budget,
        seed=number,
        where="10 * p0 + p1 <= 70" if number % 2 else lambda p0, p1: 10 * p0 + p1 <= 70,
        confidence=0.9 if number % 4 < 2 else None,
        common_random_numbers=number % 3 > 0,
        check_leaks=False,
    )
    assert len(CALLS) == result.observations <= budget
    assert len(set(map(repr, CALLS))) == len(CALLS)
    for point in [result.selected, *(point for point, _ in CALLS)]:
        assert list(point) == list(space)
        assert all(is_inside(point[name]) for name, (_, is_inside) in space.items())
        assert 10 * point["p0"] + point["p1"] <= 70
    shared = len({seed for _, seed in CALLS}) < len(CALLS)
    assert shared == (number % 3 > 0)


@pytest.mark.parametrize(("goal", "sign"), [("min", 1), ("max", -1)])
def test_it_finds_the_optimum_and_claims_nothing_unasked(goal, sign):
    result = search(lambda x, y, rng: sign * bowl(x, y, rng), SQUARE, 600, goal)
    assert result.selected == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.03)
    assert (result.conclusive, result.confidence, result.gap, result.observations) == (False, None, None, 600)
    assert result.headline().startswith(f"The best found is {result.label}")
    assert "No claim is made that it is the best" in repr(result)
    assert not result.search.on_bounds


def test_no_seed_of_one_stage_is_used_in_another(tmp_path):
    ranges = {"x": (0.0, 1.0), "y": {"low": 0, "high": 1, "step": 0.1}}
    result = search(bowl, ranges, 1500, start={"x": 0.9, "y": 0.1}, confidence=0.95, delta=0.1, output=tmp_path)
    runs = pd.read_csv(tmp_path / "observations.csv")
    assert len(runs) == result.observations
    assert runs.groupby("seed").stage.nunique().max() == 1
    assert [name.partition("-")[0] for name in runs.stage.unique()] == ["search", "confirm1", "estimate"]
    own = next(each for each in result.alternatives if each.label == result.label)
    assert own.mean == pytest.approx(runs.value[runs.stage.str.startswith("estimate")].mean())
    loaded = Result.load(tmp_path / "result.json")
    assert (loaded.search, repr(loaded)) == (result.search, repr(result))
    registry = next(tmp_path.glob("store/*/alternatives.jsonl")).read_text().splitlines()
    assert sorted(json.loads(line)["label"] for line in registry) == sorted(set(runs.alternative))


def test_the_statement_names_the_least_gain_and_the_points_that_it_is_about():
    result = search(bowl, SQUARE, 1500, start={"x": 0.9, "y": 0.1}, confidence=0.95, delta=0.1)
    said = re.search(
        r"With 95% confidence, this choice is better than the start by at least ([\d.]+), and within 0.1 of the best "
        r"of these (\d+) points\.\nNothing is guaranteed about the rest of the ranges",
        repr(result),
    )
    assert 4.5 < float(said[1]) <= result.gain.low < 4.85
    assert int(said[2]) == len(result.alternatives) > 2
    assert (result.target, result.gain.baseline) == (0.95, "x=0.9, y=0.1")


def test_it_moves_while_a_neighbour_wins():
    def simulate(a, b, kind, rng):
        return abs(a - 20) + abs(b - 5) + (kind != "v") + (0.3 + a / 200) * rng.normal()

    ranges = {"a": range(100), "b": range(100), "kind": ["u", "v", "w"]}
    result = search(simulate, ranges, 3000, solver=stays([22, 4, 0]), confidence=0.95, delta=0.2)
    assert (result.selected, result.conclusive, result.search.moves) == ({"a": 20, "b": 5, "kind": "v"}, True, 4)
    neighbours = [(19, 5, "v"), (21, 5, "v"), (20, 4, "v"), (20, 6, "v"), (20, 5, "u"), (20, 5, "w")]
    assert {tuple(each.parameters.values()) for each in result.alternatives} >= set(neighbours)
    short = search(simulate, ranges, 500, solver=stays([40, 4, 0]), confidence=0.95, delta=0.2)
    assert "Not all of its neighbours are among these points" in repr(short)


@pytest.mark.parametrize("confidence", [None, 0.95])
def test_a_start_that_is_better_than_what_was_found_is_kept(confidence):
    start = {"x": 0.3000000001, "y": 0.6}
    result = search(bowl, SQUARE, 400, start=start, solver=stays([0.9, 0.9]), confidence=confidence)
    assert result.selected == start
    assert "It is the start itself" in repr(result)


@pytest.mark.parametrize("name", ["the same, skewed, after a poor search", "a small space, listed"])
def test_what_is_confirmed_is_seldom_false(name):
    counts = counted(name, range(20), budget=1000)
    assert counts["conclusive"] >= 8
    assert counts["confirmed"] <= 2


def test_the_mean_is_not_flattered_where_all_points_are_equal():
    """The winner of a race among 15 equals would be 1.7 standard errors too good, on average."""
    ranges, keys = {"a": range(15)}, {"common_random_numbers": False, "check_leaks": False}
    results = [search(lambda a, rng: rng.normal(), ranges, 300, seed=seed, **keys) for seed in range(40)]
    winners = [next(each for each in result.alternatives if each.label == result.label) for result in results]
    assert abs(np.mean([each.mean / each.stderr for each in winners])) < 4 / math.sqrt(40)


def test_a_small_space_is_listed_and_shares_its_runs_with_select_best(tmp_path, capsys):
    def simulate(a, kind, fixed, rng):
        return abs(a - 3) + (kind == "u") + (1 + a / 9) * rng.normal()

    ranges = {"a": range(1, 10**3), "kind": ["u", "v"], "fixed": 2, "where": "a <= 6"}
    result = search(simulate, ranges, 900, confidence=0.95, delta=0.2, output=tmp_path)
    assert (result.selected, result.conclusive) == ({"a": 3, "kind": "v", "fixed": 2}, True)
    assert (len(result.alternatives), result.search.runs) == (12, 0)
    select_best(simulate, {**ranges, "a": range(1, 7)}, 60, output=tmp_path)
    assert "Reused 60 stored observations, and made 0 new" in capsys.readouterr().err
    assert len(search(simulate, ranges, replications=20, top=2).top) == 2


def test_a_winner_on_a_bound_is_pointed_out():
    result = search(lambda x, y, rng: bowl(x + 0.5, y, rng), SQUARE, 500)
    assert result.search.on_bounds == {"x": "lowest"}
    assert "It is on or near a bound: x is at the low end of its range." in repr(result)


def test_constraints_and_derived_outputs_steer_it():
    def queue(servers, speed, rng):
        return {"wait": rng.exponential(60 / (servers * speed))}

    result = search(
        queue,
        {"servers": range(1, 200), "speed": (0.5, 2.0)},
        3000,
        derived={"cost": "servers * (1 + speed ** 2)", "late": "wait > 3"},
        objective="cost",
        constraints={"late": {"max": 0.2, "tolerance": 0.05}},
    )
    servers, speed = result.selected.values()
    assert math.exp(-3 * servers * speed / 60) < 0.27
    assert servers * (1 + speed**2) < 1.25 * 2 * 20 * math.log(5)


@pytest.mark.parametrize("confidence", [None, 0.95])
def test_where_nothing_is_feasible_nothing_is_chosen(confidence):
    def simulate(x, y, rng):
        return {"cost": bowl(x, y, rng), "wait": 5 + x + rng.normal()}

    result = search(simulate, SQUARE, 900, objective="cost", constraints={"wait": {"max": 1}}, confidence=confidence)
    assert result.selected is None
    assert result.headline().startswith("No point was found that has a mean wait of at most 1")


def test_scenarios_are_judged_by_the_worst():
    result = search(
        lambda p, rng, scenario: (p["x"] - scenario) ** 2 + rng.normal(0, 0.01),
        {"x": (0.0, 1.0)},
        900,
        scenarios=[0.1, 0.2, 0.7],
    )
    assert result.selected["x"] == pytest.approx(0.4, abs=0.03)
    assert result.alternatives[0].mean == pytest.approx(0.09, abs=0.02)


def test_inputs_add_a_risk_set_among_the_finalists():
    def simulate(point, rng, scenario):
        return np.mean((point["x"] - scenario["demand"].sample(rng, 20)) ** 2)

    demand = np.random.default_rng(0).normal(5, 1, 30)
    result = search(simulate, {"x": (0.0, 10.0)}, 1200, inputs={"demand": demand}, risk_share=0.3, draws=10)
    assert result.selected["x"] == pytest.approx(demand.mean(), abs=0.3)
    assert result.risk.probabilities.keys() == {each.label for each in result.alternatives}
    assert result.observations <= 1200
    assert len(result.alternatives) >= 5
    assert f"The choice of these {len(result.alternatives)} points with the best worst case" in repr(result)


def fragile(x, y, rng):
    if x < 0.25:
        raise OverflowError("unstable")
    return bowl(x, y, rng)


def test_points_that_fail_are_given_up_or_stop_it(tmp_path, capsys):
    result = search(fragile, SQUARE, 800, start={"x": 0.1, "y": 0.5}, on_failure="drop", output=tmp_path)
    assert result.selected == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.05)
    assert re.search(r"The search gave up \d+ of its .* OverflowError: unstable", repr(result))
    again = search(fragile, SQUARE, 800, start={"x": 0.1, "y": 0.5}, on_failure="drop", output=tmp_path)
    assert repr(again) == repr(result)
    assert "and made 0 new" in capsys.readouterr().err
    with pytest.raises(SimulatorError, match=r"(?s)on alternative 'x=0\.[012].*unstable.*on_failure"):
        search(fragile, SQUARE, 800)
    with pytest.raises(SimulatorError, match=r"all 2\d\d calls of the search have failed.*unstable"):
        search(fragile, {"x": (0.0, 0.2), "y": (0.0, 1.0)}, 10**6, on_failure="drop")


def test_calls_that_fail_by_chance_are_retried():
    result = search(
        lambda x, y, rng: bowl(x, y, rng) if rng.random() < 0.9 else math.nan, SQUARE, 600, on_failure="retry"
    )
    assert result.selected == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.05)
    assert 10 < result.search.retries < 200


def test_an_interrupt_gives_the_best_so_far_with_no_mean():
    def simulate(x, y, rng):
        CALLS.append(1)
        if len(CALLS) == 300:
            raise KeyboardInterrupt
        return bowl(x, y, rng)

    with pytest.raises(KeyboardInterrupt) as stop:
        search(simulate, SQUARE, 5000, check_leaks=False)
    result = stop.value.result
    assert result.selected == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.1)
    assert (result.ended, result.observations, result.alternatives[0].mean) == ("interrupted", 299, None)


@pytest.mark.parametrize("confidence", [None, 0.95])
def test_a_time_limit_leaves_time_for_fresh_runs(confidence):
    result = search(
        lambda x, y, rng: time.sleep(0.002) or bowl(x, y, rng), SQUARE, time_limit=1.5, confidence=confidence
    )
    assert result.ended == "time"
    assert result.observations > result.search.runs > 0


def test_a_larger_budget_goes_on_from_where_it_was(tmp_path):
    keys = {"check_leaks": False, "version": "1", "start": {"x": 0.9, "y": 0.9}}
    first = search(logged(tmp_path), SQUARE, 300, output=tmp_path / "a", **keys)
    more = search(logged(tmp_path), SQUARE, 700, output=tmp_path / "a", **keys)
    calls = calls_in(tmp_path)
    assert len(calls) == len(set(calls)) == first.observations + more.observations - first.search.runs
    assert repr(more) == repr(search(logged(tmp_path), SQUARE, 700, **keys))


def test_a_hidden_change_to_the_model_is_seen_on_resuming(tmp_path):
    def simulate(x, y, rng):
        return bowl(x, y, rng) + float((tmp_path / "shift").read_text()) * (abs(x - 0.3) < 0.1)

    (tmp_path / "shift").write_text("0")
    search(simulate, SQUARE, 300, output=tmp_path / "a")
    (tmp_path / "shift").write_text("1")
    with pytest.raises(UserError, match="the model has changed"):
        search(simulate, SQUARE, 400, output=tmp_path / "a")


def test_a_model_whose_runs_change_one_another_is_refused():
    def simulate(x, y, rng):
        CALLS.append(bowl(x, y, rng))
        return np.mean(CALLS)

    with pytest.raises(UserError, match="one run of the model changes another"):
        search(simulate, SQUARE, 600)


def test_a_start_on_the_edge_of_where_is_not_rounded_across_it():
    def simulate(a, b, c, rng):
        CALLS.append(a + b + c)  # a model that changes something gets the fullest check for leaks
        return a * a + b * b + 2 * c * c + rng.normal()

    ranges, start = dict.fromkeys("abc", (0.0, 1.0)), dict.fromkeys("abc", 1 / 3)
    search(simulate, ranges, 200, start=start, where=lambda a, b, c: a + b + c >= 1)
    assert min(CALLS) >= 1


def test_the_failed_calls_of_a_listed_space_are_charged():
    def simulate(point, rng):
        CALLS.append(point)
        return point["x"] + rng.normal() if point["x"] < 3 else math.nan

    search(simulate, {"x": range(15)}, 200, confidence=0.95, on_failure="drop", check_leaks=False)
    assert len(CALLS) <= 200


def test_a_winner_that_fails_only_in_its_fresh_runs_is_kept_with_a_warning():
    def simulate(x, y, rng):
        CALLS.append(x)
        return math.nan if len(CALLS) == 295 else bowl(x, y, rng)

    result = search(simulate, SQUARE, 300, on_failure="drop", check_leaks=False)
    assert result.selected == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.1)
    assert result.alternatives[0].mean is None
    assert "failed in a fresh run" in result.warnings[0]


@pytest.mark.parametrize("ranges", [SQUARE, {"x": [0.1, 0.3, 0.9], "y": [0.2, 0.6, 1.0]}])
def test_an_interrupt_after_the_race_keeps_its_answer(ranges):
    keys = {"start": {"x": 0.9, "y": 0.2}, "confidence": 0.95, "delta": 0.1, "check_leaks": False}
    whole = search(bowl, ranges, 1000, **keys)

    def simulate(x, y, rng):
        CALLS.append(x)
        if len(CALLS) == whole.observations - 5:
            raise KeyboardInterrupt
        return bowl(x, y, rng)

    with pytest.raises(KeyboardInterrupt) as stop:
        search(simulate, ranges, 1000, **keys)
    result = stop.value.result
    assert (result.selected, result.target, result.gain) == (whole.selected, 0.95, whole.gain)
    assert "may flatter it" in repr(result)


def test_a_winner_with_too_many_neighbours_is_raced_once():
    ranges = {"x": (0.0, 1.0), "name": [f"c{at}" for at in range(300)], "fixed": "kept"}
    result = search(
        lambda p, rng: (p["name"] != "c0") + rng.normal(0, 0.1),
        ranges,
        2000,
        solver=stays([0.5, 0]),
        confidence=0.9,
        delta=0.5,
    )
    assert (result.search.moves, result.search.other_runs, result.search.has_all_neighbours) == (0, 0, False)
    assert result.to_frame().name[0] == "c0"
    assert "Held fixed: fixed=kept." in repr(result)


def test_a_whole_number_beside_its_bound_is_not_on_it():
    result = search(lambda p, rng: p["n"] + rng.normal(), {"n": range(1, 5000)}, 100, solver=stays([2]))
    assert (result.selected, result.search.on_bounds) == ({"n": 2}, {})


def test_a_solvers_mistake_is_named():
    class Short:
        def rounds(self, task, rng):
            yield Round(np.zeros((3, 1)), np.zeros(3, int), task.space.start)

    with pytest.raises(RuntimeError, match="Short must give points as rows of 2 numbers"):
        search(bowl, SQUARE, 300, solver=Short())


def test_a_program_is_searched(tmp_path):
    script = (
        "import random, sys; x, seed = map(float, sys.argv[1:]); print((x - 3) ** 2 + random.Random(seed).random())"
    )
    (tmp_path / "model.py").write_text(script)
    program = [sys.executable, "-S", str(tmp_path / "model.py"), "{x}", "{seed}"]
    result = search(None, {"x": (0.0, 10.0)}, 70, program=program, output=tmp_path / "out")
    assert result.selected["x"] == pytest.approx(3, abs=0.5)


MODEL = """
import time

def simulate(x, n, kind, rng):
    value = (x - 0.3) ** 2 + abs(n - 7) / 5 + (kind == "u") + (0.1 + x / 10) * rng.normal()
    with open("calls", "a") as log:
        log.write(f"{x} {n} {kind} {value}\\n")
    time.sleep(0.004)
    return value
"""
STUDY = """
budget: 700
confidence: 0.9
tracking: {enabled: false}
problem:
  simulate: model:simulate
  ranges:
    x: {low: 0, high: 1}
    n: {low: 1, high: 30, integer: true}
    kind: [u, v]
  where: n * x < 20
  start: {x: 0.9, n: 20, kind: u}
  delta: 0.1
  check_leaks: false
  version: "1"
"""


def test_the_command_resumes_after_a_kill_and_gives_the_same_on_any_workers(tmp_path, monkeypatch):
    (tmp_path / "conf/study").mkdir(parents=True)
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "conf/study/mine.yaml").write_text(STUDY)
    command = Command(tmp_path, "+study=mine", "cluster.workers=1")
    wait_for(lambda: (tmp_path / "calls").exists() and len(calls_in(tmp_path)) > 150)
    kill(command)
    text = Command(tmp_path, "+study=mine", "cluster.workers=2").finish()
    repeated = [call for call, count in Counter(calls_in(tmp_path)).items() if count > 1]
    assert len(repeated) <= 30  # those of the batch that was under way
    assert (tmp_path / "outputs/mine/report.html").exists()

    monkeypatch.chdir(tmp_path)
    exec(MODEL, model := {})
    ranges = {"x": (0.0, 1.0), "n": range(1, 31), "kind": ["u", "v"], "where": "n * x < 20"}
    here = search(model["simulate"], ranges, 700, start={"x": 0.9, "n": 20, "kind": "u"}, confidence=0.9, delta=0.1)
    assert repr(here) in text


def test_claims_are_withdrawn_if_later_runs_meet_a_loss_that_the_race_missed():
    def simulate(plan: str, rng):
        return rng.normal() + (10 if plan == "insured" else 2000 * (rng.random() < 0.01))

    keys = {"goal": "min", "start": {"plan": "insured"}, "confidence": 0.95, "delta": 1, "check_leaks": False}
    results = [search(simulate, {"plan": ["insured", "bare"]}, 400, seed=seed, **keys) for seed in range(12)]
    refuted = [each for each in results if each.label == "plan=bare" and each.alternatives[1].mean > 10]
    assert refuted
    for result in refuted:
        assert not result.conclusive
        assert "claims are withdrawn" in str(result)
        assert "confidence" not in str(result)
