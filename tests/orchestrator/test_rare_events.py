"""The floor on runs, ties, and runs that sit on a limit."""

import math
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from orchestrator import compare, run_sweep, select_best
from orchestrator.sampling.setting import setting_of
from simulators import Streams
from simulators.generated import Slippage
from tests.helpers import rows


def spread_out(x, rng):
    return {"cost": 9 * x + rng.normal(size=20)[x], "wait": rng.normal(size=20)[x]}


def runs_of(result):
    return [each.observations for each in result.alternatives]


@pytest.mark.parametrize("keys", [{}, {"top": 2}, {"constraints": {"wait": {"max": 9}}}])
def test_a_rarest_that_is_given_holds_for_every_rival_and_the_default_says_that_it_does_not(keys):
    usual, given = (
        select_best(spread_out, range(20), 9000, objective="cost", confidence=0.95, **keys, **own)
        for own in ({}, {"rarest": 0.05})
    )
    assert usual.conclusive
    assert given.conclusive
    assert min(runs_of(usual)) < 15
    assert 0.95 ** min(runs_of(given)) <= 0.05 / 18
    (said,) = [line for line in usual.sentences() if "windfall" in line and "rarest=0.05" in line]
    assert said in usual.notes
    assert "windfall" not in repr(given)


def test_a_problem_reads_the_default_as_a_number_and_a_copy_still_knows_it_for_the_default():
    problem = pickle.loads(pickle.dumps(replace(Slippage(), top=2)))
    assert round(3 / problem.rarest) == 60
    assert not setting_of(problem, problem.simulator(Streams(0, "test", range(1))), 1, 100).floor_for_all


def test_a_sweep_does_not_take_the_stored_default_for_the_same_number_given(tmp_path):
    def observations(**own):
        keys = {"tracking.enabled": False, "cluster.workers": 1, "report": False, "output": tmp_path}
        keys["problems"] = {"slippage": {"alternatives": 20, "delta": 5, "noise": 0.1, **own}}
        run_sweep("demo", policies={"race": {"stopping": "guarantee"}}, replications=4, budget=4000, **keys)
        return max(float(row["mean"]) for row in rows(tmp_path / "curves.csv") if row["metric"] == "observations")

    assert observations() < 20 * 59 < observations(rarest=0.05)


@pytest.mark.parametrize("places", [2, 9])
@pytest.mark.parametrize("kind", ["scenarios", "constraints"])
def test_a_rival_gets_more_runs_the_more_places_could_hide_its_windfall(kind, places):
    names = [f"c{at}" for at in range(places)]

    def model(x, rng, scenario=None):
        return {"cost": 9 * x + rng.normal(), **{name: 9 * x + rng.normal() for name in names}}

    keys = {kind: names if kind == "scenarios" else {name: {"max": 5} for name in names}}
    result = select_best(model, range(2), 9000, objective="cost", confidence=0.95, rarest=0.05, **keys)
    assert result.conclusive
    others = 5 * (places - 1) * (kind == "scenarios")  # the first stage of its other scenarios
    assert places * 0.95 ** (runs_of(result)[1] - others) <= 0.05


def test_a_windfall_is_ruled_out_only_at_the_level_that_is_stated():
    rng = np.random.default_rng(0)
    level, surer = (compare({"a": rng.normal(size=60), "b": rng.normal(-9, 1, runs)}) for runs in (60, 300))
    assert (level.confidence < 0.96, "windfall" in repr(level)) == (True, False)
    assert (surer.confidence > 0.999, "windfall" in repr(surer)) == (True, True)


def test_runs_that_have_all_been_0_or_1_may_hide_a_windfall_too():
    def model(x, rng):
        return float(rng.random(20)[x] < (0.95 if x == 1 else 0.02))

    assert "windfall" in repr(select_best(model, range(20), 9000, "max", confidence=0.95))


@pytest.mark.parametrize(("chances", "delta"), [((0.1, 0.9), 0), ((0.0, 0.008), 0.005)])
def test_with_bounds_a_few_equal_runs_do_not_end_a_study(chances, delta):
    def coin(x, rng):
        return float(rng.random(2)[x] < chances[x])

    keys = {"confidence": 0.95, "bounds": [0, 1], "delta": delta}
    assert all(select_best(coin, range(2), 20_000, seed=seed, **keys).conclusive for seed in range(15))


def test_none_is_feasible_only_after_the_floor_for_each():
    keys = {"objective": "cost", "constraints": {"wait": {"max": -9}}, "confidence": 0.95, "rarest": 0.1}
    result, short = (select_best(spread_out, range(3), budget, **keys) for budget in (900, 60))
    assert (result.conclusive, result.selected) == (True, None)
    assert runs_of(result) == [math.ceil(math.log(0.05 / 3, 0.9))] * 3
    assert (short.conclusive, {each.feasibility for each in short.alternatives}) == (False, {"undecided"})


def test_nothing_is_stated_at_a_level_before_the_floor():
    result = select_best(spread_out, range(3), 60, objective="cost", baseline=2)
    assert (result.gap, result.gain.low, result.shortlist) == (None, None, ["0", "1", "2"])
    assert "with 95% confidence." not in repr(result).lower()


def test_a_member_of_a_top_is_in_only_once_no_other_can_beat_it():
    result = select_best(lambda x, rng: [0, 9, 9.01][x] + rng.normal(size=3)[x], range(3), 600, top=2)
    assert sorted(each.standing for each in result.alternatives) == ["in", "undecided", "undecided"]


def leaking(chance):
    return lambda x, rng: {"leak": float(rng.random() < chance), "price": 10 + 5 * x + rng.random()}


@pytest.mark.parametrize("bounds", [None, {"leak": [0, 1], "price": [10, 16]}])
def test_a_limit_of_zero_needs_a_tolerance(bounds):
    keys = {"objective": "price", "bounds": bounds, "confidence": 0.95}
    exact = select_best(leaking(0), range(2), 9000, constraints={"leak": {"max": 0}}, **keys)
    assert (exact.conclusive, exact.ended, exact.more_observations) == (False, "on_limit", None)
    runs, share = re.search(r"never seen in (\d+) runs, so its chance is under about ([\d.]+\d)", repr(exact)).groups()
    assert int(runs) == exact.alternatives[0].observations
    assert 3 / int(runs) < float(share) < 4 / int(runs)
    tolerant = select_best(leaking(0), range(2), 9000, constraints={"leak": {"max": 0, "tolerance": 0.01}}, **keys)
    assert tolerant.conclusive
    assert 0.99 ** tolerant.alternatives[0].observations <= 0.05


def test_what_was_never_seen_is_bounded_though_nothing_else_varies():
    keys = {"objective": "price", "constraints": {"leak": {"max": 0}}, "confidence": 0.95}
    result = select_best(lambda x, rng: {"leak": 0.0, "price": 10 + x}, range(2), 900, **keys)
    assert (result.conclusive, result.ended) == (False, "constant")
    assert f"never seen in {runs_of(result)[0]} runs" in repr(result)


def test_a_guess_at_too_few_feasible_ones_is_not_worded_as_a_fact():
    keys = {"objective": "cost", "top": 3, "constraints": {"cost": {"max": 5}}}
    assert repr(select_best(spread_out, range(4), replications=5, **keys)).startswith("Fewer than 3 seem to have")


def test_the_bound_on_what_was_never_seen_is_seldom_wrong():
    keys, misses = {"objective": "price", "constraints": {"leak": {"max": 0}}, "confidence": 0.95}, []
    for seed in range(100):
        stated = re.search(
            r"under about ([\d.]+\d)", repr(select_best(leaking(0.032), range(2), 400, seed=seed, **keys))
        )
        misses.append(bool(stated) and float(stated[1]) < 0.032)
    assert np.mean(misses) <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / 100)


def test_a_tie_in_a_random_output_proves_nothing_and_one_in_a_price_does():
    def model(x, rng):
        return {"late": float(x == 2 and rng.random() < 0.5), "price": [7, 7, 9][x], "wait": rng.normal()}

    keys = {"constraints": {"wait": {"max": 9}}, "confidence": 0.95}
    tied = select_best(model, range(3), 5000, objective="late", **keys)
    assert (tied.conclusive, tied.ended) == (False, "alike")
    assert "0 and 1 tied in late" in repr(tied)
    exact = select_best(model, range(3), 5000, objective="price", **keys)
    assert (exact.conclusive, exact.shortlist) == (True, ["0", "1"])
    assert exact.confidence < 0.999
