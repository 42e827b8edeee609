"""What a study says of how sure it is."""

import numpy as np
import pytest

from orchestrator import Result, Study, UserError, compare, select_best


def apart(mean, rng):
    """Noise that common numbers cannot cancel."""
    return mean + np.random.default_rng([rng.integers(2**62), int(1000 * mean)]).normal()


def test_the_nth_run_of_every_alternative_gets_the_same_numbers_and_spawned_streams():
    def draws(**keys):
        seen = {0: [], 1: [], 2: []}

        def simulate(alternative, rng):
            arrivals, services = rng.spawn(2)
            arrivals.random(alternative)
            seen[alternative].append(services.random())
            return seen[alternative][-1] + alternative

        select_best(simulate, [0, 1, 2], 15, check_leaks=False, **keys)
        return seen

    common, independent = draws(), draws(common_random_numbers=False)
    assert common[0] == common[1] == common[2]
    assert len(set(common[0])) == 5
    assert len({*independent[0], *independent[1], *independent[2]}) == 15


def test_the_gain_of_pairing_is_said_and_so_is_its_absence():
    shared = select_best(lambda x, rng: 3 * rng.normal() + apart(x, rng), [0, 0.05], 2000)
    assert shared.pairing_gain == pytest.approx(10, rel=0.25)
    assert "cut the variance of the closest comparison" in repr(shared)
    assert "gained nothing" in repr(select_best(apart, [0, 0.05], 2000))
    assert select_best(apart, [0, 0.05], 200, common_random_numbers=False).pairing_gain is None


def test_a_distant_baseline_is_not_taken_for_the_closest_comparison():
    def simulate(mean, rng):
        return apart(mean, rng) if mean == 50 else 3 * rng.normal() + 0.1 * apart(10 * mean, rng)

    result = select_best(simulate, [50, 0, 0.05], 2000, "min", baseline=50, confidence=0.95, delta=0.5)
    assert result.pairing_gain > 100


def test_alternatives_with_too_few_runs_are_named():
    runs = {"plan": ["a", "a", "b", "c", "c", "d"], "cost": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]}
    assert "at least two. Still short: b, d." in repr(compare(runs, alternative="plan", objective="cost"))


def test_a_model_in_step_is_not_blamed_for_a_small_gain():
    def unequal(spread, rng):
        return spread * rng.normal()

    def loosely_paired(mean, rng):
        return rng.normal() + apart(mean, rng)

    assert select_best(unequal, [1, 50], 200, policy="equal").pairing_gain is None
    texts = [repr(select_best(loosely_paired, [0, 0.05], 20, seed=seed, policy="equal")) for seed in range(200)]
    assert sum("gained nothing" in text for text in texts) <= 200 * 0.05 + 3 * (200 * 0.05 * 0.95) ** 0.5


def test_a_study_that_ends_short_says_what_is_known_and_what_is_needed():
    short = select_best(apart, [0, 0.25, 5], 150, delta=0.1)
    assert (short.conclusive, sorted(short.shortlist)) == (False, ["0", "0.25"])
    assert 0.1 < short.gap < 1.2
    assert short.confidence < 0.95
    for words in ("The budget was too small", "at most", "more observations", "This assumes"):
        assert words in repr(short)
    guesses, needs = zip(
        *(
            (
                150 + (select_best(apart, [0, 0.25, 5], 150, seed=seed, delta=0.1).more_observations or 0),
                select_best(apart, [0, 0.25, 5], 9000, seed=seed, delta=0.1, confidence=0.95).observations,
            )
            for seed in range(15)
        ),
        strict=True,
    )
    assert 0.5 < np.median(guesses) / np.median(needs) < 2


def test_a_clear_lead_is_not_conclusive_before_rare_events_could_have_shown():
    early = select_best(apart, [0, 50], 30)
    assert (early.conclusive, early.gap, early.shortlist) == (False, None, ["0", "50"])
    assert "rare bad one" in repr(early)
    for rarest, runs in ((0.05, 59), (0.2, 14), (0.01, 299)):
        result = select_best(apart, [0, 50], 5000, confidence=0.95, rarest=rarest)
        assert (result.conclusive, result.alternatives[0].observations) == (True, runs)
        assert f"1 run in {round(1 / rarest)} " in result.assumptions


def test_bounds_need_no_other_assumption_and_are_enforced():
    def share(chance, rng):
        return rng.beta(chance, 5)

    result = select_best(share, [1, 20], 500, confidence=0.95, bounds=[0, 1])
    assert result.conclusive
    assert result.observations < 59
    assert "bounds" in result.assumptions
    with pytest.raises(UserError, match=r"outside bounds \[0, 0.5\]"):
        select_best(share, [1, 20], 500, bounds={"value": [0, 0.5]})
    with pytest.raises(UserError, match="unknown output 'cots'"):
        select_best(lambda x, rng: {"cost": x, "wait": x}, [1, 2], 50, objective="cost", bounds={"cots": [0, 5]})


@pytest.mark.parametrize("goal", ["min", "max"])
def test_the_gain_over_a_baseline(goal):
    result = select_best(apart, [0, 1, 2], 400, goal, baseline=1)
    assert result.gain.low < 1 < result.gain.high < result.gain.low + 1.6
    assert "than that of the baseline, 1, with 95% confidence" in repr(result)
    assert "the baseline itself" in repr(select_best(apart, [0, 5], 100, baseline="0"))
    with pytest.raises(UserError, match="unknown alternative '7'"):
        select_best(apart, [0, 5], 100, baseline=7)


@pytest.mark.parametrize("policy", ["race", "kg"])
@pytest.mark.parametrize("simulate", [lambda x, rng: x, lambda x, rng: x + np.random.default_rng(1).normal()])
def test_outputs_that_never_vary_give_no_probability(policy, simulate):
    result = select_best(simulate, [2, 1, 3], 5000, policy=policy, confidence=0.95)
    assert (result.selected, result.ended, result.conclusive) == (1, "constant", False)
    assert result.probability_best is result.confidence is result.opportunity_cost is None
    assert "may ignore rng" in repr(result)
    assert "%" not in " ".join(result.sentences())


@pytest.mark.parametrize(("policy", "confidence"), [("race", None), ("race", 0.95), ("equal", 0.95)])
def test_twins_end_the_study(policy, confidence):
    result = select_best(lambda x, rng: max(x, 1) + rng.normal(), [0, 1, 2], 5000, policy=policy, confidence=confidence)
    assert (result.ended, result.alike, result.conclusive) == ("alike", ["1"], False)
    assert "These are alike: 0, 1" in repr(result)
    assert result.observations < 500


@pytest.mark.parametrize("common", [False, True])
def test_probabilities_are_never_certain_for_want_of_spread(common):
    study = Study(["a", "b", "c"], common_random_numbers=common)
    for run in range(5):
        for alternative, value in (("a", 0), ("b", 0), ("c", run == 2)):
            study.tell(alternative, value)
    assert study.result().probability_best < 0.7


@pytest.mark.parametrize(
    "draw", [lambda rng, size: rng.normal(size=size), lambda rng, size: rng.poisson(2, size) - 2.0]
)
def test_the_posterior_probability_is_not_overconfident_under_common_numbers(draw):
    rng, said, right = np.random.default_rng(0), [], []
    for _ in range(150):
        means, luck, study = rng.normal(0, 0.6, 3), 5 * draw(rng, 30), Study([0, 1, 2], common_random_numbers=True)
        for alternative, count in enumerate((30, 20, 10)):
            for value in means[alternative] + luck[:count] + draw(rng, count):
                study.tell(alternative, value)
        said.append(study.result().probability_best)
        right.append(study.result().selected == means.argmin())
    assert np.mean(said) > 0.6  # on unpaired means it would be under a half
    assert np.mean(right) > np.mean(said) - 3 * np.std(right) / np.sqrt(150)


def test_kns_guarantee_is_given_only_where_it_holds_and_counts_only_where_it_suffices():
    def kn(simulate=apart, alternatives=(0, 3), confidence=None, **entry):
        return select_best(
            simulate, alternatives, 9000, policy={"use": "kn", **entry}, delta=0.5, confidence=confidence
        )

    assert kn().conclusive
    assert "Kim and Nelson" in repr(kn())
    for weaker in (kn(alpha=0.2), kn(confidence=0.99), kn(delta=2)):
        assert (bool(weaker.guarantee), weaker.conclusive) == (True, False)
    for doubt in ({"rarest": 0.05}, {"bounds": [-50, 50]}):
        assert not select_best(apart, (0, 3), 9000, policy="kn", delta=0.5, **doubt).conclusive
    assert kn(lambda x, rng: rng.random() < x, [0.1, 0.9]).guarantee is None
    assert kn(selection={"use": "risk_averse", "alpha": 1}).guarantee is None


def test_by_hand_it_stops_at_the_confidence_and_keeps_its_keys(tmp_path):
    rng, study = np.random.default_rng(0), Study([0, 1, 2], confidence=0.9, rarest=0.1, baseline=2)
    for alternative in iter(study.ask, None):
        assert not study._told or not study.result().conclusive
        study.tell(alternative, alternative + rng.normal())
    result = study.result()
    assert (result.ended, result.selected, result.target, result.gain.baseline) == ("confidence", 0, 0.9, "2")
    study.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json").result() == result


def test_race_by_hand_has_something_to_give_however_much_is_under_way():
    study, rng = Study([0, 1, 2], budget=150), np.random.default_rng(0)
    for _ in range(6):
        for alternative in [study.ask() for _ in range(25)]:
            study.tell(alternative, alternative + rng.normal())
    assert (study.ask(), study.result().selected, study.result().observations) == (None, 0, 150)


def test_the_stored_result_is_the_whole_result(tmp_path):
    result = select_best(apart, [0, 1], 200, baseline=1, output=tmp_path)
    assert Result.load(tmp_path / "result.json").to_json() == result.to_json()
    assert list(result.to_frame()["selected"]) == [True, False]
    assert result.assumptions in (tmp_path / "report.html").read_text()
