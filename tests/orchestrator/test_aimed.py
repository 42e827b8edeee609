"""Several outputs, constraints, a top, a front, and runs that were made elsewhere, as a user meets them."""

import json
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from orchestrator import Result, Study, UserError, compare, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.study.plan import plan_study
from orchestrator.sweep.chunk import run_chunk
from simulators.ambulance import Ambulance
from simulators.queue import Queue
from simulators.streams import Streams
from tests.helpers import Command, assert_mean, plan, rows

STAFF = range(1, 7)
LIMIT = {"wait": {"max": 9, "tolerance": 1}}
SURE = {"budget": 5000, "confidence": 0.95}


def shop(staff, rng):
    """The mean waits are 30, 15, 10.5, 7.5, 6 and 6.5."""
    noise = rng.normal(size=7)[staff]
    return {
        "wages": 100.0 * staff,
        "wait": [30, 15, 10.5, 7.5, 6, 6.5][staff - 1] + noise,
        "served": rng.random() < 0.2 * staff,
    }


@dataclass
class AsDataclass:
    cost: float
    wait: float


class AsTuple(NamedTuple):
    cost: float
    wait: float


@pytest.mark.parametrize("form", [dict, AsDataclass, AsTuple, lambda **named: pd.Series(named)])
def test_outputs_come_in_any_named_form(form):
    result = select_best(lambda x, rng: form(cost=x + rng.random(), wait=9 - x), [1, 2], 20, objective="wait")
    assert (result.selected, result.top, result.alternatives[0].outputs["wait"].mean) == (2, [2], 8)
    study = Study([1, 2], objective="cost")
    study.tell(1, form(cost=3.0, wait=1.0))
    assert study.result().to_frame().loc[0, ["cost", "wait"]].tolist() == [3, 1]


def test_the_cheapest_that_is_feasible():
    result = select_best(shop, STAFF, objective="wages", constraints=LIMIT, baseline=6, **SURE)
    assert (result.selected, result.conclusive, result.gap, result.shortlist) == (4, True, 0, ["4"])
    assert [each.feasibility for each in result.alternatives[:4]] == ["infeasible"] * 3 + ["feasible"]
    assert (result.gain.mean, result.headline()[:12]) == (200, "Choose 4 for")
    both = {**LIMIT, "served": {"min": 0.95, "tolerance": 0.05}}
    assert select_best(shop, STAFF, objective="wages", constraints=both, **SURE).selected == 5


@pytest.mark.parametrize("question", [{"objective": "wait", "top": 2}, {"objective": {"wait": "min", "wages": "min"}}])
def test_among_several_the_gain_says_whose_it_is_and_in_what(question):
    over_worst, over_best = (select_best(shop, STAFF[:4], baseline=each, **question, **SURE) for each in (1, 4))
    assert re.search(r"The mean wait of 4 is 22\.\d+ \[.*\] lower than that of the baseline, 1,", repr(over_worst))
    assert "4 is the baseline itself." in over_best.sentences()


@pytest.mark.parametrize("numbers", [range(9), [0, 1, 2, 0, 1, 2, 7, 8, 9]])
def test_pairing_that_would_leave_out_a_whole_alternative_is_refused(numbers):
    runs = pd.DataFrame({"plan": list("aaabbbccc"), "run": numbers, "cost": [5.0, 7, 6, 9, 8, 9, 1, 2, 1]})
    for table in (runs, runs[3:]):
        with pytest.raises(UserError, match=r"too few values of 'run' to be paired\. Leave out replication="):
            compare(table, alternative="plan", objective="cost", replication="run")
    assert compare(runs, alternative="plan", objective="cost").selected == "c"


def test_when_none_is_feasible_the_nearest_is_named(tmp_path):
    result = select_best(shop, STAFF, objective="wages", constraints={"wait": {"max": 3}}, output=tmp_path, **SURE)
    assert (result.selected, result.label, result.top, result.nearest, result.conclusive) == (None, None, [], "5", True)
    assert "No alternative has a mean wait of at most 3," in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "result.json").read_text())["selected"] is None
    assert repr(Result.load(tmp_path / "result.json")) == repr(result)


def test_a_top_and_a_front_with_and_without_constraints():
    front = {"objective": {"wages": "min", "wait": "min"}, "delta": {"wait": 0.2}, **SURE}
    assert select_best(shop, STAFF, objective="wait", top=3, **SURE).top == [5, 6, 4]
    assert select_best(shop, STAFF, objective="wages", top=2, constraints=LIMIT, **SURE).top == [4, 5]
    assert select_best(shop, STAFF, constraints=LIMIT, **front).front == [4, 5]
    result = select_best(shop, STAFF, **front)
    assert (result.front, result.conclusive, result.undecided) == ([1, 2, 3, 4, 5], True, [])
    assert [each.standing for each in result.alternatives] == ["in"] * 5 + ["out"]


def test_a_short_study_says_what_is_undecided():
    result = select_best(shop, STAFF, 40, objective={"wages": "min", "wait": "min"})
    assert not result.conclusive
    assert "5" in result.undecided
    assert "seem to be" in result.headline()
    assert result.more_observations == sum(result.more_runs.values()) > 0


def test_labels_of_feasibility_are_seldom_wrong():
    def edge(x, rng):
        return {"cost": x, "wait": [10.51, 10, 10.51, 10][x] + rng.normal(size=4)[x]}

    keys, wrong = {"objective": "cost", "constraints": {"wait": {"max": 10, "tolerance": 0.5}}, "confidence": 0.8}, 0
    for seed in range(60):
        labels = [each.feasibility for each in select_best(edge, range(4), 2000, seed=seed, **keys).alternatives]
        wrong += "feasible" in labels[::2] or "infeasible" in labels[1::2]
    assert wrong / 60 <= 0.2 + 2 * np.sqrt(0.2 * 0.8 / 60)


def test_another_question_reuses_every_run(tmp_path, no_report):
    (log := tmp_path / "calls").touch()

    def logged(staff, rng):
        with log.open("a") as file:
            file.write(f"{staff} {rng.bit_generator.seed_seq.entropy}\n")
        return shop(staff, rng)

    for keys in ({"objective": "wait"}, {"objective": "wages", "constraints": LIMIT}, {"objective": "wait", "top": 2}):
        select_best(logged, STAFF, 300, output=tmp_path / "out", version="1", check_leaks=False, **keys)
    calls = log.read_text().splitlines()
    assert 300 < len(calls) == len(set(calls))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": "wage"}, "objective: unknown output 'wage'. Did you mean 'wages'"),
        ({"objective": "wages", "constraints": {"wiat": {"max": 1}}}, "constraints: unknown output 'wiat'"),
        ({"constraints": LIMIT}, "name the one to judge by"),
    ],
)
def test_a_misspelt_output_is_named_at_the_first_run(keys, message):
    calls = []
    with pytest.raises(UserError, match=message):
        select_best(lambda x, rng: calls.append(x) or shop(x, rng), STAFF, 100, **keys)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"top": 6}, "below the 6 alternatives"),
        ({"top": 0}, "at least 1"),
        ({"top": 2, "policy": "ocba"}, "use race"),
        ({"top": 2, "policy": {"use": "race", "selection": "risk_averse"}}, "selection or stopping rule"),
        ({"top": 2, "scenarios": [1, 2]}, "several scenarios"),
        ({"top": 2, "inputs": {"a": [1.0, 3.0, 2.0]}}, "risk_share=0"),
        ({"top": 2, "objective": {"a": "min", "b": "min"}}, "leave top out"),
        ({"objective": dict.fromkeys("abcd", "min")}, "at most 3"),
        ({"objective": {"a": "min", "b": "least"}}, "'min' or 'max'"),
        ({"objective": {"a": "min", "b": "min"}, "delta": {"c": 1}}, "unknown objective 'c'"),
        ({"constraints": {"wait": {"tolerance": 1}}}, "needs max or min"),
        ({"constraints": {"wait": {"maximum": 1}}}, "unknown key 'maximum'"),
    ],
)
def test_what_is_not_supported_is_refused_before_any_run(keys, message):
    with pytest.raises(UserError, match=message):
        select_best(lambda *_: pytest.fail("it ran"), STAFF, 1000, **keys)


def test_a_users_own_field_called_top_asks_nothing():
    @dataclass(frozen=True, kw_only=True)
    class Tall(Queue):
        top: int = 99

    assert SelectionGoal.of(Tall()).is_plain
    assert not SelectionGoal.of(Queue(top=2)).is_plain


def test_ask_and_tell_goes_on_after_a_save(tmp_path):
    keys = {"objective": {"wages": "min", "wait": "min"}, "constraints": LIMIT, "delta": {"wait": 0.2}}
    study, rng = Study(STAFF, confidence=0.95, **keys), np.random.default_rng(0)
    for _ in range(50):
        study.tell(staff := study.ask(), shop(staff, rng))
    study.save(tmp_path / "study.json")
    loaded = Study.load(tmp_path / "study.json")
    assert repr(loaded) == repr(study)
    while (staff := loaded.ask()) is not None:
        loaded.tell(staff, shop(staff, rng))
    assert (loaded.result().front, loaded.result().conclusive) == ([4, 5], True)


def test_the_bundled_simulators_further_outputs():
    systems, visits, streams = np.full((1, 400), 13), np.arange(400)[None], Streams(0, "test", range(1))
    queue = Queue(customers=20_000).simulator(streams)
    outputs, load = queue.sample_outputs(systems, visits), 1.1 ** np.arange(15)
    assert_mean(outputs["admitted"], 1 - load[-1] / load.sum())
    assert_mean(outputs["wait"], 1.1 * np.arange(14) @ load[:14] / load[:14].sum())
    assert np.array_equal(outputs["cost"], outputs["wait"] - 200 * outputs["admitted"])

    problem = Ambulance(calls_per_hour=0.2, hours=500, warm_up_hours=50)
    outputs, zones = problem.simulator(streams).sample_outputs(systems, visits), problem.zones
    shares = zones.calls / zones.calls.sum()
    assert_mean(outputs["reached"], gamma.cdf(30, zones.phases[13], scale=7.2) @ shares)
    assert_mean(outputs["utilisation"], 0.2 / 60 * 2 * zones.minutes[13] @ shares / 8)


def test_a_sweep_scores_the_output_that_is_named():
    (cell,) = plan(
        "+sweep=demo", "problems=queue", "policies=equal", "problems.queue.objective=wait", "budget=300"
    ).cells
    assert run_chunk(cell.experiment, range(3)).kept[cell.record.metrics.index("value"), -1].tolist() == [0, 0, 0]
    with pytest.raises(UserError, match="reached are not all known"):
        plan("+sweep=demo", "problems=ambulance", "policies=equal", "problems.ambulance.objective=reached")
    with pytest.raises(UserError, match="unknown output 'wiat'"):
        plan_study({"problem": {"use": "queue", "objective": "wiat"}, "budget": 500}, Catalogue())


MODEL = """
def simulate(x, rng, data):
    wait = data["times"].sample(rng, 20).mean() / x
    return {"cost": x + wait, "wait": wait}
"""
SWEEP = """
{replications: 4, budget: 200, report: false, policies: [equal, race], problems: {
  plain: &own {simulate: 'model.py:simulate', alternatives: [1, 3, 9], inputs: {times: times.csv},
    objective: cost, reference_runs: 50},
  limited: {<<: *own, constraints: {wait: {max: 2}}}}}
"""


def test_the_users_inputs_in_a_sweep(tmp_path):
    (tmp_path / "conf/sweep").mkdir(parents=True)
    for name, text in {"model.py": MODEL, "times.csv": "t\n7\n11\n8\n10\n", "conf/sweep/own.yaml": SWEEP}.items():
        (tmp_path / name).write_text(text)
    arguments = ("+sweep=own", "tracking.enabled=false", "cluster.workers=1")
    Command(tmp_path, *arguments).finish()
    truth = {
        (row["problem"], row["alternative"], row["output"]): float(row["mean"])
        for row in rows(tmp_path / "outputs/own/truth.csv")
    }
    assert (truth["plain", "3", "cost"], truth["limited", "9", "wait"]) == pytest.approx((6, 1), abs=0.1)
    assert {row["mean"] for row in rows(tmp_path / "outputs/own/summary.csv") if row["metric"] == "pcs"} == {"1"}
    drawn = ("problems=plain", "problems.plain.draws=4", "policies=[mkg,naive_mc]", "output=drawn")
    Command(tmp_path, *arguments, *drawn).finish()
    assert len(rows(tmp_path / "drawn/truth.csv")) == 12
    assert {"pcs", "misclassified"} <= {row["metric"] for row in rows(tmp_path / "drawn/summary.csv")}


def table_of_runs(runs=80):
    rng = np.random.default_rng(1)
    luck = rng.normal(0, 20, runs)
    made = [
        {
            "Scenario": f"plan {plan}",
            "Replication": run + 1,
            "Cost": 100 + 2 * plan + luck[run] + rng.normal(),
            "Wait": 9 - 2 * plan + rng.normal(),
        }
        for plan in range(3)
        for run in range(runs)
    ]
    return pd.DataFrame(made)


def test_pairing_by_replication_settles_what_unpaired_runs_cannot():
    table = table_of_runs().sample(frac=1, random_state=0)
    paired, apart = (compare(table, "Scenario", "Cost", replication=column) for column in ("Replication", None))
    assert (paired.selected, paired.conclusive, paired.observations) == ("plan 0", True, 240)
    assert not apart.conclusive
    assert apart.more_runs.keys() == {"plan 0", "plan 1", "plan 2"}
    assert "They are needed by" in repr(apart)
    means = table.groupby("Scenario")["Wait"].mean()
    assert {each.label: each.outputs["Wait"].mean for each in paired.alternatives} == pytest.approx(dict(means))
    limited = compare(table, "Scenario", "Cost", replication="Replication", constraints={"Wait": {"max": 8}})
    assert (limited.selected, limited.conclusive) == ("plan 1", True)


def test_a_column_for_each_alternative_and_a_study_that_goes_on(tmp_path):
    wide = table_of_runs(30).pivot(index="Replication", columns="Scenario", values="Cost")
    wide.iloc[20:, 2] = np.nan
    wide.to_csv(tmp_path / "runs.csv")
    for given in (wide, tmp_path / "runs.csv"):
        result = compare(given, replication="Replication", goal="max")
        assert (result.selected, [each.observations for each in result.alternatives]) == ("plan 2", [30, 30, 20])
    study = Study.from_table(wide, replication="Replication", alternatives=[*wide.columns, "new"])
    assert study.ask() == "new"


def test_runs_that_are_sorted_by_their_value_mislead_nobody():
    rng, wrong = np.random.default_rng(0), 0
    for _ in range(40):
        table = {"good": np.sort(rng.normal(0, 1, 60)), "bad": np.sort(rng.normal(0.1, 1, 600))}
        result = compare(table)
        wrong += result.conclusive and result.selected == "bad"
    assert wrong <= 2


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("plan,cost\na,1\na,2\nb,3\nb,5\n", {}, "name the column that says which alternative"),
        ("plan,cost\na,1\na,\nb,3\n", {"alternative": "plan"}, "line 3, column 'cost': the value is missing"),
        ("plan,cost\na,1\nb,3\n", {"alternative": "plan", "objective": "cots"}, "Did you mean 'cost'"),
        ("plan,rep,cost\na,1,1\na,1,2\nb,1,3\n", {"alternative": "plan", "replication": "rep"}, "line 3.*twice"),
        (
            "plan,rep,cost\na,1,1\na,2,2\nb,3,3\nb,4,1\nc,5,1\n",
            {"alternative": "plan", "replication": "rep"},
            "too few",
        ),
        ("plan,rep,cost\na,1,1\na,2,2\na,Average,1.5\n", {"alternative": "plan"}, "line 4: a row of totals"),
        ("rep,a,b\n1,1,2\n2,3,5\nMean,2,3.5\n", {}, "line 4: a row of totals"),
        ("plan,cost\na,1\nb,3\n", {"alternative": "plan", "detla": 1}, "Did you mean 'delta'"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, text, keys, message):
    (tmp_path / "runs.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        compare(tmp_path / "runs.csv", **keys)


def test_compare_on_the_command_line(tmp_path):
    table_of_runs().to_excel(tmp_path / "runs.xlsx")
    keys = ("alternative=Scenario", "objective=Cost", "replication=Replication", "constraints.Wait.max=8")
    assert "Choose plan 1" in Command(tmp_path, "compare", "runs.xlsx", *keys).finish()
    figures = {path.stem for path in (tmp_path / "outputs/compare_runs/figures").glob("*.png")}
    assert figures == {"constraints"}


def test_a_selection_within_its_tolerance_is_not_called_infeasible():
    def steady(x, rng):
        return {"cost": x, "wait": 10.3 - 5 * x + 0.01 * rng.normal()}

    result = select_best(steady, [0, 1], objective="cost", constraints={"wait": {"max": 10, "tolerance": 1}}, **SURE)
    assert (result.selected, result.alternatives[0].feasibility, result.undecided) == (0, "feasible", [])
    assert "(tolerance 1)" in result.headline()
