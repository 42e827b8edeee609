"""What every policy promises, on every kind of problem that it accepts."""

import dataclasses
import gc
import re

import numpy as np
import pytest

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.parts import method_variants
from orchestrator.sampling.chunk import Experiment, run_chunk
from orchestrator.sampling.metrics import metrics_of
from orchestrator.sampling.procedure import Procedure
from orchestrator.sampling.setting import setting_of, sign_of
from policies.setting import RiskQuestion
from simulators.ambulance import Ambulance, AmbulanceScenario
from simulators.ambulance_from_data import AmbulanceFromData
from simulators.gaussian import FixedGaussian, Gaussian, Uniform
from simulators.problem import Problem, Simulator
from simulators.queue import Queue, QueueScenario
from simulators.queue_from_data import QueueFromData
from simulators.streams import Draws, Stream, Streams

AMBULANCE = {"warm_up_hours": 0, "hours": 10, "first_stage": 3}
PROBLEMS = {
    "independent": Gaussian(alternatives=5, prior_mean=Uniform(-1, 1), prior_variance=[1, 2, 0, 1, 3]),
    "correlated": Gaussian(alternatives=5, length=3),
    "noise_free": Gaussian(alternatives=4, noise=0),
    "robust": Gaussian(alternatives=4, scenarios=3, length=1, prior_mean=Uniform(-1, 1)),
    "single": FixedGaussian(means=[1.0]),
    "constant": FixedGaussian(means=[-2.0, -1.0, -1.0], noise=0),
    "robust_constant": FixedGaussian(means=[[1.0, 1.0], [1.0, 2.0]], noise=0),
    "queue": Queue(max_capacity=6, customers=50),
    "robust_queue": Queue(max_capacity=4, customers=50, scenarios=[QueueScenario(), QueueScenario(2, 2)]),
    "ambulance": Ambulance(**AMBULANCE),
    "robust_ambulance": Ambulance(**AMBULANCE, scenarios=[AmbulanceScenario(), AmbulanceScenario(surge_zones=[1])]),
    "queue_data": QueueFromData(max_capacity=5, customers=50, draws=4, sample_size=20),
    "ambulance_data": AmbulanceFromData(**AMBULANCE, draws=3),
}
VARIANTS = [
    ("kg", {"variance": "unknown"}),
    ("kg", {"stopping": {"use": "kg_below_cost", "cost": 0.02}, "selection": "risk_averse"}),
    ("ocba", {"step": 7}),
    ("kn", {"delta": 2}),
    ("equal", {"selection": "expected_worst"}),
    ("kg", {"in_flight": 3}),
    ("mkg", {"in_flight": 3}),
    ("ocba_ll", {"m": 2, "tau": 2}),
    ("lls", {"tau": 4}),
    ("boltzmann", {"cooling": 0.9}),
    ("correlated_kg", {"kernel": "linear"}),
]
ROWS, STEPS = 3, 23


def cases():
    catalogue = Catalogue()
    quick = {"repeats": 2, "design_size": 8, "starts": 1}
    for name, entry in [(name, quick if "srsi" in name else {}) for name in catalogue.names("policy")] + VARIANTS:
        method = method_variants(name, name, entry, catalogue)[0].value
        for kind, problem in PROBLEMS.items():
            setting = setting_of(problem, problem.simulator(Streams(0, "", range(1))), 1, 10**6)
            try:
                method.check(setting)
            except ValueError:
                continue
            budget = len(method.policy.first_stage(setting)) + STEPS
            yield pytest.param(method, problem, budget, id=f"{name}{'+'.join(['', *entry])}-{kind}")


CASES = list(cases())
contract = pytest.mark.parametrize(("method", "problem", "budget"), CASES)


class Mirrored(Simulator):
    """A simulator with every output negated."""

    def __init__(self, simulator):
        self.inner = simulator
        vars(self).update({name: value for name, value in vars(simulator).items() if not name.startswith("_")})
        self.prior = simulator.prior and dataclasses.replace(simulator.prior, mean=-simulator.prior.mean)

    def sample(self, systems, visits):
        return -self.inner.sample(systems, visits)

    def truth(self):
        return -self.inner.truth()


def drive(method, problem, budget, simulator):
    """The procedure after a whole run, with no call for the truth, and all its choices."""
    rng = Draws(Streams(0, "", range(ROWS)), Stream.POLICY)
    procedure, choices = (
        Procedure(method, setting_of(problem, simulator, ROWS, budget, RiskQuestion(0.3, 0.1, np.arange(ROWS))), rng),
        [],
    )
    while (request := procedure.ask()) is not None:
        choices.append(request[0])
        procedure.tell(request[0], sign_of(problem) * simulator.sample(*request))
    return procedure, np.hstack(choices)


def reachable(root):
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in found and not isinstance(item, type) and not callable(item):
            found[id(item)] = item
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return found.values()


def test_every_policy_runs_on_both_simulators():
    for name in Catalogue().names("policy"):
        kinds = " ".join(case.id.split("-")[1] for case in CASES if re.match(f"{name}[-+]", case.id))
        assert "queue" in kinds
        assert "ambulance" in kinds


@contract
def test_valid_choices_within_budget_blind_to_the_truth_and_symmetric(method, problem, budget):
    simulator = problem.simulator(Streams(0, "", range(ROWS)))
    procedure, choices = drive(method, problem, budget, simulator)
    belief = procedure.belief
    assert np.all((choices >= -1) & (choices < belief.setting.systems))
    assert np.array_equal((choices >= 0).sum(axis=1), belief.spent)
    assert np.all(belief.spent <= budget if method.may_stop else belief.spent == budget)
    assert np.isfinite(belief.mean).all()

    truth = simulator.truth()
    for item in reachable(belief):
        assert not isinstance(item, Problem | Simulator)
        assert not (isinstance(item, np.ndarray) and np.shares_memory(item, truth))

    opposite = dataclasses.replace(problem, goal="min" if problem.goal == "max" else "max")
    mirrored, mirrored_choices = drive(method, opposite, budget, Mirrored(simulator))
    assert np.array_equal(mirrored_choices, choices)
    assert np.array_equal(method.select(mirrored.belief), method.select(belief))


@contract
def test_the_same_result_alone_or_in_a_batch(method, problem, budget):
    budgets, metrics = (budget - 9, budget), tuple(metrics_of(problem, method, None))
    experiment = Experiment(problem, method, budgets, metrics=metrics, kept_budgets=budgets)
    batch, alone = (
        run_chunk(experiment, range(ROWS)),
        [run_chunk(experiment, range(row, row + 1)) for row in range(ROWS)],
    )
    assert np.array_equal(batch.kept, np.concatenate([each.kept for each in alone], axis=-1))
    assert np.array_equal(batch.allocation, sum(each.allocation for each in alone))
