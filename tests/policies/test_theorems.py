"""What the papers prove."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from orchestrator.sampling.method import Method
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.plain.correlated_kg import CorrelatedKG
from policies.plain.kg import KnowledgeGradient
from policies.plain.rkg import RobustKG
from simulators.gaussian import Gaussian
from tests.helpers import correlated_belief, normal_belief, run

seeds, positive = st.integers(0, 10**6), st.floats(0.01, 100)


def decisions(policy, belief, truth, errors):
    """The policy's choices over as many steps as there are errors."""
    made = []
    for error in errors:
        made.append(int(policy.choose(belief, None)[0]))
        belief.update(np.array([made[-1:]]), np.array([[truth[made[-1]] + error]]))
    return made


def random_case(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=6), rng.uniform(0.1, 3, 6), rng.uniform(0.1, 3, 6), rng.normal(size=6), rng.normal(size=40)


@given(st.floats(-100, 100), positive, positive, positive)
def test_with_two_alternatives_kg_samples_the_larger_variance(gap, first, second, noise):
    assume(abs(first - second) > 1e-6)
    assert KnowledgeGradient().choose(normal_belief([0, gap], [first, second], noise), None)[0] == (second > first)


@given(seeds)
def test_rkg_at_alpha_0_and_correlated_kg_on_a_diagonal_are_kg(seed):
    mean, variance, noise, truth, errors = random_case(seed)
    expected = decisions(KnowledgeGradient(), normal_belief(mean, variance, noise), truth, errors)
    assert decisions(RobustKG(alpha=0), normal_belief(mean, variance, noise), truth, errors) == expected
    assert decisions(CorrelatedKG(), correlated_belief([mean], [np.diag(variance)], noise), truth, errors) == expected


@given(seeds, st.floats(-1e4, 1e4), st.floats(1e-3, 1e6))
def test_shifting_and_rescaling_change_no_decision(seed, shift, scale):
    mean, variance, noise, truth, errors = random_case(seed)
    expected = decisions(KnowledgeGradient(), normal_belief(mean, variance, noise), truth, errors)
    moved = normal_belief(shift + scale * mean, scale**2 * variance, scale**2 * noise)
    assert decisions(KnowledgeGradient(), moved, shift + scale * truth, scale * errors) == expected


def test_kg_keeps_visiting_every_alternative():
    def counts(budget):
        return run_chunk(
            Experiment(Gaussian(alternatives=5), Method(KnowledgeGradient()), (budget,)), range(1)
        ).allocation[0]

    assert np.all(np.diff([counts(budget) for budget in (1000, 10_000, 50_000, 100_000)], axis=0) > 0)


def test_without_noise_kg_needs_each_alternative_once_at_most():
    assert run(Gaussian(alternatives=8, noise=0), KnowledgeGradient(), [8], 500)["pcs"].all()
