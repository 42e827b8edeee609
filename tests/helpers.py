"""What several test files share, including the ways to drive the product that live with the benchmarks."""

import csv
from pathlib import Path

import numpy as np
import pytest

from benchmarks.driving import Command, mlflow_runs, plan, run_cell, sample, wait_for  # noqa: F401
from orchestrator.sampling.method import Method
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.setting import NormalPrior, Setting
from simulators.streams import Streams

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"
needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the public data folder is absent")


def assert_mean(samples, expected, stderr=0.0, errors=4):
    """Within some standard errors, counting the expected value's own."""
    samples = np.ravel(samples)
    assert abs(samples.mean() - expected) <= errors * np.hypot(samples.std(ddof=1) / np.sqrt(len(samples)), stderr)


def truth(problem):
    return problem.simulator(Streams(0, "test", range(1))).truth()[0]


def normal_belief(mean, variance, noise, budget=100):
    mean, variance, noise = (np.atleast_2d(np.asarray(each, float)) for each in (mean, variance, noise))
    prior = NormalPrior(mean, variance, noise)
    return NormalBelief(Setting(*mean.shape, budget, prior=prior), prior)


def correlated_belief(mean, covariance, noise):
    """One replication, from (block, system) means and (block, system, system) covariances."""
    blocks, size = np.shape(mean)
    shape = {"alternatives": blocks, "scenarios": size} if blocks > 1 else {"alternatives": size}
    variance = np.einsum("bii->bi", covariance).reshape(1, -1)
    prior = NormalPrior(np.reshape(mean, (1, -1)), variance, np.asarray(noise, float))
    belief = CorrelatedBelief(Setting(replications=1, budget=100, prior=prior, **shape), prior)
    belief.covariance[0] = covariance
    return belief


def run(problem, policy, budgets, replications, seed=0, **options):
    """Each metric as (budget, replication)."""
    method = policy if isinstance(policy, Method) else Method(policy)
    experiment = Experiment(problem, method, tuple(budgets), seed, kept_budgets=tuple(budgets), **options)
    return dict(zip(experiment.metrics, run_chunk(experiment, range(replications)).kept, strict=True))


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
