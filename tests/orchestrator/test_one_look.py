"""`replications`, and the classical one-look intervals."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.one_look import looked
from orchestrator import Result, Study, UserError, compare, select_best
from policies.guarantee.one_look import dunnett_tail, far_from_normal, intervals
from tests.helpers import Command


def noisy(x, rng, scenario=0):
    return 1.5 * x + scenario + rng.normal(size=4)[x]


@pytest.mark.parametrize("paired", [False, True])
def test_two_alternatives_get_the_one_sided_t_interval(paired):
    rng = np.random.default_rng(0)
    first, second = rng.normal(-0.5, 1, 12), rng.normal(0, 3, 12)
    test = stats.ttest_rel(first, second) if paired else stats.ttest_ind(first, second, equal_var=False)
    ends = test.confidence_interval(0.9)
    low, high = intervals([first, second], paired, 0.95)
    assert ends.low < 0 < ends.high
    assert [*low, *high] == pytest.approx([ends.low, -ends.high, ends.high, -ends.low], rel=1e-5)


@pytest.mark.parametrize("counts", [(400, 400, 400), (300,) * 6, (300, 500, 700, 400)])
def test_the_intervals_are_hsus_from_scipys_dunnett(counts):
    """SciPy pools the variances, so they are made equal here."""
    rng = np.random.default_rng(1)
    runs = [stats.zscore(rng.normal(size=count), ddof=1) + rng.normal(0, 0.1) for count in counts]
    lead = np.zeros((len(runs), len(runs)))
    for best in range(len(runs)):
        found = stats.dunnett(
            *runs[:best], *runs[best + 1 :], control=runs[best], alternative="greater", random_state=0
        )
        lead[best] = np.insert(-found.confidence_interval(0.95).low, best, np.inf)
    high = np.maximum(lead.min(axis=1), 0)
    low = [-max([0, *(lead[j, i] for j in np.flatnonzero(high) if j != i)]) for i in range(len(runs))]
    assert np.array(intervals(runs, False, 0.95)) == pytest.approx(np.array([low, high]), abs=0.002)


@pytest.mark.parametrize(("correlation", "comparisons"), [(0.0, 5), (0.5, 3), (0.9, 8)])
def test_the_tail_is_that_of_the_multivariate_normal(correlation, comparisons):
    point = stats.norm.isf(dunnett_tail(np.array([correlation]), comparisons, 0.1)[0])
    covariance = correlation + (1 - correlation) * np.eye(comparisons)
    assert stats.multivariate_normal(cov=covariance, seed=0).cdf([point] * comparisons) == pytest.approx(0.9, abs=2e-4)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("runs", [4, 10, 30])
@pytest.mark.parametrize("spreads", [[1, 1, 1, 1], [0.2, 1, 5, 1, 1, 3], [4, 1, 1]])
def test_the_intervals_hold_together_where_that_is_hardest(spreads, runs, paired):
    rng, repeats = np.random.default_rng(2), 500
    means, misses = 0.001 * (np.arange(len(spreads)) == 0), 0
    better = [mean - np.delete(means, at).max() for at, mean in enumerate(means)]
    for _ in range(repeats):
        table = rng.normal(means, spreads, (runs, len(means))) + paired * rng.exponential(9, (runs, 1))
        low, high = intervals(list(table.T), paired, 0.95)
        misses += not ((low <= better) & (better <= high)).all()
    assert abs(misses / repeats - 0.05) < 3 * np.sqrt(0.05 * 0.95 / repeats)


@given(st.integers(0, 10**6), st.floats(0.001, 1000), st.floats(-1e4, 1e4), st.booleans())
def test_the_intervals_follow_the_units_and_the_order(seed, scale, shift, paired):
    table = np.random.default_rng(seed).normal([[0], [1], [0.5]], 1, (3, 8))
    found = np.array(intervals(list(table), paired, 0.9))
    moved = np.array(intervals(list(shift + scale * table[::-1]), paired, 0.9))
    assert moved[:, ::-1] == pytest.approx(scale * found, abs=1e-5 * scale)


@pytest.mark.parametrize("paired", [False, True])
def test_normal_runs_are_seldom_doubted_and_others_mostly(paired):
    rng = np.random.default_rng(3)

    def doubted(draw):
        return np.mean([far_from_normal(list(draw((4, 20))), paired).any() for _ in range(200)])

    assert doubted(rng.standard_normal) < 0.01 + 3 * np.sqrt(0.01 / 200)
    assert doubted(lambda shape: rng.lognormal(0, 1.5, shape)) > 0.8
    assert doubted(lambda shape: 1.0 * (rng.random(shape) < 0.1)) > 0.95


def test_the_winner_is_named_as_often_as_by_the_textbook():
    assert looked("normal", 20, False, 150)["name the winner"] > 0.72 - 3 * np.sqrt(0.72 * 0.28 / 150)


@pytest.mark.parametrize("noise", ["exponential", "counts"])
def test_skewed_and_discrete_runs_seldom_miss_without_a_warning(noise):
    found = looked(noise, 20, False, 100)
    assert found["warned"] > 0.8
    assert found["miss unwarned"] <= 0.05


@pytest.mark.parametrize(("goal", "best"), [("min", "0"), ("max", "3")])
def test_replications_run_each_alternative_equally_and_give_both_answers(goal, best, tmp_path):
    result = select_best(noisy, range(4), goal=goal, replications=30, output=tmp_path)
    assert [each.observations for each in result.alternatives] == [30] * 4
    assert (result.conclusive, result.warnings, result.mcb[best][0]) == (False, [], 0)
    assert all(high == 0 for label, (_, high) in result.mcb.items() if label != best)
    for text in (repr(result), (tmp_path / "report.html").read_text()):
        assert f"one-look answer (multiple comparisons with the best), at 95%: {best} is the best" in text
        assert "roughly normal outputs" in text
    assert Result.load(tmp_path / "result.json").mcb == result.mcb


@pytest.mark.parametrize("top", [1, 2])
def test_the_intervals_never_come_without_their_warning(top):
    result = select_best(lambda x, rng: rng.lognormal(x, 2, size=4)[x], range(4), replications=30, top=top)
    assert result.mcb
    assert "far from normal" in result.warnings[0]


def test_a_confidence_sets_the_level_and_stops_nothing():
    usual, surer = (select_best(noisy, range(4), replications=150, confidence=level) for level in (0.95, 0.99))
    assert (usual.observations, usual.conclusive) == (600, True)
    assert surer.mcb["0"][1] > usual.mcb["0"][1]


def test_only_runs_that_were_placed_blindly_have_the_intervals():
    assert select_best(noisy, range(4), 80, policy="equal").mcb == select_best(noisy, range(4), replications=20).mcb
    assert select_best(noisy, range(4), 80).mcb is None
    assert select_best(noisy, range(4), 900, policy="equal", confidence=0.95).mcb is None
    robust = select_best(noisy, range(4), replications=6, scenarios=[0, 1])
    assert (robust.observations, robust.mcb) == (48, None)
    study = Study.from_table({"a": [1, 2, 3, 2, 1], "b": [2, 4, 3, 5, 3]})
    assert study.result().mcb
    study.tell(study.ask(), 2)
    assert study.result().mcb is None


def test_a_risk_set_gets_its_share_on_top():
    data = np.random.default_rng(0).exponential(size=30)
    result = select_best(lambda x, rng, _: x + rng.normal(), range(3), replications=100, inputs={"demand": data})
    assert [each.observations for each in result.alternatives] == [100] * 3
    assert 400 < result.risk.observations <= 450


def test_compare_takes_the_first_so_many_runs():
    table = dict(zip("ab", np.random.default_rng(0).normal([[0], [1]], 1, (2, 30)), strict=True))
    assert compare(table, replications=10).mcb == compare({name: own[:10] for name, own in table.items()}).mcb
    for given_, message in ((31, "a has 30 runs"), (1, "at least 2"), ("run", "is replication=")):
        with pytest.raises(UserError, match=message):
            compare(table, replications=given_)
    for rounded in (table, {name: own > 0.5 for name, own in table.items()}):
        with pytest.raises(UserError, match="sorted by value"):
            compare({name: np.sort(1.0 * own) for name, own in rounded.items()}, replications=10)
    finished = pd.DataFrame(table).rename_axis("run").reset_index().melt("run").sort_values("value")
    assert compare(finished, "variable", replications=10).mcb == compare(table, replications=10).mcb


def test_twins_do_not_rule_each_other_out():
    result = select_best(lambda x, rng: rng.normal(size=3)[[0, 0, 2][x]] + 5 * (x == 2), range(3), replications=20)
    assert "which is one of: 0, 1." in repr(result)


def test_perfect_pairing_is_not_doubted():
    result = select_best(lambda x, rng: x + rng.normal(), range(3), replications=10)
    assert result.mcb["0"] == pytest.approx((0, 1))
    assert not result.warnings


@pytest.mark.parametrize(("rivals", "runs"), [(9, 2), (9, 3), (29, 3), (29, 5)])
def test_the_intervals_hold_where_rivals_have_very_few_runs(rivals, runs):
    rng, repeats = np.random.default_rng(4), 300
    found = [
        intervals([rng.normal(0.001, 1, 30), *rng.normal(size=(rivals, runs))], False, 0.95) for _ in range(repeats)
    ]
    assert np.mean([high[0] == 0 for _, high in found]) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / repeats)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"budget": 50}, "in place of a budget"), ({"policy": "kg"}, "in place of a policy"), ({"replications": 1}, "2")],
)
def test_replications_that_cannot_be_are_refused(keys, message):
    with pytest.raises(UserError, match=message):
        select_best(noisy, range(4), **{"replications": 10, **keys})


def test_replications_on_the_command_line_replace_the_files_budget(tmp_path):
    (tmp_path / "conf/study").mkdir(parents=True)
    (tmp_path / "conf/study/few.yaml").write_text("budget: 500\npolicy: kg\nproblem: {use: slippage, alternatives: 3}")
    text = Command(tmp_path, "+study=few", "replications=12", "tracking.enabled=false", "report=false").finish()
    result = json.loads((tmp_path / "outputs/few/result.json").read_text())
    assert (result["observations"], len(result["mcb"])) == (36, 3)
    assert "one-look answer" in text
