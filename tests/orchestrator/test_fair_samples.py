"""Results that come in any order, and tables with holes."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator import Study, UserError, compare

RUNS = np.random.default_rng(0).normal([10, 10.6], 1, (80, 2))
PAIRED = RUNS + np.random.default_rng(1).normal(0, 30, (80, 1))


def all_asked(**keys):
    study = Study([0, 1], budget=160, **keys)
    return study, [study.ask_numbered() for _ in range(160)]


def statements(study):
    result = study.result()
    return result.selected, result.confidence, result.gap, result.shortlist


@settings(max_examples=10, deadline=None)
@given(st.permutations(range(160)), st.booleans())
def test_the_order_of_results_does_not_matter(order, numbered):
    (first, asks), (second, _) = (all_asked(common_random_numbers=numbered) for _ in range(2))
    table = PAIRED if numbered else RUNS
    for study, told in ((first, asks), (second, [asks[at] for at in order])):
        for x, number in told:
            study.tell(x, table[number - 1, x], number if numbered else None)
    assert statements(first) == statements(second)
    assert first.result().conclusive


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("interleaved", [False, True])
def test_the_quickest_results_of_a_wave_guarantee_nothing(common, interleaved, tmp_path):
    study, _ = all_asked(common_random_numbers=common, bounds=[0, 20])
    told = [(value, x) for row in np.sort(RUNS, axis=0) for x, value in enumerate(row)]
    told = told if interleaved else sorted(told)
    for value, x in told[:150]:
        study.tell(x, value)
    early = study.result()
    assert (early.conclusive, early.confidence, early.gap, early.mcb) == (False, None, None, None)
    assert "still under way" in early.warnings[0]
    study.save(tmp_path / "study.json")
    loaded = Study.load(tmp_path / "study.json")
    assert loaded.result() == early
    for value, x in told[150:]:
        study.tell(x, value), loaded.tell(x, value)
    study.save(tmp_path / "study.json")
    assert study.result() == loaded.result() == Study.load(tmp_path / "study.json").result()
    assert study.result().gap is not None
    assert ("not paired" in repr(study.result())) == common


def test_results_in_the_order_asked_keep_their_pairing():
    study, asks = all_asked(common_random_numbers=True)
    for x, number in asks:
        study.tell(x, PAIRED[number - 1, x])
    assert study.result().conclusive
    assert study.result().pairing_gain > 100


def test_a_numbered_result_waits_for_those_before_it(tmp_path):
    study = Study(["a", "b"])
    assert [study.ask_numbered() for _ in range(5)] == [("a", 1), ("b", 1), ("a", 2), ("b", 2), ("a", 3)]
    study.tell("a", 3.0, 3), study.tell("b", 9.0, 1)
    study.cancel("a", 2)
    study.save(tmp_path / "study.json")
    study = Study.load(tmp_path / "study.json")
    assert study.result().observations == 1
    assert "Not yet counted: 1 result" in repr(study.result())
    assert "1 ask never came off" in study.result().warnings[0]
    for number in (3, 4, 0, 1.5, "1", True):
        with pytest.raises(UserError, match="not under way"):
            study.tell("a", 1.0, number)
    assert study.ask_numbered() == ("a", 2)
    study.cancel("a", 2)
    study.tell("a", 2.0, 2), study.tell("a", 1.0, 1)
    assert (study.result().alternatives[0].observations, study.result().alternatives[0].mean) == (3, 2)
    assert study.ask_numbered() == ("b", 3)


def test_a_refused_result_leaves_the_study_unchanged():
    study, _ = all_asked(bounds=[0, 1])
    study.tell(0, 0.5)
    before = study.result()
    for number in (None, 5):
        with pytest.raises(UserError, match="outside bounds"):
            study.tell(1, 7.0, number)
    assert study.result() == before


def test_a_slow_job_that_is_still_out_holds_back_the_guarantee():
    """With one alternative, nothing shows that its results have overtaken each other."""
    study = Study(["a"], objective="cost", constraints={"wait": {"max": 4}}, confidence=0.95)
    slow, rng = study.ask(), np.random.default_rng(0)
    while (x := study.ask()) is not None:
        study.tell(x, {"cost": 1, "wait": rng.normal(2, 0.3)})
    assert not study.result().conclusive
    study.tell(slow, {"cost": 1, "wait": 200})
    assert not study.result().conclusive


@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_policys_own_guarantee_needs_results_in_order(is_sorted):
    study, rng = Study([0, 1], "kn", delta=0.5, budget=3000, first_stage=20), np.random.default_rng(0)
    while told := [(rng.normal(3 * x, 2), x) for _ in range(40) if (x := study.ask()) is not None]:
        for value, x in sorted(told) if is_sorted else told:
            study.tell(x, value)
    assert (study.result().guarantee is None) == is_sorted


def long_table(numbers, name="run"):
    frame = pd.DataFrame({name: np.repeat(numbers, 2), "plan": ["a", "b"] * 80, "cost": RUNS.ravel()})
    return frame, (frame["plan"] == "b") & (frame["cost"] > 11.8)


NUMBERS = {
    "from 1": np.arange(1, 81),
    "by tens": np.arange(0, 800, 10),
    "seeds": np.random.default_rng(0).integers(2**31, size=80),
    "names": [f"day {number}" for number in range(80)],
}


@pytest.mark.parametrize("replication", [None, "run"])
@pytest.mark.parametrize("numbers", NUMBERS)
def test_a_run_that_is_missing_by_its_number_is_a_hole(numbers, replication):
    frame, is_lost = long_table(NUMBERS[numbers])
    result = compare(frame[~is_lost], "plan", "cost", replication=replication)
    assert (result.conclusive, result.confidence, result.mcb, result.shortlist) == (False, None, None, ["a", "b"])
    assert f"{is_lost.sum()} of b." in result.warnings[0]
    shorter = compare(frame[(frame["plan"] == "a") | (frame.index < 140)], "plan", "cost", replication=replication)
    assert (shorter.conclusive, shorter.warnings) == (True, [])
    assert "no run was left out" in repr(shorter)


def test_runs_that_all_alternatives_lack_are_holes():
    frame, _ = long_table(NUMBERS["from 1"])
    assert "2 of a; 2 of b" in compare(frame[~frame["run"].isin([7, 30])], "plan", replication="run").warnings[0]


def test_numbers_that_run_on_through_the_table_show_holes_too():
    frame, is_lost = long_table(NUMBERS["from 1"])
    frame["run"] = range(160)
    assert compare(frame, "plan").conclusive
    assert compare(frame[~is_lost], "plan").confidence is None


@pytest.mark.parametrize("kept", [0.1, 0.3, 0.5, 0.9])
@pytest.mark.parametrize("numbers", [np.arange(160), np.arange(160).reshape(2, 80).T.ravel()], ids=["turns", "blocks"])
def test_such_numbers_show_holes_however_many_runs_are_lost(numbers, kept):
    frame = long_table(NUMBERS["from 1"])[0].assign(run=numbers)
    is_lost = (frame["plan"] == "b") & (frame["cost"] > np.quantile(RUNS[:, 1], kept))
    result = compare(frame[~is_lost].reset_index(drop=True), "plan")
    assert result.confidence is None
    assert re.search(r"runs are missing: \d+ of b\.", result.warnings[0])


@pytest.mark.parametrize("name", ["replicate", "sim", "Wiederholung"])
def test_a_column_that_counts_the_runs_shows_holes_whatever_it_is_called(name):
    frame, is_lost = long_table(NUMBERS["from 1"], name)
    assert compare(frame[~is_lost].reset_index(drop=True), "plan", "cost").confidence is None


def test_names_that_end_in_a_count_show_holes_and_the_warning_names_their_column():
    frame, is_lost = long_table(NUMBERS["from 1"])
    frame["run"] = frame["plan"] + frame["run"].map("-{:03d}".format)
    assert compare(frame, "plan").conclusive
    (warning,) = compare(frame[~is_lost].reset_index(drop=True), "plan").warnings
    assert warning.startswith(f"By its column 'run', the table has holes, where runs are missing: {is_lost.sum()} of b")


def test_an_objective_of_whole_numbers_is_not_taken_to_count_the_runs():
    served = [1, 2, 3, 4, 5, 6, 8, 9, 3, 4, 5, 6, 7, 9, 10, 11]
    assert compare({"plan": ["a"] * 8 + ["b"] * 8, "served": served}, "plan", "served").mcb


def test_taking_the_first_runs_does_not_hide_that_a_series_was_shorter():
    assert "no run was left out" in repr(compare({"a": RUNS[:, 0], "b": RUNS[:60, 1]}, replications=50))


@pytest.mark.parametrize(
    "keys", [{}, {"replications": 200}, {"constraints": {"cost": {"max": 9.7}}}, {"bounds": [3, 15]}]
)
def test_a_lead_that_lost_rows_could_explain_gets_no_guarantee(keys):
    def compared(lead, **more):
        first, second = np.random.default_rng(0).normal([[10], [10 - lead]], 1, (2, 400))
        second = second[second < 10.3 - lead]
        table = {"plan": ["a"] * 400 + ["b"] * len(second), "cost": [*first, *second]}
        return compare(table, "plan", "cost", **keys, **more)

    assert compared(0).confidence is None
    assert "fewer runs of b" in compared(0).warnings[0]
    assert compared(0, missing_at_random=True).conclusive
    assert compared(2).conclusive


@pytest.mark.parametrize(
    ("numbers", "is_accounted_for"),
    [([*range(400), *range(300)], True), (range(700), False), (np.random.default_rng(0).choice(2**31, 700), False)],
    ids=["each from the start", "through the table", "seeds"],
)
def test_only_a_count_of_each_alternatives_runs_shows_that_none_was_lost(numbers, is_accounted_for):
    rng = np.random.default_rng(0)
    table = {"plan": ["a"] * 400 + ["b"] * 300, "cost": [*rng.normal(0.5, 1, 400), *rng.normal(0, 1, 300)]}
    assert compare(table | {"run": numbers}, "plan", "cost").conclusive == is_accounted_for


@pytest.mark.parametrize("kind", ["noisier", "skewed", "coins", "at a limit"])
def test_rows_that_were_left_out_for_being_bad_seldom_make_a_wrong_conclusion(kind):
    def is_wrong(rng):
        draws = {
            "noisier": (rng.normal(0, 1, 300), rng.normal(0.05, 3, 300)),
            "skewed": (rng.lognormal(0, 1, 300), rng.lognormal(0.05, 1, 300)),
            "coins": (rng.binomial(1, 0.2, 300), rng.binomial(1, 0.22, 300)),
            "at a limit": (rng.normal(-3, 1, 300), rng.normal(0.02, 1, 300)),
        }
        first, second = draws[kind]
        table = pd.DataFrame({"plan": ["a"] * 300 + ["b"] * 250, "y": [*first, *np.sort(second)[:250]]})
        keys = {"objective": "price", "constraints": {"y": {"max": 0}}} if kind == "at a limit" else {"objective": "y"}
        result = compare(table.assign(price=3 + (table["plan"] == "a")), "plan", **keys)
        return result.conclusive and result.selected == "b"

    assert sum(is_wrong(np.random.default_rng(seed)) for seed in range(40)) <= 40 * 0.05 + 2 * (40 * 0.05 * 0.95) ** 0.5


def test_an_alternative_with_no_value_at_all_is_named():
    frame, _ = long_table(NUMBERS["from 1"])
    frame.loc[frame["plan"] == "b", "cost"] = np.nan
    with pytest.raises(UserError, match="no run of b has a value"):
        compare(frame, "plan", missing_at_random=True)
    with pytest.raises(UserError, match="column 'b' has no value"):
        compare({"a": RUNS[:, 0], "b": [], "c": RUNS[:, 1]})


def test_rows_that_pandas_has_dropped_are_holes_and_a_dropped_alternative_is_none(tmp_path):
    wide = pd.DataFrame({"a": RUNS[:, 0], "b": np.where(RUNS[:, 1] > 11.8, np.nan, RUNS[:, 1])}).dropna()
    wide.to_csv(tmp_path / "runs.csv")
    assert compare(wide).confidence is compare(tmp_path / "runs.csv").confidence is None
    frame, is_lost = long_table(NUMBERS["from 1"])
    assert compare(frame[~is_lost].drop(columns="run"), "plan").confidence is None
    three = pd.concat([frame, frame[::2].assign(plan="c")]).drop(columns="run")
    for rows in (three, three.sample(frac=1, random_state=0)):
        assert compare(rows.reset_index(drop=True).query("plan != 'c'"), "plan").conclusive


def test_a_blank_in_the_row_of_a_run_is_refused_unless_it_is_vouched_for():
    frame, is_lost = long_table(NUMBERS["from 1"])
    frame.loc[is_lost, "cost"] = np.nan
    with pytest.raises(UserError, match=r"line \d+, column 'cost': the value is missing.*missing_at_random"):
        compare(frame, "plan")
    assert compare(frame, "plan", missing_at_random=True).observations == 160 - is_lost.sum()


def test_complete_runs_have_no_holes_however_they_are_numbered():
    frame, _ = long_table(NUMBERS["from 1"])
    jobs = np.cumsum(np.random.default_rng(0).choice([1, 1, 1, 2], 160))
    assert compare(frame.assign(job_id=jobs), "plan", "cost", replication="run").conclusive
    assert compare(frame.assign(run=frame["run"] + 9 * (frame["plan"] == "b")), "plan").conclusive
    assert compare(frame.drop(index=151), "plan", replications=70).conclusive


def test_a_second_series_of_numbers_is_no_hole():
    assert compare(long_table([*range(40), *range(1000, 1040)])[0], "plan", replication="run").conclusive


@pytest.mark.parametrize("blank", ["", "NA", "nan"])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_blank_cell_is_a_hole_unless_it_ends_an_unsorted_column(blank, is_sorted, tmp_path):
    table = np.sort(RUNS, axis=0) if is_sorted else RUNS
    frame = pd.DataFrame({"a": table[:, 0], "b": np.where(table[:, 1] > 11.8, np.nan, table[:, 1])})
    frame.to_csv(tmp_path / "runs.csv", index=False, na_rep=blank)
    result = compare(tmp_path / "runs.csv")
    assert result.confidence is None
    assert "missing_at_random" in result.warnings[0]
    vouched = compare(tmp_path / "runs.csv", missing_at_random=True)
    assert vouched.confidence is not None
    assert "missing by pure chance" in repr(vouched)
    Study.from_table(frame).save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json").result().warnings == result.warnings


def test_a_row_of_blanks_is_a_hole_and_double_spacing_is_none(tmp_path):
    lines = ["a,b", *(f"{first},{second}" for first, second in RUNS)]
    (tmp_path / "spaced.csv").write_text("\n\n".join(lines))
    (tmp_path / "blank.csv").write_text("\n".join([*lines[:9], ",", *lines[9:]]))
    assert compare(tmp_path / "spaced.csv").conclusive
    assert compare(tmp_path / "blank.csv").confidence is None


def test_unpaired_rows_may_stand_in_any_order():
    frame = long_table(NUMBERS["from 1"])[0].drop(columns="run")
    found = [compare(each, "plan") for each in (frame, frame.sort_values(["plan", "cost"]))]
    assert found[0].confidence == found[1].confidence > 0.95


def test_no_shuffle_of_unpaired_runs_gives_more_evidence_than_their_means_and_variances():
    """So a table that is shuffled afresh at each length gets no further chance."""
    levels = []
    for seed in range(20):
        study = Study([0, 1])
        for x, values in enumerate(np.random.default_rng(seed).permuted(RUNS, axis=0).T):
            for value in values:
                study.tell(x, value)
        levels.append(study.result().confidence)
    assert np.isclose(levels, max(levels), rtol=0, atol=1e-9).sum() >= 5
