"""The guarantee's mathematics against quadrature and simulation, and its error on hard cases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from benchmarks.guarantee import measured
from benchmarks.hard_cases import CASES, clinic_day
from policies.beliefs.runs import Runs
from policies.guarantee.comparisons import look
from policies.guarantee.martingales import HUMP, NORMALS, log_betting, log_student
from policies.guarantee.parameters import TestParameters, goal_of
from policies.guarantee.verdicts import verdicts_on_each
from policies.plain.ocba import Ocba
from policies.race import Race
from policies.setting import Setting
from simulators.gaussian import FixedGaussian, Gaussian
from simulators.generated import MonotoneMeans
from simulators.queue import Queue
from tests.helpers import ROOT, run


def at_most(shares, rate):
    """Within three standard errors of a rate that must not be passed."""
    return np.mean(shares) <= rate + 3 * np.sqrt(rate * (1 - rate) / np.size(shares))


def student(values):
    return log_student(len(values), values.mean(), len(values) * values.var())


@pytest.mark.parametrize(("count", "shift"), [(3, 3.0), (8, 1.5), (40, 0.6), (200, 0.3)])
def test_the_evidence_is_just_under_the_one_sided_mixture_of_noncentral_t_ratios(count, shift):
    values = np.random.default_rng(count).normal(shift, 1, count)
    t = stats.ttest_1samp(values, 0).statistic

    def weighted_ratio(effect):
        prior = HUMP[1] * HUMP[0] * effect**2 * stats.norm.pdf(effect, scale=HUMP[0] ** -0.5)
        prior += sum(weight * stats.norm.pdf(effect, scale=precision**-0.5) for precision, weight in NORMALS)
        return 2 * prior * stats.nct.pdf(t, count - 1, effect * np.sqrt(count)) / stats.t.pdf(t, count - 1)

    centre, width = t / np.sqrt(count), 9 * np.sqrt((1 + t**2 / count) / count)
    exact = integrate.quad(weighted_ratio, max(centre - width, 0), centre + width, points=[0.1, centre])[0]
    assert HUMP[1] + sum(weight for _, weight in NORMALS) == pytest.approx(1)
    assert exact - 1 <= np.exp(student(values)) * (1 + 1e-6)
    assert np.exp(student(values)) <= exact * (1 + 1e-6)


def test_evidence_for_nothing_seldom_reaches_its_threshold_however_often_one_looks():
    rng, looks = np.random.default_rng(0), np.unique(np.geomspace(2, 600, 60).astype(int))
    normal = [max(student(values[:n]) for n in looks) for values in rng.normal(size=(600, 600))]
    lopsided = np.where(rng.random((600, 600)) < 0.1, -0.9, 0.1)
    bounded = [max(log_betting(values[:n], np.zeros(n), 0.0, 0.9) for n in looks) for values in lopsided]
    for found in (normal, bounded):
        assert at_most(np.array(found) >= np.log(10), 0.1)
        assert np.mean(np.array(found) >= np.log(10)) > 0.01


def test_bets_on_a_fair_coin_keep_their_mean_wealth():
    outcomes = np.array([[run >> place & 1 for place in range(8)] for run in range(256)], float)
    assert np.mean([np.exp(log_betting(each, np.full(8, 0.7), 0.2, 0.7)) for each in outcomes]) == pytest.approx(1)


def told(table):
    runs = Runs(1, len(table))
    for system, values in enumerate(table):
        runs.add(np.full((1, len(values)), system), np.array([values], float))
    return runs


def judged(table, selected, baseline=-1, **keys):
    runs, setting, members = told(table), Setting(1, len(table), 1000, **keys), np.array([selected])
    comparisons = look(runs, setting, members)
    found = verdicts_on_each(
        runs.samples, goal_of(setting), TestParameters.of(setting), members, comparisons.whole["has_floor"][0], baseline
    )
    return comparisons.whole["confidence"][0], found


@given(st.integers(0, 10**6), st.floats(0.001, 1000), st.floats(-1e6, 1e6), st.booleans())
def test_gap_and_confidence_agree_and_follow_the_units(seed, scale, shift, paired):
    rng = np.random.default_rng(seed)
    table = [rng.normal(mean, 1, count) for mean, count in zip((0.5, 0.3, -1), (90, 70, 12), strict=True)]

    gap = judged(table, 0, paired=paired)[1].gap
    assert judged(table, 0, delta=gap * 1.001, paired=paired)[0] >= 0.95
    assert gap == 0 or judged(table, 0, delta=gap * 0.999, paired=paired)[0] < 0.95
    moved = judged([shift + scale * each for each in table], 0, paired=paired)[1].gap
    assert moved == pytest.approx(scale * gap, rel=1e-3, abs=1e-4 * scale)


@pytest.mark.parametrize("draw", [lambda rng, n: rng.normal(size=n), lambda rng, n: rng.exponential(size=n) - 1])
def test_the_gap_the_shortlist_and_the_gain_hold_for_the_leader_of_the_same_runs(draw):
    rng, means, faults = np.random.default_rng(1), np.array([0, 0.05, 0.1, 0.1, 0.2]), []
    for _ in range(500):
        table = [mean + draw(rng, rng.integers(10, 60)) for mean in means]
        leader = int(np.argmax([each.mean() for each in table]))
        found = judged(table, leader, baseline=0, confidence=0.8, rarest=0.3)[1]
        assert np.isfinite([found.gap, found.least_gain if leader else 0]).all()
        is_missed = leader and not found.least_gain <= means[leader] <= found.most_gain
        faults.append([0.2 - means[leader] > found.gap or found.ruled_out[4], is_missed])
    assert all(at_most(each, 0.2) for each in np.transpose(faults))


# Where the rarest twentieth of the runs holds nearly half the mean, the default `rarest` promises nothing.
@pytest.mark.parametrize("name", [name for name in CASES if name != "the same at σ = 1.5, common numbers"])
def test_race_is_seldom_conclusive_and_wrong(name):
    case = CASES[name]()
    found = measured(case, "race", case.budget, 60 if "clinic" in name else 200)
    assert at_most(found["wrong"], 0.05)
    assert found["conclusive"].mean() > 0.5


@pytest.mark.parametrize("policy", ["kg", "ocba"])
@pytest.mark.parametrize(
    "name", [name for name in CASES if any(word in name for word in ("k = 5", "minimised", "penalty", "gains"))]
)
def test_the_guarantee_holds_under_other_policies(name, policy):
    assert at_most(measured(CASES[name](), policy, 1500, 200)["wrong"], 0.05)


def test_the_error_that_is_measured_is_real():
    found = measured(CASES["a loss of 100 in 3% of runs, rarest = 0.01"](), "race", 3000, 200)
    careless = type(case := CASES["a loss of 100 in 3% of runs, rarest = 0.01"]())(**{**vars(case), "rarest": 0.2})
    assert at_most(found["wrong"], 0.05)
    assert not at_most(measured(careless, "race", 3000, 200)["wrong"], 0.05)


@pytest.mark.parametrize(
    ("name", "most"), [("normal, k = 10, steps of 0.25, δ = 0.24", 553), ("the clinic, δ = 20, common numbers", 380)]
)
def test_race_needs_few_observations(name, most):
    used = measured(CASES[name](), "race", 5000, 150)["observations"]
    assert used.mean() < most


@pytest.mark.parametrize("problem", [MonotoneMeans(), Gaussian(alternatives=30)])
def test_race_keeps_up_with_ocba_at_a_fixed_budget(problem):
    behind = run(problem, Race(), [400], 600)["noc"] - run(problem, Ocba(), [400], 600)["noc"]
    assert behind.mean() < 3 * behind.std() / np.sqrt(behind.size)


def test_common_numbers_cut_races_cost_on_the_queue_tenfold():
    apart, common = (
        run(Queue(customers=300, max_capacity=30, common_random_numbers=key), Race(), [600], 60)["oc"]
        for key in (False, True)
    )
    assert common.mean() < apart.mean() / 10


def test_race_finds_the_best_worst_case():
    assert run(FixedGaussian(means=[[0, 9], [2, 2.5], [5, 1]], goal="max"), Race(), [200], 200)["pcs"].mean() > 0.99


def test_the_quick_clinic_is_the_tutorials(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/clinic")
    from clinic import simulate

    class Replayed:
        def __init__(self):
            rng = np.random.default_rng(0)
            self.times = {5: rng.exponential(5, 200), 7: rng.exponential(7, 200), 4: rng.gamma(3, 4, 200)}
            self.next = {key: iter(times) for key, times in self.times.items()}

        def exponential(self, mean):
            return next(self.next[mean])

        def gamma(self, shape, scale):
            return next(self.next[scale])

    waited, _ = clinic_day(2, 3, *Replayed().times.values())
    assert simulate({"nurses": 2, "doctors": 3}, Replayed())["cost"] == pytest.approx(8 * (60 + 270) + 0.4 * waited)
