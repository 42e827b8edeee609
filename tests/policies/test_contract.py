"""The contract suite on every bundled policy, and on some that break it."""

import dataclasses
import itertools
import re

import numpy as np
import pytest

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.parts import single_method
from orchestrator.testing import PROBLEMS, cases, check_policy
from policies import Policy
from simulators.factorial import Factorial
from simulators.network import Network

STRUCTURED = {
    "network": Network(rows=3, columns=3),
    "linear": Factorial(values=[2, 3]),
    "noise_free_linear": Factorial(values=[2, 3], noise=0),
    "categories": Factorial(values=[4, 3], residual=0.5),
}
MEET_STRUCTURE = {"graph_kg", "linear_kg", "monte_carlo_kg", "hierarchical_kg", "correlated_kg", "explore", "equal"}

VARIANTS = [
    ("kg", {"variance": "unknown"}),
    ("kg", {"stopping": {"use": "kg_below_cost", "cost": 0.02}, "selection": "risk_averse"}),
    ("kg", {"stopping": "eoc_bonferroni", "first_stage": 4}),
    ("linear_kg", {"stopping": "eoc_bonferroni"}),
    ("hierarchical_kg", {"stopping": "kg_below_cost"}),
    ("ocba", {"step": 7}),
    ("kn", {"delta": 2}),
    ("equal", {"selection": "expected_worst"}),
    ("ocba_ll", {"m": 2, "tau": 2}),
    ("lls", {"tau": 4}),
    ("boltzmann", {"cooling": 0.9}),
    ("correlated_kg", {"kernel": "linear"}),
]


def bundled_cases():
    catalogue = Catalogue()
    quick = {"repeats": 2, "design_size": 8, "starts": 1}
    for name, entry in [(name, {}) for name in catalogue.names("policy")] + VARIANTS:
        method = single_method(name, {"use": name, **entry}, catalogue, quick).value
        for case in cases(method, (1, 3, 8), PROBLEMS | (STRUCTURED if name in MEET_STRUCTURE else {})):
            yield pytest.param(case, id=f"{'+'.join([name, *entry])}-{case.name}-{case.method.in_flight}")


CASES = list(bundled_cases())


def test_every_policy_runs_on_both_simulators():
    assert any(case.id.startswith("graph_kg-network") for case in CASES)
    for name in set(Catalogue().names("policy")) - {"graph_kg"}:
        kinds = " ".join(case.id.split("-")[1] for case in CASES if re.match(f"{name}[-+]", case.id))
        assert "queue" in kinds
        assert "ambulance" in kinds


@pytest.mark.parametrize("case", CASES)
def test_the_contract(case):
    case.check()


class Stateful:
    def __init__(self):
        self.turns = itertools.count()

    def choose(self, belief, rng):
        return np.full(len(belief.mean), next(self.turns) % belief.setting.systems)


class Neighbourly:
    def choose(self, belief, rng):
        return np.roll(belief.mean.argmax(axis=-1), 1)


class Hurried:
    def choose(self, belief, rng):
        return (belief.setting.budget - belief.spent) % belief.setting.systems


class Idle:
    def choose(self, belief, rng):
        return np.where(belief.spent < 3, 0, -1)


@dataclasses.dataclass(frozen=True)
class Contrary(Policy):
    def choose(self, belief, rng):
        return belief.count.argmin(axis=-1)

    def select(self, belief):
        return belief.mean.argmin(axis=-1)


@pytest.mark.parametrize(
    ("policy", "promise"),
    [
        (Stateful(), "hold no state"),
        (Neighbourly(), "alone as in a batch"),
        (Hurried(), "must set plans_ahead"),
        (Idle(), "set stops_itself"),
        (Contrary(), "must select a best"),
    ],
)
def test_a_broken_promise_is_named(policy, promise):
    with pytest.raises(AssertionError, match=promise):
        check_policy(policy)
