"""What every policy promises, as checks that you can run on your own. They need no test framework."""

import dataclasses
import gc
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.parts import single_method
from orchestrator.questions.lookup import metrics_of, question_for
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import setting_of, sign_of
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.arrays import Ints
from policies.beliefs.normal import NormalBelief
from policies.setting import RiskQuestion
from simulators.ambulance import Ambulance, AmbulanceScenario
from simulators.ambulance_from_data import AmbulanceFromData
from simulators.gaussian import FixedGaussian, Gaussian, Uniform
from simulators.problem import Problem, Simulator
from simulators.queue import Queue, QueueScenario
from simulators.queue_from_data import QueueFromData
from simulators.streams import StepDraws, Stream, Streams

__all__ = ["check_policy"]

_QUICK: dict[str, Any] = {"warm_up_hours": 0, "hours": 10, "first_stage": 3}
PROBLEMS: dict[str, Problem] = {
    "independent": Gaussian(alternatives=5, prior_mean=Uniform(-1, 1), prior_variance=[1, 2, 0, 1, 3]),
    "correlated": Gaussian(alternatives=5, length=3),
    "noise_free": Gaussian(alternatives=4, noise=0),
    "robust": Gaussian(alternatives=4, scenarios=3, length=1, prior_mean=Uniform(-1, 1)),
    "single": FixedGaussian(means=[1.0]),
    "constant": FixedGaussian(means=[-2.0, -3.0, -4.0, -5.0, -6.0, -2.0, -1.0, -1.0], noise=0),
    "robust_constant": FixedGaussian(means=[[1.0, 1.0], [1.0, 2.0]], noise=0),
    "queue": Queue(max_capacity=6, customers=50),
    "robust_queue": Queue(max_capacity=4, customers=50, scenarios=[QueueScenario(), QueueScenario(2, 2)]),
    "ambulance": Ambulance(**_QUICK),
    "robust_ambulance": Ambulance(**_QUICK, scenarios=[AmbulanceScenario(), AmbulanceScenario(surge_zones=[1])]),
    "queue_data": QueueFromData(max_capacity=5, customers=50, draws=4, sample_size=20),
    "ambulance_data": AmbulanceFromData(**_QUICK, draws=3),
}
ROWS, STEPS = 3, 23  # replications, and observations after the first stage


def check_policy(policy: Any, in_flight: Iterable[int] = (1, 3, 8)) -> int:
    """Run a policy on small problems of every kind that it accepts, and check what every policy must promise.

    Its choices are valid and spend the budget. It cannot reach the truth. It treats minimising as it does maximising.
    A replication gives the same alone as in a batch. It looks at the budget only if `plans_ahead` says so. With no
    noise and no prior, it selects a best alternative.

    Args:
        policy: An object with `choose`, a name, or a dictionary such as `{"use": "ocba", "step": 5}`.
        in_flight: The numbers of observations under way at once to try it with.

    Returns:
        The number of cases checked.

    Raises:
        AssertionError: At the first broken promise, naming it and the case.

    Example:
        >>> class Greedy:
        ...     def choose(self, belief, rng):
        ...         return belief.mean.argmax(axis=-1)
        >>> check_policy(Greedy(), in_flight=[1])
        13
    """
    found = list(cases(single_method("policy", policy, Catalogue()).value, in_flight))
    if not found:
        raise AssertionError("the policy's check refuses every problem of the suite")
    for case in found:
        case.check()
    return len(found)


def cases(method: Method, in_flight: Iterable[int], problems: dict[str, Problem] = PROBLEMS) -> Iterator["Case"]:
    """Yield a case for each problem that the method accepts, and for each value of `in_flight`."""
    depths = list(in_flight)
    for name, problem in problems.items():
        setting = setting_of(problem, problem.simulator(Streams(0, "", range(1))), 1, 10**6)
        try:
            method.check(setting)
            question_for(problem, method.policy).check_method(method)
        except ValueError:
            continue
        budget = len(method.policy.first_stage(method.within(setting))) + STEPS
        for depth in depths:
            yield Case(name, dataclasses.replace(method, in_flight=depth), problem, budget)


@dataclass(frozen=True)
class Case:
    """One method on one problem."""

    name: str
    method: Method
    problem: Problem
    budget: int

    def check(self) -> None:
        simulator = self.problem.simulator(Streams(0, "", range(ROWS)))
        belief, choices = self._drive(simulator, self.budget)
        within = belief.spent <= self.budget if self.method.may_stop else belief.spent == self.budget
        self._require(within.all(), "it must spend the budget, or set stops_itself")
        self._require(
            np.array_equal((choices >= 0).sum(axis=1), belief.spent), "its belief must count each observation"
        )
        self._require(np.isfinite(belief.mean).all(), "its belief's means must be finite")
        self._check_blindness(belief, simulator)

        mirrored, mirrored_choices = self._drive(simulator, self.budget, mirror=True)
        same = np.array_equal(self.method.select(mirrored), self.method.select(belief))
        self._require(
            same and np.array_equal(mirrored_choices, choices), "it must hold no state, and draw only from rng"
        )
        if not self.method.policy.plans_ahead and self.method.in_flight == 1:
            _, longer = self._drive(simulator, 10 * self.budget, until=self.budget)
            starts = all(
                np.array_equal(a[a >= 0], b[b >= 0][: self.budget]) for a, b in zip(choices, longer, strict=True)
            )
            self._require(starts, "its choices depend on the budget, so it must set plans_ahead")
        if self.name == "constant":
            truth = simulator.truth()[0]
            self._require(
                (truth[self.method.select(belief)] == truth.max()).all(), "with no noise it must select a best"
            )
        self._check_batch()

    def _require(self, kept: object, promise: str) -> None:
        if not kept:
            method = self.method
            raise AssertionError(f"{method.policy.name} on {self.name}, in_flight={method.in_flight}: {promise}")

    def _drive(
        self, simulator: Simulator, budget: int, until: int | None = None, mirror: bool = False
    ) -> tuple[NormalBelief, Ints]:
        """Run the method, and return its belief and choices. `mirror` negates the outputs and swaps min with max."""
        problem, flip, prior = self.problem, -1.0 if mirror else 1.0, simulator.prior
        if mirror:
            problem = dataclasses.replace(problem, goal="min" if problem.goal == "max" else "max")
            simulator.prior = prior and dataclasses.replace(prior, mean=-prior.mean)
        setting = setting_of(problem, simulator, ROWS, budget, RiskQuestion(0.3, 0.1, np.arange(ROWS)))
        simulator.prior = prior
        scheduler = Scheduler(self.method, setting, StepDraws(Streams(0, "", range(ROWS)), Stream.POLICY))
        choices = []
        while (until is None or scheduler.asked.min() < until) and (scheduler.ask() or scheduler.has_pending):
            if due := scheduler.take_due():
                choices.append(due.systems)
                scheduler.tell(due.systems, sign_of(problem) * flip * simulator.sample(*due))
        assert scheduler.belief is not None
        return scheduler.belief, np.hstack(choices)

    def _check_blindness(self, belief: NormalBelief, simulator: Simulator) -> None:
        truth = simulator.truth()
        seen: dict[int, object] = {}
        waiting: list[object] = [belief]
        while waiting:
            item = waiting.pop()
            if id(item) in seen or callable(item):
                continue
            seen[id(item)] = item
            is_truth = isinstance(item, np.ndarray) and np.shares_memory(item, truth)
            self._require(not is_truth and not isinstance(item, Problem | Simulator), "its belief can reach the truth")
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)

    def _check_batch(self) -> None:
        budgets, question = (self.budget - 9, self.budget), question_for(self.problem, self.method.policy)
        metrics = tuple(metrics_of(question, self.method, None))
        experiment = Experiment(self.problem, self.method, budgets, metrics=metrics, kept_budgets=budgets)
        batch = run_chunk(experiment, range(ROWS))
        alone = [run_chunk(experiment, range(at, at + 1)) for at in range(ROWS)]
        same = np.array_equal(batch.kept, np.concatenate([each.kept for each in alone], axis=-1))
        same &= np.array_equal(batch.allocation, sum(each.allocation for each in alone))
        self._require(same, "a replication must give the same alone as in a batch")
