"""Derived outputs, and parameters as objectives and constraints, in every way of asking."""

import itertools
import json
import threading
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.audit.derived import QUESTIONS, outcome
from orchestrator import Result, Study, UserError, compare, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.questions.derived import DerivedOutputs
from orchestrator.questions.outputs import share_interval
from orchestrator.study.plan import plan_study
from orchestrator.user.formulas import without_functions
from simulators.queue import Queue
from tests.helpers import Command, plan

DESKS = range(1, 7)
FEWEST = {"objective": "desks", "derived": {"late": "wait > 4"}, "constraints": {"late": {"max": 0.1}}}
SURE = {"budget": 20_000, "confidence": 0.95}


def shop(desks, rng):
    """P(wait > 4) is exp(−desks² / 5): 0.17 with 3 desks, and 0.04 with 4."""
    return {"wait": rng.exponential(20 / desks**2), "wages": 30.0 * desks}


def table(runs=900):
    rng = np.random.default_rng(0)
    return pd.DataFrame([{"desks": desks, **shop(desks, rng)} for desks in DESKS for _ in range(runs)])


def by_hand(study, rng):
    while (asked := study.ask()) is not None:
        study.tell(asked, shop(asked["desks"], rng))
    return study


@dataclass(frozen=True)
class Plan:
    desks: int


@pytest.mark.parametrize(
    ("model", "alternatives"),
    [
        (shop, DESKS),
        (shop, {f"plan {desks}": desks for desks in DESKS}),
        (lambda *, desks, rng: shop(desks, rng), {"desks": DESKS}),
        (lambda row, rng: shop(row["desks"], rng), pd.DataFrame({"name": list("abcdef"), "desks": DESKS})),
        (lambda row, rng: shop(row.desks, rng), list(map(Plan, DESKS))),
    ],
)
def test_the_fewest_desks_that_keep_to_a_probability(model, alternatives):
    result = select_best(model, alternatives, **FEWEST, **SURE)
    own = result.alternatives[3]
    assert (result.conclusive, result.label, result.derived) == (True, own.label, {"late": "wait > 4"})
    assert own.of_output("desks").mean == own.parameters["desks"] == result.to_frame()["desks"][3] == 4
    assert own.outputs["late"].low < np.exp(-16 / 5) < own.outputs["late"].high
    # More desks are known to be more, and a comparison hides no rare event, so those get only their first stage.
    assert [each.observations for each in result.alternatives[4:]] == [5, 5]
    assert result.assumptions == "This assumes that repeated runs are independent."
    assert result.headline().endswith("desks among those with late (wait > 4) in at most 10% of runs.")


def test_a_table_and_a_study_by_hand_ask_the_same(tmp_path):
    result = compare(table(), "desks", **FEWEST)
    assert (result.selected, result.conclusive) == (4, True)
    wide = {str(desks): own["wait"].to_numpy() for desks, own in table().groupby("desks")}
    assert compare(wide, objective="late", derived={"late": "wait > 1"}).selected == "6"
    study = by_hand(Study({"desks": DESKS}, confidence=0.95, **FEWEST), np.random.default_rng(0))
    study.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json").result() == study.result()
    assert study.result().selected == {"desks": 4}
    study.add({"desks": 3.9})
    assert by_hand(study, np.random.default_rng(1)).result().selected == {"desks": 3.9}


@pytest.mark.parametrize(
    "total",
    [
        "wages + 20 * wait",
        "30 * desks + waiting",
        lambda wages, wait, weight=20: wages + weight * wait,
        lambda desks, waiting, /: 30 * desks + waiting,
        lambda run: 30 * run["desks"] + 20 * run["wait"],
        lambda **run: run["wages"] + 20 * run["wait"],
    ],
)
def test_a_formula_gives_what_the_model_would_have(total):
    def edited(desks, rng):
        run = shop(desks, rng)
        return {**run, "total": run["wages"] + 20 * run["wait"]}

    keys = {"objective": "total", "budget": 300}
    result = select_best(shop, DESKS, derived={"total": total, "waiting": "20 * wait"}, **keys)
    expected = select_best(edited, DESKS, **keys)
    assert [each.mean for each in result.alternatives] == pytest.approx([each.mean for each in expected.alternatives])
    assert result.to_frame()["desks"].tolist() == list(DESKS)
    assert list(result.alternatives[0].outputs) == ["wait", "wages", "total", "waiting"]


@pytest.mark.parametrize("form", [str, lambda text: eval(f"lambda wait, wages: {text}")])
def test_a_new_weight_repeats_no_call_and_counts_as_a_new_question(tmp_path, capsys, no_report, form):
    def ask(weight):
        derived = {"total": form(f"wages + {weight} * wait")}
        return select_best(shop, DESKS, replications=30, objective="total", derived=derived, output=tmp_path)

    assert ask(20).selected == 3
    assert Result.load(tmp_path / "result.json").derived == ask(20).derived
    assert not any("changed after a look" in note for note in ask(20).notes)
    capsys.readouterr()
    result = ask(4)
    assert "Reused 180 stored observations, and made 0 new" in capsys.readouterr().err
    assert result.selected == 2
    assert any("changed after a look" in note for note in result.notes)


def test_a_saved_study_needs_its_functions_and_allows_for_new_formulas(tmp_path):
    keys, path = FEWEST | {"derived": {"late": lambda wait: wait > 4}}, tmp_path / "study.json"
    study = by_hand(Study({"desks": DESKS}, confidence=0.95, **keys), np.random.default_rng(0))
    study.save(path)
    with pytest.raises(UserError, match="could not hold the function for 'late'"):
        Study.load(path)
    assert Study.load(path, derived=keys["derived"]).result() == study.result()
    Study.load(path, derived={"late": "wait > 1000"}).save(path)
    result = Study.load(path).result()
    assert (result.selected, result.observations) == ({"desks": 1}, study.result().observations)
    assert any("changed after a look" in note for note in result.notes)


def test_the_command_takes_them_from_yaml(tmp_path):
    (tmp_path / "conf/study").mkdir(parents=True)
    (tmp_path / "shop.py").write_text(
        "def simulate(desks, rng):\n    return {'wait (min)': rng.exponential(20 / desks**2)}\n"
    )
    (tmp_path / "conf/study/shop.yaml").write_text(
        "problem:\n  simulate: shop.py:simulate\n  alternatives: [2, 3, 4, 5]\n  objective: desks\n"
        "  derived: {late: '`wait (min)` > 4'}\n  constraints: {late: {max: 0.1}}\nbudget: 9000\nconfidence: 0.95\n"
    )
    text = Command(tmp_path, "+study=shop", "tracking.enabled=false", "cluster.workers=1").finish()
    assert "Choose 4 for the lowest" in text
    assert "`wait (min)` > 4" in text
    assert json.loads((tmp_path / "outputs/shop/result.json").read_text())["conclusive"]


def test_workers_learn_what_a_function_reads_and_never_get_the_function():
    lock = threading.Lock()
    derived = {"locked": lambda wait, desks: lock and wait, "total": "locked + wages"}
    problem = {"simulate": shop, "alternatives": DESKS, "derived": derived, "objective": "total"}
    (stage,) = plan_study({"problem": problem, "budget": 90}, Catalogue()).stages
    sent = cloudpickle.loads(cloudpickle.dumps(without_functions(stage.question.problem)))
    assert set(sent.model.needed) == set(stage.question.needed) == {"wait", "desks", "wages"}


def test_a_bundled_problem_takes_them_but_a_sweep_does_not():
    problem = {"use": "queue", "derived": {"long": "wait > 1"}, "objective": "long"}
    assert plan_study({"problem": problem, "budget": 900}, Catalogue()).stages[0].setting().output_range == 1
    plan_study({"problem": {"use": "queue", "objective": "alternative"}, "budget": 900}, Catalogue())
    capacities = DerivedOutputs(Queue(objective="alternative"), ["cost"]).added_to(
        {"cost": np.zeros(2)}, np.array([0, 9])
    )
    assert capacities["alternative"].tolist() == [1, 10]
    with pytest.raises(UserError, match="has derived outputs, which are for a study"):
        plan("+sweep=demo", "+problems.own={use: queue, derived: {long: 'wait > 1'}, objective: long}")


@pytest.mark.parametrize("name", ["derived", "precision"])
def test_a_problem_class_may_use_a_keys_name_for_itself(name):
    own = dataclass(frozen=True, kw_only=True)(type("Own", (Queue,), {name: property(lambda self: "mine")}))
    assert getattr(own(), name) == "mine"


def test_an_output_hides_a_parameter_of_its_name_and_is_not_taken_for_exact():
    result = select_best(lambda *, cost, rng: {"cost": rng.normal(-cost)}, {"cost": [1, 5]}, 200, objective="cost")
    assert result.selected == {"cost": 5}
    assert "roughly normal" in result.assumptions
    assert any("both an output and a parameter" in note for note in result.notes)


@pytest.mark.parametrize("price", [0.1, 0.7, 1e-9, 1.1e12])
@pytest.mark.parametrize("side", ["min", "max"])
def test_a_parameter_on_its_limit_is_feasible_whatever_the_rounding(price, side):
    limit, goal = float(f"{3 * price:.6g}"), "min" if side == "max" else "max"
    keys = {"derived": {"cost": f"desks * {price}"}, "constraints": {"cost": {side: limit}}, "objective": "wait"}
    result = select_best(shop, DESKS, goal=goal, **keys, **SURE)
    assert (result.selected, result.conclusive) == (3, True)


def test_a_constraint_on_a_parameter_needs_no_name_for_the_only_output():
    result = select_best(lambda x, rng: rng.normal(-x), range(9), constraints={"alternative": {"max": 4}}, **SURE)
    assert (result.selected, result.conclusive) == (4, True)


def test_a_front_drops_what_is_beaten_at_an_equal_price():
    keys = {"derived": {"price": "0.1 * a + 0.1 * b"}, "objective": {"price": "min", "wait": "min"}}
    grid = {"a": range(4), "b": range(4), "where": "a + b <= 3"}
    result = select_best(lambda a, b, rng: {"wait": rng.normal(-3 * a - b, 0.3)}, grid, **keys, **SURE)
    assert (result.chosen, result.conclusive) == ([f"a={a}, b=0" for a in range(4)], True)


def test_a_comparison_that_never_holds_is_conclusive_only_if_the_model_is_random():
    keys = FEWEST | {"derived": {"late": "wait > 1e6"}}
    result = select_best(shop, DESKS, **keys, **SURE)
    assert (result.selected, result.conclusive, result.warnings) == (1, True, [])
    assert result.alternatives[0].outputs["late"].high > 0
    fixed = select_best(lambda desks, rng: {"wait": 1 / desks}, DESKS, **keys, **SURE)
    assert not fixed.conclusive
    assert "ever varied" in fixed.warnings[0]
    ties = select_best(shop, DESKS, derived={"fine": "max(wait - 1e6, 0)"}, objective="fine", **SURE)
    assert not ties.conclusive


def test_dropped_alternatives_and_scenarios_keep_their_own_parameters():
    def model(desks, rng, scenario):
        return {"wait": rng.normal(scenario * 40 / (desks - 1), 0.1)}

    keys = {"derived": {"total": "10 * desks + wait"}, "objective": "total", "on_failure": "drop"}
    result = select_best(model, DESKS, 600, scenarios=[1, 2.25], **keys)
    assert (result.selected, list(result.dropped)) == (4, ["1"])
    assert [each.mean for each in result.alternatives[1:]] == pytest.approx([110, 75, 70, 72.5, 78], abs=0.3)


@pytest.mark.parametrize("late", ["wait > 4", lambda wait: wait > 4, lambda run: run["wait"] > 4])
def test_a_missing_output_is_not_counted_as_on_time(late):
    study = Study(["a"], objective="late", derived={"late": late})
    study.tell("a", {"wait": 5.0, "wages": 1.0})
    with pytest.raises(UserError):
        study.tell("a", {"wait": np.nan, "wages": 1.0})
    assert study.result().observations == 1
    other = Study(["a"], objective="wages", derived={"late": late})
    for wait in (5.0, np.nan):
        other.tell("a", {"wait": wait, "wages": 1.0})
    assert other.result().alternatives[0].outputs["late"].mean == 1


def test_a_refused_first_observation_settles_nothing():
    study = Study({"cost": [1, 2]}, objective="cost", constraints={"wait": {"max": 1}}, bounds={"wait": [0, 9]})
    with pytest.raises(UserError, match="outside bounds"):
        study.tell({"cost": 1}, {"wait": 10})
    for cost, noise in itertools.product([1, 2], [-0.1, 0.1]):
        study.tell({"cost": cost}, {"wait": 0, "cost": 5 - cost + noise})
    assert study.result().selected == {"cost": 2}
    assert study.result().alternatives[0].low < 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"derived": {"late": "wiat > 4"}}, "derived.late: unknown output or parameter 'wiat'. Did you mean 'wait'"),
        ({"derived": {"late": lambda wait, deks: 1}}, "Did you mean 'desks'"),
        ({"derived": {"late": lambda wiat: wiat > 4}}, "`wiat` is the whole run, as a dictionary of wait"),
        ({"derived": {"late": lambda wait: "yes"}}, "returned 'yes', where a number"),
        ({"derived": {"late": "wait >"}}, "derived.late: cannot read 'wait >'"),
        ({"derived": {"late": "other", "other": "late"}}, "worked out from itself"),
        ({"derived": {"late": "1", "wait": "wages"}}, "derived.wait: there is an output of that name"),
        ({"derived": {"late": "wait / (desks - 2)"}}, "not a finite number in a run of '2', with wait ="),
        ({"derived": ["wait > 4"]}, "derived"),
        ({"derived": {"late": "max(wait", "4)": None}}, "put a formula that has a comma in quotes"),
        ({"derived": {"late": "'wait' == 1"}}, "goes in backticks"),
        ({"derived": {"late": "desks == '1'"}}, "only with a parameter that is text"),
        ({"derived": {"late": "wages * 20% + wait"}}, "For 20%, write 0.2"),
        ({"derived": {"late": "min(wages, 1,500)"}}, "not 1,000"),
        ({"derived": {"late": "wait #2 > 4"}}, "What follows #"),
        ({"derived": {"late": "wages / (wait or 1)"}}, "For a fallback"),
        ({"derived": {"late": "status == 'fail'"}}, "Outputs that are text are not kept"),
        ({"derived": {"late": lambda run: run.get("wiat", 0)}}, "Did you mean 'wait'"),
        ({"constraints": {"late": {"max": 10}}}, "its max cannot be 10. For 10%, write 0.1"),
        ({"constraints": {"late": {"max": 0.1, "tolerance": 2}}}, "its tolerance cannot be 2"),
        ({"objective": "late", "constraints": None, "precision": 5}, "its precision cannot be 5"),
        ({"objective": None}, "name the output to judge by as objective, such as late"),
        ({"objective": "deks"}, "objective: unknown output 'deks'. Did you mean 'desks'"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(UserError, match=message):
        select_best(shop, DESKS, 100, **FEWEST | keys)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("plan == 'Fast'", "Did you mean 'fast'"),
        ("plan == true", "compare it with text"),
        ("100 if plan else 0", "neither true nor false"),
        ("2 * plan", "plan is not a number"),
    ],
)
def test_text_that_would_never_match_is_refused(formula, message):
    with pytest.raises(UserError, match=message):
        select_best(lambda plan, rng: rng.random(), ["fast", "slow"], 20, objective="a", derived={"a": formula})


@pytest.mark.parametrize(("none", "test"), [("none", "cap != 'none'"), (None, "cap")])
def test_a_parameter_may_be_a_number_in_some_alternatives_only(none, test):
    keys = {"objective": "cost", "derived": {"cost": f"value + (cap if {test} else 7) + 100 * (cap == 5)"}}
    result = select_best(lambda *, cap, rng: rng.normal(0, 0.01), {"cap": [5, 10, none]}, 60, **keys)
    assert [each.mean for each in result.alternatives] == pytest.approx([105, 10, 7], abs=0.1)


def test_a_formula_may_say_what_a_missing_output_counts_as():
    def model(desks, rng):
        served = int(desks > 1 or rng.random() < 0.5)
        return {"served": served, "wait": rng.normal(desks, 0.1) if served else np.nan}

    keys, rng = {"objective": "cost", "derived": {"cost": "wait if served > 0 else 100"}}, np.random.default_rng(0)
    runs = pd.DataFrame([{"desks": desks, **model(desks, rng)} for desks in (1, 2) for _ in range(200)])
    for result in (select_best(model, [1, 2], replications=200, **keys), compare(runs, "desks", **keys)):
        assert (result.selected, result.conclusive, result.failures) == (2, True, {})
        assert result.alternatives[0].mean == pytest.approx(50.5, abs=4 * 49.5 / 200**0.5)


def test_a_key_of_the_problem_at_the_top_is_sent_there():
    with pytest.raises(UserError, match=r"write problem\.goal"):
        plan_study({"problem": "queue", "budget": 900, "goal": "max"}, Catalogue())


def test_a_parameter_must_be_a_number_to_be_judged_by():
    with pytest.raises(UserError, match="the parameter 'plan' is not a number"):
        select_best(lambda plan, rng: rng.random(), ["a", "b"], 100, objective="plan")


@pytest.mark.parametrize("runs", [5, 30, 400])
def test_a_probabilitys_interval_covers_every_true_value(runs):
    hits, truths = np.arange(runs + 1.0), np.linspace(0, 1, 501)[:, None]
    low, high = share_interval(hits / runs, np.full_like(hits, runs))
    assert (stats.binom.pmf(hits, runs, truths) * ((low <= truths) & (truths <= high))).sum(axis=1).min() >= 0.95


@pytest.mark.parametrize("question", QUESTIONS)
def test_conclusions_are_wrong_no_more_often_than_is_said(question):
    wrong, conclusive, _ = np.sum([outcome(question, seed) for seed in range(16)], axis=0)
    assert wrong <= stats.binom.ppf(stats.norm.cdf(3), 16, 0.05)
    assert conclusive >= 14
