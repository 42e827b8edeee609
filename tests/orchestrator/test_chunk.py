from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from orchestrator.errors import RunError
from orchestrator.questions.best import SelectionScorer
from orchestrator.sampling.method import Method
from orchestrator.user.policy import as_policy
from policies.equal import Equal
from policies.plain.kg import KnowledgeGradient
from policies.plain.ocba import Ocba
from policies.policy import Policy
from simulators import Problem, Simulator
from simulators.gaussian import FixedGaussian, Gaussian
from tests.helpers import assert_mean, correlated_belief, run


@pytest.mark.parametrize("goal", ["min", "max"])
def test_pcs_matches_the_closed_form_along_the_curve(goal):
    scores = run(FixedGaussian(means=[0, 0.3], goal=goal), Equal(), [10, 40, 100], 4000)
    for budget, pcs, oc in zip([10, 40, 100], scores["pcs"], scores["oc"], strict=True):
        assert_mean(pcs, stats.norm.cdf(0.3 / np.sqrt(4 / budget)))
        np.testing.assert_allclose(oc, 0.3 * (1 - pcs))


def test_noc_is_equation_14():
    costs = [[1.0, 4.0], [3.0, 2.0]]
    belief = correlated_belief([[0, 0], [-1, -1]], np.zeros((2, 2, 2)), 1)
    scorer = SelectionScorer(FixedGaussian(means=costs, goal="min"), Method(Equal()), -np.array([costs]), [])
    scores = {name: value.item() for name, value in scorer.score(belief).items()}
    assert scores.items() >= {"pcs": 0, "oc": 1, "value": 4, "noc": 1 / np.sqrt(1.5)}.items()


@pytest.mark.parametrize("policy", [KnowledgeGradient(), Ocba()])
def test_a_point_of_a_curve_is_the_end_of_a_shorter_run(policy):
    assert np.array_equal(run(Gaussian(), policy, [60, 90], 50)["oc"][0], run(Gaussian(), policy, [60], 50)["oc"][0])


def test_a_point_inside_a_stage_uses_none_of_that_stage():
    inside, before = (run(Gaussian(), Ocba(step=20), [budget, 200], 50)["oc"][0] for budget in (89, 70))
    assert np.array_equal(inside, before)


@dataclass(frozen=True)
class Answers(Policy):
    answer: object

    def choose(self, belief, rng):
        return self.answer


@pytest.mark.parametrize(("answer", "message"), [(3, "axis=-1"), ([0.5, 1], "whole numbers"), ([0, 10], "0 to 9")])
def test_a_policys_answers_are_checked(answer, message):
    with pytest.raises(RunError, match=message):
        run(Gaussian(), Answers(answer), [5], 2)


@pytest.mark.parametrize(
    ("sample", "truth", "message"),
    [
        (lambda systems: systems.ravel(), [0, 1], r"Faulty.sample must return the shape of systems, \(3, 10\)"),
        (lambda systems: np.where(systems, np.nan, 0), [0, 1], "Faulty.sample returned nan for system 1"),
        (lambda systems: 1 / 0, [0, 1], "(?s)Faulty.sample raised an error.*ZeroDivisionError"),
        (lambda systems: systems, [0, 1, 2], "Faulty.truth must return 2 means"),
    ],
)
def test_a_faulty_batched_simulator_is_named(sample, truth, message):
    class Faulty(Simulator):
        def sample(self, systems, visits):
            return sample(systems)

        def truth(self):
            return truth

    class Mine(Problem):
        labels = ("a", "b")

        def simulator(self, streams):
            return Faulty()

    with pytest.raises(RunError, match=message):
        run(Mine(), Equal(), [12], 3)


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda belief, rng: np.add(belief.mean, 1, out=belief.mean).argmax(axis=-1), "work on a copy"),
        (lambda belief, rng: belief.count.sort(), "work on a copy"),
        (lambda belief, rng: rng.integers(3), r"no integers: make it from uniform\(\*shape\)"),
    ],
)
def test_a_users_policy_cannot_change_the_belief_and_sees_only_its_own_frames(choose, message):
    with pytest.raises(RunError, match=message) as raised:
        run(Gaussian(), as_policy(SimpleNamespace(choose=choose)), [5], 2)
    assert str(raised.value).count('File "') == 1
