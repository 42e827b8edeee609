import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from policies.beliefs.sample import SampleBelief
from policies.plain.kg import KnowledgeGradient
from policies.plain.largest_gain import largest_gain
from policies.setting import Observations, Setting
from tests.helpers import normal_belief
from tests.policies import oracles

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 30))
def test_choices_match_the_formula_step_after_step(seed, size):
    rng = np.random.default_rng(seed)
    belief = normal_belief(rng.normal(size=size), rng.uniform(0.1, 4, size), rng.uniform(0.1, 4, size))
    for _ in range(10):
        (choice,) = KnowledgeGradient().choose(belief, None)
        assert choice == oracles.kg(belief.mean[0], belief.variance[0], belief.noise[0]).argmax()
        belief.update(np.array([[choice]]), rng.normal(size=(1, 1)))


@given(seeds)
def test_unknown_variance_matches_the_student_formula(seed):
    rng = np.random.default_rng(seed)
    systems = np.repeat(np.arange(8), rng.integers(3, 15, 8))
    values = rng.normal(size=8)[systems] + rng.normal(size=len(systems)) * rng.uniform(0.3, 3, 8)[systems]
    belief = SampleBelief(Setting(1, 8, 999), Observations(systems[None], values[None]))

    n, mean = np.bincount(systems), np.array([values[systems == each].mean() for each in range(8)])
    spread = np.sqrt(np.array([values[systems == each].var(ddof=1) for each in range(8)]) / (n * (n + 1)))
    z, law = -np.abs(mean - oracles.best_other(mean)) / spread, stats.t(n - 1)
    expected = spread * ((n - 1 + z**2) / (n - 2) * law.pdf(z) + z * law.cdf(z))
    assert KnowledgeGradient().choose(belief, None)[0] == expected.argmax()


def test_it_still_tells_alternatives_apart_where_the_gains_underflow():
    assert KnowledgeGradient().choose(normal_belief([0, -900, -500], [1, 1, 2], 1), None)[0] == 2


def test_ties_go_to_the_first():
    assert KnowledgeGradient().choose(normal_belief([0, 1, 1, 1], [1, 1, 1, 1], 1), None)[0] == 1


@given(seeds, st.integers(2, 6) | st.integers(2, 150), st.integers(1, 2))
def test_cached_gains_survive_any_pattern_of_updates_and_ties(seed, size, columns):
    rng = np.random.default_rng(seed)
    belief = normal_belief(rng.integers(0, 2, size), rng.integers(0, 3, size), 1)
    for _ in range(30):
        for _ in range(rng.integers(3)):
            belief.update(rng.integers(-1, size, (1, columns)), rng.integers(-2, 3, (1, columns)) * 1.0)
        (choice,), (gain,) = largest_gain(belief, student=False, per_cost=False)
        expected = belief.log_gains()[0]
        assert gain == pytest.approx(expected.max(), rel=1e-12)
        assert expected[choice] == pytest.approx(gain, rel=1e-12)
