"""Estimating means to a half width: every way in, what is said, and a slice of the audit."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from benchmarks.audit.precision import estimated
from orchestrator import Result, Study, UserError, compare, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.config.precision import precision_of
from orchestrator.study.plan import plan_study
from simulators.generated import Slippage
from tests.helpers import assert_mean, plan


def noisy(x, rng):
    return x + (1 + x) * rng.normal(size=4)[x]


def gamma(_, rng):
    return rng.gamma(2, 5)


def half_widths(result):
    return np.array([(each.high - each.low) / 2 for each in result.alternatives if each.mean is not None])


def told_to_the_end(study, rng):
    while (x := study.ask()) is not None:
        study.tell(x, x + rng.normal())
    return study.result()


@pytest.mark.parametrize(
    ("case", "is_relative"),
    [
        ("normal", False),
        ("exponential", True),
        ("lognormal, σ = 1", False),
        ("a spike of 50 sd in 5% of runs", False),
        ("1 in 5% of runs, else 0", False),
    ],
)
def test_intervals_cover_when_they_stop_the_study(case, is_relative):
    missed, cost = estimated(case, 200, is_relative, range(60))
    assert missed <= stats.binom.ppf(stats.norm.cdf(3), 60, 0.05)
    assert 1 < cost < (1.9 if "lognormal" in case else 1.6)


@pytest.mark.parametrize("goal", ["min", "max"])
def test_each_alternative_gets_the_runs_that_its_noise_needs(goal):
    result = select_best(noisy, range(1, 4), goal=goal, precision=0.25)
    assert (result.conclusive, result.ended, result.confidence) == (True, "precision", 0.95)
    assert (half_widths(result) <= 0.25).all()
    for x, each in enumerate(result.alternatives, 1):
        assert abs(each.mean - x) < 4 * each.stderr
        assert 0.8 < each.observations / (1.96 * (1 + x) / 0.25) ** 2 < 1.5
    assert "Choose" not in str(result)


def test_a_higher_confidence_takes_more_runs():
    low, high = (select_best(gamma, ["base"], precision="5%", confidence=level) for level in (0.8, 0.99))
    assert high.observations > 3 * low.observations
    assert half_widths(high)[0] <= 0.05 * high.alternatives[0].mean
    assert "99% confidence" in str(high)


def test_a_short_budget_says_about_how_many_runs_are_lacking():
    ratios = []
    for seed in range(10):
        short, whole = (select_best(gamma, ["base"], budget, seed=seed, precision=0.5) for budget in (300, None))
        assert (short.conclusive, short.ended, short.more_runs) == (False, "budget", {"base": short.more_observations})
        ratios.append((300 + short.more_observations) / whole.observations)
    assert_mean(ratios, 1)
    assert "more runs" in str(short)


def test_a_share_of_a_mean_of_zero_is_never_reached_and_starves_no_other():
    result = select_best(noisy, range(3), 4000, precision="15%")
    assert (result.conclusive, result.more_observations, result.more_runs) == (False, None, {})
    assert "may be 0 for 0," in result.warnings[0]


@pytest.mark.parametrize("keys", [{}, {"confidence": 0.95}, {"delta": 0.5}, {"policy": "ocba"}], ids=str)
def test_a_single_alternative_is_estimated_and_never_called_the_best(keys):
    result = select_best(gamma, ["base"], 200, **keys)
    assert (result.selected, result.observations, result.probability_best) == ("base", 200, 1)
    assert "best" not in str(result)
    assert "Choose" not in str(result)


def test_a_single_alternatives_delta_is_its_half_width():
    result = select_best(gamma, ["base"], 2000, confidence=0.95, delta=0.5)
    assert result.alternatives == select_best(gamma, ["base"], precision=0.5).alternatives
    assert "delta, 0.5, was taken as the half width" in str(result)


def test_an_output_that_never_varies_has_an_interval_only_within_bounds():
    unbounded, bounded = (select_best(lambda x, rng: 0, [1], precision=0.01, bounds=own) for own in (None, [0, 1]))
    assert (unbounded.conclusive, unbounded.ended, unbounded.alternatives[0].high) == (False, "constant", None)
    assert (bounded.conclusive, bounded.alternatives[0].low) == (True, 0)
    assert 3 / bounded.observations < bounded.alternatives[0].high <= 0.01


@pytest.mark.parametrize("goal", ["min", "max"])
def test_a_comparison_needs_no_bounds_and_a_formula_of_parameters_is_exact(goal):
    keys = {"derived": {"late": "wait > 99", "wages": "300 * desks"}, "goal": goal, "precision": 0.02}
    late, wages = (
        select_best(lambda x, rng: {"wait": rng.exponential()}, {"desks": [2, 3]}, objective=name, **keys)
        for name in keys["derived"]
    )
    assert (late.conclusive, late.alternatives[0].low, wages.conclusive, wages.observations) == (True, 0, True, 10)
    assert [(each.low, each.high) for each in wages.alternatives] == [(600, 600), (900, 900)]


def test_few_replications_are_precise_only_if_nothing_rare_matters():
    usual, vouched = (
        select_best(noisy, range(2), replications=30, precision=2, **own) for own in ({}, {"rarest": 0.2})
    )
    assert (usual.observations, usual.conclusive, vouched.conclusive) == (60, False, True)
    assert "raise rarest" in str(usual)


def test_runs_are_reused_when_a_precision_is_added_tightened_or_removed(tmp_path, no_report, capsys):
    stored = select_best(noisy, range(2), replications=20, output=tmp_path).observations
    for keys in ({"precision": 0.5}, {"precision": 0.2}, {"replications": 600}):
        result = select_best(noisy, range(2), output=tmp_path, **keys)
        assert f"Reused {stored:,} stored observations" in capsys.readouterr().err
        assert result.alternatives == select_best(noisy, range(2), **keys).alternatives
        assert Result.load(tmp_path / "result.json").precision == result.precision
        stored = result.observations


@pytest.mark.parametrize("on_failure", ["drop", "retry"])
def test_failures_leave_the_others_precise(on_failure):
    def simulate(x, rng):
        return np.nan if x == 1 and rng.random() < 0.05 else rng.normal()

    result = select_best(simulate, range(3), precision=0.2, on_failure=on_failure)
    assert (result.conclusive, list(result.failures)) == (True, ["1"])
    assert (half_widths(result) <= 0.2).sum() == (2 if on_failure == "drop" else 3)


def test_a_study_by_hand_stops_is_saved_and_goes_on_with_one_more(tmp_path):
    study, rng = Study([1], precision="15%"), np.random.default_rng(0)
    first = told_to_the_end(study, rng)
    study.save(tmp_path / "study.json")
    study = Study.load(tmp_path / "study.json")
    assert (study.ask(), study.result().alternatives, first.ended) == (None, first.alternatives, "precision")
    study.add(2)
    result = told_to_the_end(study, rng)
    assert (result.conclusive, result.alternatives[0]) == (True, first.alternatives[0])


def test_a_study_of_one_with_a_confidence_ends_and_then_chooses_among_two():
    study, rng = Study([0], confidence=0.95), np.random.default_rng(0)
    assert told_to_the_end(study, rng).precision.half_width is None
    study.add(5)
    result = told_to_the_end(study, rng)
    assert (result.conclusive, result.selected, result.precision) == (True, 0, None)


def test_compare_says_who_lacks_runs_and_claims_nothing_of_a_table_with_holes():
    table = dict(zip("ab", np.random.default_rng(0).normal(0, [[1], [5]], (2, 150)), strict=True))
    assert list(compare(table, precision=0.3).more_runs) == ["b"]
    assert compare(table, precision=2).conclusive
    table["a"][5] = np.nan
    result = compare(table, precision=2)
    assert (result.conclusive, result.confidence, len(result.warnings)) == (False, None, 1)


def test_a_share_on_the_command_line():
    composed = compose(["+study=flow_line", "problem.precision=5%"], catalogue := Catalogue())
    assert precision_of(plan_study(composed.values, catalogue).problem) == (0.05, True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(({"precision": bad}, "half width above 0") for bad in (0, -1, "0%", "five", "5%%", np.nan, np.inf)),
        ({"top": 2}, "chooses nothing"),
        ({"objective": "cost", "constraints": {"wait": {"max": 1}}}, "chooses nothing"),
        ({"objective": {"cost": "min", "wait": "min"}}, "chooses nothing"),
        ({"policy": "ocba"}, "With precision, use race"),
    ],
)
def test_what_cannot_be_estimated_is_refused(keys, message):
    for begin in (lambda **own: select_best(noisy, range(4), **own), lambda **own: Study(range(4), **own)):
        with pytest.raises(UserError, match=message):
            begin(**{"budget": 100, "precision": 1, **keys})


def test_a_sweep_refuses_a_precision():
    with pytest.raises(UserError, match="is for a study"):
        plan("+sweep=stopping", "problems.gaussian.precision=0.5")


def test_a_problems_own_field_of_that_name_is_left_alone():
    @dataclass(frozen=True, kw_only=True)
    class Machine(Slippage):
        precision: str = "double"

    assert precision_of(Machine()) is None


@pytest.mark.parametrize(("delta", "confidence"), [(5.0, 0.95), (0.01, 0.0)])
def test_a_lone_alternative_has_the_numbers_that_released_programs_read(delta, confidence):
    result = select_best(lambda x, rng: rng.gamma(2, 5), [1], 300, confidence=0.95, delta=delta)
    assert (result.gap, result.confidence, result.conclusive) == (0, confidence, confidence > 0)
    assert "behind the best" not in str(result)
