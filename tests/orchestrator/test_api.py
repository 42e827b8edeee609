import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orchestrator import SimulatorError, Study, select_best
from orchestrator.sampling.method import Method
from policies.plain.kg import KnowledgeGradient
from simulators.gaussian import Gaussian
from tests.helpers import assert_mean, run


def noisy(alternative, rng):
    return alternative + rng.normal()


@pytest.mark.parametrize(
    ("alternatives", "mean", "best"),
    [
        ([3, 1, 2], lambda each: each, 1),
        (np.array([3.0, 1.0]), lambda each: each, 1),
        (["far", "nearer"], len, "far"),
        ([(1, 2), (0, 1)], sum, (0, 1)),
        ({"a": [2, 0], "b": range(1, 3)}, lambda each: each["a"] + each["b"], {"a": 0, "b": 1}),
        ({"old": {"x": 2}, "new": {"x": 0}}, lambda each: each["x"], {"x": 0}),
        (pd.DataFrame({"name": ["p", "q"], "x": [2, 0]}), lambda each: each["x"], {"name": "q", "x": 0}),
    ],
)
def test_alternatives_come_back_as_they_were_given(alternatives, mean, best):
    assert select_best(lambda each, rng: mean(each) + rng.normal(0, 0.3), alternatives, budget=60).selected == best


@pytest.mark.parametrize("policy", ["race", "kg", "ocba", "lls", "correlated_kg"])
@pytest.mark.parametrize(("offset", "spread"), [(0, 0), (-50, 0.5), (1e9, 0.001)])
@pytest.mark.parametrize("goal", ["min", "max"])
def test_constant_negative_and_huge_outputs(policy, offset, spread, goal):
    step = 2 * spread or 1
    result = select_best(
        lambda each, rng: offset + each * step + spread * rng.normal(), [1, 0, 2], 150, goal, policy=policy
    )
    assert result.selected == (0 if goal == "min" else 2)
    assert result.probability_best > 0.99 if spread else result.probability_best is None
    own = next(each for each in result.alternatives if each.label == result.label)
    assert own.stderr == pytest.approx(spread / np.sqrt(own.observations), rel=0.6)
    assert abs(own.mean - offset - result.selected * step) <= 4 * own.stderr


def test_confidence_and_cost_match_the_closed_form():
    study, rng = Study(["a", "b"]), np.random.default_rng(0)
    values = rng.normal([0, 0.02], 1, (1500, 2))
    for pair in values:
        study.tell("a", pair[0])
        study.tell("b", pair[1])
    result, spread = study.result(), np.hypot(*stats.sem(values))
    z = abs(np.diff(values.mean(axis=0)).item()) / spread
    assert result.probability_best == pytest.approx(stats.norm.cdf(z), abs=4 * 0.005)
    assert result.opportunity_cost == pytest.approx(
        spread * (stats.norm.pdf(z) - z * stats.norm.cdf(-z)), abs=4 * spread / 100
    )
    assert (result.alternatives[0].low, result.alternatives[0].high) == pytest.approx(
        stats.ttest_1samp(values[:, 0], 0).confidence_interval()
    )


def test_it_says_when_the_budget_was_too_small():
    result = select_best(noisy, [0, 0.01, 0.02], budget=18)
    assert not result.conclusive
    assert "The budget was too small to tell" in repr(result)


@pytest.mark.parametrize("in_flight", [1, 6])
@pytest.mark.parametrize("policy", ["race", "kg"])
def test_it_stops_on_confidence(in_flight, policy):
    result = select_best(noisy, [0, 0.5, 1], budget=5000, confidence=0.99, in_flight=in_flight, policy=policy)
    assert (result.ended, result.selected) == ("confidence", 0)
    assert result.observations < 1000
    assert result.confidence >= 0.99


def test_it_stops_on_time_even_in_the_first_stage():
    result = select_best(lambda each, rng: time.sleep(0.05) or each, range(100), time_limit=0.3)
    assert result.ended == "time"
    assert "Too few observations to tell" in repr(result)


def test_scenarios_give_the_best_worst_case():
    def simulate(alternative, scenario, rng):
        return {"bold": [0, 9], "safe": [4, 5]}[alternative][scenario] + rng.normal()

    result = select_best(simulate, ["bold", "safe"], budget=80, scenarios=[0, 1])
    assert result.selected == "safe"
    assert result.alternatives[1].mean == pytest.approx(5, abs=4 * result.alternatives[1].stderr)


def test_the_risk_set_of_a_newsvendor_matches_the_bootstrap():
    demand = np.random.default_rng(1).exponential(10, 15)
    orders = np.array([0, 5, 10, 15, 40])

    def cost(order, demands):
        return np.maximum(order - demands, 0) + 2 * np.maximum(demands - order, 0)

    def simulate(order, rng, scenario):
        return cost(order, scenario["demand"].sample(rng, 200)).mean()

    result = select_best(simulate, orders, budget=3000, inputs={"demand": demand}, candidate=5, delta=0.5)
    means = np.random.default_rng(0).dirichlet(np.ones(15), 20_000) @ cost(orders, demand[:, None])
    exact = (means[:, [1]] - means > 0.5).mean(axis=0)
    np.testing.assert_allclose(list(result.review(draws=2000).probabilities.values()), exact, atol=0.12)
    assert result.risk_set == [str(order) for order in orders[exact > 0.2]]
    assert result.review(delta=100).risk_set == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: exit(3), "SystemExit"),
        (lambda: time.sleep(60), "no answer in 0.3 s"),
        (lambda: np.nan, "returned nan"),
        (lambda: -np.inf, "returned -inf"),
        (lambda: None, "returned None"),
        (lambda: "1.5", "returned '1.5'"),
        (lambda: np.ones(2), "returned array"),
    ],
)
def test_a_failing_simulator_is_named_and_finished_work_is_kept(fault, message):
    draws = []

    def simulate(alternative, rng):
        draws.append(rng.random())
        return fault() if len(draws) == 8 else alternative

    with pytest.raises(SimulatorError) as raised:
        select_best(simulate, [10, 20], budget=50, timeout=0.3, check_leaks=False)  # its calls would count too
    text = str(raised.value)
    assert message in text
    assert "on alternative '20'" in text
    assert "orchestrator/" not in text.replace("tests/orchestrator/", "")
    assert np.random.default_rng(int(text.split("seed ")[1].split(",")[0])).random() == draws[-1]
    assert raised.value.observations == [(10, 10), (20, 20)] * 3 + [(10, 10)]


def test_pending_observations_are_spread_and_cost_little():
    study = Study([0, 1, 2, 3], "kg")
    for value in (0, 1, 2, 1, 0):
        for alternative in range(4):
            study.tell(alternative, value + alternative / 100)
    assert {study.ask() for _ in range(8)} == {0, 1, 2, 3}
    one, eight = (run(Gaussian(), Method(KnowledgeGradient(), in_flight=depth), [100], 2000)["pcs"] for depth in (1, 8))
    assert not np.array_equal(one, eight)
    assert_mean(one - eight, 0, stderr=0.005)


@pytest.mark.parametrize("policy", ["race", "kg", "explore", {"use": "ocba", "step": 1}])
def test_a_loaded_study_goes_on_as_the_saved_one_would(tmp_path, policy):
    def go(study, steps):
        for step in steps:
            alternative = study.ask()
            study.tell(alternative, sum(alternative) + np.sin(step * 1.7))
        return study.result()

    study = Study([(0, 1), (1, 0.2), (1, 1)], policy, seed=4)
    go(study, range(20))
    study.ask()
    study.save(tmp_path / "study.json")
    assert go(Study.load(tmp_path / "study.json"), range(20, 40)) == go(study, range(20, 40))


def test_alternatives_that_json_cannot_hold_are_asked_for(tmp_path):
    Study([min, max]).save(tmp_path / "study.json")
    with pytest.raises(ValueError, match="pass alternatives="):
        Study.load(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json", [min, max]).ask() is min


def test_a_refused_observation_changes_nothing_and_labels_stay_text():
    study = Study(["<b>", "plain"])
    study.tell("<b>", 1)
    before = study.result()
    for alternative, value in (("<b>", float("nan")), ("<b>", "2"), ("plane", 1)):
        with pytest.raises(ValueError, match=r"finite number|Did you mean 'plain'"):
            study.tell(alternative, value)
    assert study.result() == before
    assert "&lt;b&gt;" in before._repr_html_()
    assert "<b>" not in before._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alternatives": []}, "no alternatives"),
        ({"alternatives": [1, 1]}, "'1' is given 2 times"),
        ({"alternatives": range(10**12)}, "over the limit"),
        ({"alternatives": dict.fromkeys("abcdefghij", range(10))}, "over the limit"),
        ({"budget": 5}, "below the first stage"),
        ({"budget": None}, "budget is needed"),
        ({"goal": "best"}, "'min' or 'max'"),
        ({"policy": "mkg"}, "does not apply"),
        ({"simulate": lambda: 0}, r"must take \(alternative, rng\)"),
        ({"confidence": 95}, "such as 0.95"),
        ({"frist_stage": 3}, "Did you mean 'first_stage'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        select_best(**{"simulate": noisy, "alternatives": [1, 2], "budget": 50, **arguments})


def test_a_policy_that_chooses_in_stages_can_be_run_by_hand():
    study = Study(range(8), "sequential_halving", budget=96)
    for alternative in iter(study.ask, None):
        study.tell(alternative, alternative)
    assert [each.observations for each in study.result().alternatives] == [28, 28, 12, 12, 4, 4, 4, 4]
