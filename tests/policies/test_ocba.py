import numpy as np
import pytest

from orchestrator.sampling.method import Method
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.beliefs.sample import SampleBelief
from policies.plain.ocba import Ocba
from policies.setting import Observations, Setting
from simulators.gaussian import FixedGaussian


@pytest.mark.parametrize("step", [1, 20])
def test_the_allocation_tends_to_the_ratios_of_chen_et_al(step):
    means, noise = np.array([3.0, 2, 1.5, 1]), np.array([4.0, 1, 9, 4])
    ratio = noise[1:] / (means[0] - means[1:]) ** 2
    shares = np.array([np.sqrt(noise[0] * np.sum(ratio**2 / noise[1:])), *ratio])
    problem = FixedGaussian(means=means.tolist(), noise=noise.tolist(), first_stage=30)
    spent = run_chunk(Experiment(problem, Method(Ocba(step)), (8000,)), range(50)).allocation[0]
    np.testing.assert_allclose(spent / spent.sum(), shares / shares.sum(), atol=0.015)


def test_a_tie_for_the_lead_gets_the_budget():
    values = np.array([[0.0, 1, 1, 2, 3, 3]])
    belief = SampleBelief(Setting(1, 3, 99), Observations(np.tile([0, 1, 2], (1, 2)), values))
    assert np.bincount(Ocba(10).choose(belief, None)[0]).tolist() == [0, 5, 5]
