"""The papers' sweeps against check values from a separate implementation."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from policies.plain.kg import KnowledgeGradient
from tests.helpers import assert_mean, plan, run_cell
from tests.policies import oracles

# Mean and variance of the selection's true value over 40,000 replications, at budgets 10, 20 and 50.
RISK_AVERSE = {
    "kg on proper": [(8.01, 399), (11.46, 372), (17.03, 323)],
    "kg_averse on proper": [(0.22, 66), (2.16, 130), (11.08, 299)],
    "rkg on proper": [(0.97, 123), (1.40, 118), (2.24, 111)],
    "rkg_averse on proper": [(0.75, 59), (1.13, 59), (1.93, 58)],
    "rkg on improper": [(15.39, 356)],
    "rkg_averse on improper": [(15.69, 345)],
}


@pytest.mark.parametrize("name", RISK_AVERSE)
def test_the_risk_averse_table(name):
    cells = plan("+sweep=risk_averse", "replications=4000", "quartiles_at=[10,20]").cells
    values = run_cell(next(cell for cell in cells if cell.record.name == name))["value"]
    for own, (mean, variance) in zip(values[::-1], RISK_AVERSE[name][::-1], strict=False):
        assert_mean(own, mean, np.sqrt(variance / 40_000))
        assert_mean((own - own.mean()) ** 2, variance, 0.5 + variance * np.sqrt(2 / 40_000))


def improper_kg_by_hand():
    rng, rows = np.random.default_rng(0), np.arange(4000)
    variance = rng.uniform(50, 450, (4000, 50))
    truth, mean = rng.normal(0, np.sqrt(variance)), np.zeros_like(variance)
    for _ in range(50):
        second, best = np.hsplit(np.sort(mean)[:, -2:], 2)
        spread, rival = variance / np.sqrt(variance + 100), np.where(mean == best, second, best)
        gain = spread * oracles.f(-np.abs(mean - rival) / spread)
        at = rows, np.argmax(gain, axis=1)
        weight = variance[at] / (variance[at] + 100)
        mean[at] += weight * (rng.normal(truth[at], 100) - mean[at])
        variance[at] = 100 * weight
    return truth[rows, mean.argmax(axis=1)]


class CancellingKG(KnowledgeGradient):
    """The product's own gains, rounded as they would be by `E[max] - max`."""

    def choose(self, belief, rng):
        best = belief.mean.max(axis=1, keepdims=True)
        return np.argmax((np.exp(belief.log_gains()) + best) - best, axis=1)


def test_improper_kg_differs_from_its_check_value_by_that_values_rounding():
    """The check value, 8.46, is what comes out if gains below 1e-14 are lost in `E[max] - max`."""
    (cell,) = plan("+sweep=risk_averse", "replications=4000", "problems=improper", "policies=kg").cells
    cancelling = replace(cell.experiment, method=replace(cell.experiment.method, policy=CancellingKG()))
    exact, rounded = run_cell(cell)["value"], run_cell(replace(cell, experiment=cancelling))["value"]
    by_hand = improper_kg_by_hand()
    assert_mean(exact, by_hand.mean(), by_hand.std() / np.sqrt(4000))
    assert_mean(rounded, 8.46, np.sqrt(351 / 40_000))
    assert paired_margin(-exact, -rounded) > 4  # as costs, on the same truths and observations


def paired_margin(better, worse):
    """In standard errors."""
    difference = np.ravel(worse) - np.ravel(better)
    return difference.mean() / (difference.std() / np.sqrt(len(difference)))


def test_the_order_of_policies_in_the_kg_experiment():
    costs = defaultdict(list)
    for cell in plan("+sweep=kg", "replications=100", "problems.random.instance=range(0,12)").cells:
        costs[cell.record.policy].append(run_cell(cell)["oc"])
    for good in ("kg", "interval_estimation", "ocba_ll", "lls"):
        assert paired_margin(costs[good], costs["boltzmann"]) > 3
        assert good == "kg" or paired_margin(costs["kg"], costs[good]) > -3
    assert paired_margin(costs["boltzmann"], costs["equal"]) > 3
    assert paired_margin(costs["equal"], costs["exploit"]) > 3


def test_kg_star_beats_kg_under_heavy_noise():
    star, plain = plan("+sweep=s_curve", "replications=2000", "problems=heavy_noise", "policies=[kg_star,kg]").cells
    assert paired_margin(run_cell(star)["oc"], run_cell(plain)["oc"]) > 3
