"""The shapes that a model's outputs come in, and the values that they may lack."""

import datetime
import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from orchestrator import Result, SimulatorError, Study, UserError, select_best
from orchestrator.sampling.observe import observe
from orchestrator.user.calling.outputs import CallFailed, as_observation
from simulators.problem import MultiOutputSimulator
from tests.helpers import rows

HOLES = [math.nan, math.inf, -math.inf, 1e200, None, pd.NA, pd.NaT, np.float32("nan"), np.ma.masked, Decimal("NaN")]
HOLES += [np.timedelta64("NaT", "s"), "n/a", [1, 2], "absent"]


def with_holes(hole):
    def model(x, rng):
        wait = rng.exponential(x)
        return {"wait": wait} | ({"long": wait} if wait > 1 else {} if str(hole) == "absent" else {"long": hole})

    return model


@pytest.mark.parametrize("hole", HOLES, ids=str)
def test_a_hole_matters_only_in_an_output_that_is_used(hole):
    whole = select_best(lambda x, rng: rng.exponential(x), [1, 2], replications=40)
    for on_failure in ("stop", "retry", "drop"):
        result = select_best(with_holes(hole), [1, 2], replications=40, objective="wait", on_failure=on_failure)
        assert [each.mean for each in result.alternatives] == [each.mean for each in whole.alternatives]
        assert not result.failures
        assert "'long' in" in str(result)
        assert 1.5 < result.alternatives[0].outputs["long"].mean < 2.6  # 2, for want of memory
    for seed in range(4):
        with pytest.raises((SimulatorError, UserError), match="long"):
            select_best(with_holes(hole), [1, 2], 40, seed=seed, objective="wait", constraints={"long": {"max": 9}})


def test_stored_runs_with_holes_serve_later_questions(tmp_path, capfd, no_report):
    def study(**keys):
        return select_best(with_holes(math.nan), [1, 2], replications=30, output=tmp_path, **keys)

    first = study(objective="wait")
    table = rows(tmp_path / "observations.csv")
    assert all((float(row["wait"]) > 1) == (row["long"] not in ("", "nan")) for row in table)
    assert Result.load(tmp_path / "result.json").notes == first.notes
    with pytest.raises(SimulatorError, match="returned nan for 'long'"):
        study(objective="long")
    assert study(objective="long", on_failure="retry").failures
    again = study(objective="wait")
    assert (again.alternatives, again.failures) == (first.alternatives, {})
    assert "repeatable" not in capfd.readouterr().err


def test_runs_that_were_retried_for_another_question_do_not_bias_this_one(tmp_path, no_report):
    keys = {"replications": 30, "on_failure": "retry"}
    assert select_best(with_holes(math.nan), [1, 2], objective="long", output=tmp_path, **keys).failures
    fresh = select_best(with_holes(math.nan), [1, 2], objective="wait", **keys)
    for _ in range(2):
        result = select_best(with_holes(math.nan), [1, 2], objective="wait", output=tmp_path, **keys)
        assert ([each.mean for each in result.alternatives], result.failures) == (
            [each.mean for each in fresh.alternatives],
            {},
        )


def test_an_output_that_never_has_a_value_gets_a_report(tmp_path):
    result = select_best(lambda x, rng: {"a": x + rng.normal(), "b": None}, [1, 5], 40, objective="a", output=tmp_path)
    assert result.alternatives[0].outputs["b"].mean is None
    assert "&#39;b&#39; in 40" in (tmp_path / "report.html").read_text()


@dataclass
class Row:
    cost: float
    scenario: str = "base"


@pytest.mark.parametrize(
    "given",
    [
        pd.DataFrame({"cost": [2.5]}),
        pd.DataFrame({"scenario": ["base"], "cost": [2.5], "by": ["team 1"]}, index=[9]),
        pd.Series({"cost": 2.5, "scenario": "base"}),
        Row(2.5),
        {"cost": datetime.timedelta(seconds=2.5)},
        {"cost": pd.Timedelta("2500ms")},
        {"cost": np.timedelta64(2500, "ms")},
        pd.DataFrame({"cost": pd.to_timedelta([2.5], unit="s")}),
    ],
)
def test_shapes(given):
    assert as_observation(given) == as_observation(given, ["cost"]) == {"cost": 2.5}


@pytest.mark.parametrize("cost", ["2.5", "$2.50", datetime.date(2024, 1, 1), [2.5, 3], None, math.nan])
def test_a_number_beside_what_may_be_the_objective_is_not_taken_for_it(cost):
    with pytest.raises(UserError, match="name the one to judge by"):
        select_best(lambda x, rng: {"cost": cost, "served": x}, [1, 2], 20)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame({"cost": [1, 2]}), r"2 rows.*iloc\[-1\]"),
        ((1.0, 2.0), "several by name"),
        (None, "several by name"),
        ({"scenario": "base"}, "'base' for 'scenario'"),
        ({"cost": math.inf, "scenario": "base"}, "inf for 'cost'"),
        (np.timedelta64(1, "M"), "finite number"),
    ],
)
def test_other_shapes_are_refused(given, message):
    with pytest.raises(CallFailed, match=message):
        as_observation(given)


def test_a_wrong_shape_names_the_line():
    with pytest.raises(SimulatorError, match=r'test_outputs.py", line \d+'):
        select_best(lambda x, rng: (x, x), [1, 2], 20)


def test_the_unit_of_a_duration_is_said(tmp_path, no_report):
    for _ in range(2):  # the second time from the journal alone
        result = select_best(lambda x, rng: datetime.timedelta(minutes=x), [1, 2], replications=3, output=tmp_path)
        assert result.alternatives[0].mean == 60
        assert "counted in seconds" in str(result)


def test_ask_and_tell_takes_the_same(tmp_path):
    study = Study(["oak", "pine"], objective="time")
    asks = [study.ask_numbered() for _ in range(8)]
    for wood, number in asks[:1] + asks[3:]:
        other = math.nan if number == 1 else number
        study.tell(wood, {"time": datetime.timedelta(minutes=len(wood) + number), "other": other, "by": "me"}, number)
    with pytest.raises(UserError, match="finite"):
        study.tell("oak", {"time": math.nan, "other": 1})
    study.save(tmp_path / "study.json")
    for each in (loaded := Study.load(tmp_path / "study.json"), study):
        for wood, number in asks[1:3]:
            each.tell(wood, {"time": 60.0 * (len(wood) + number)}, number)
    assert loaded.result() == study.result()
    assert study.result().alternatives[0].outputs["other"].mean == 3.5
    assert "'time' is a duration" in str(loaded.result())


def test_a_batched_simulator_may_have_holes_too():
    class Batched(MultiOutputSimulator):
        def sample_outputs(self, systems, visits):
            return {"a": systems * 1.0, "b": np.where(systems, np.inf, 1.0)}

        def truths(self):
            return {}

    systems = np.array([[0, 1]])
    np.testing.assert_array_equal(observe(Batched(), systems, systems, ["a"])["b"], [[1, np.nan]])
    with pytest.raises(SimulatorError, match="inf for system 1"):
        observe(Batched(), systems, systems, ["b"])
