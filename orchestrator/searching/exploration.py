"""The search itself: the solver asks for a round, the executor makes its runs, and the solver is told."""

from dataclasses import replace

import numpy as np

from orchestrator.errors import SimulatorError
from orchestrator.questions.derived import DerivedOutputs
from orchestrator.sampling.batch import Calls
from orchestrator.searching.plan import SolverPlan
from orchestrator.searching.record import GrowingRecord
from orchestrator.study.executor import Executor, OutOfTime
from orchestrator.study.files import Used
from orchestrator.study.registry import Registry
from orchestrator.user.identity.systems import system_ids
from orchestrator.user.problem import UserProblem
from policies.arrays import Floats, Ints
from policies.search.search import Runs

MOST_IN_VAIN = 200  # runs that all fail, after which the model is taken to be broken


class Exploration:
    """Decisions depend on the observations alone, so to resume is to search again on the stored runs."""

    def __init__(self, plan: SolverPlan, record: GrowingRecord, registry: Registry | None) -> None:
        """Without a `registry`, nothing is stored."""
        self._plan, self._record, self._registry, self._stage = plan, record, registry, plan.stages[0]
        self.search = plan.begin()
        self.spent = 0  # calls that have ended, with those that were given up
        self.retries = 0
        self.fault: str | None = None  # of the last call that was given up
        self._tried: set[int] = set()
        self._failed: set[int] = set()
        self._calls: list[Calls] = []  # those that gave outputs

    @property
    def points(self) -> int:
        return len(self._tried)

    @property
    def failed_points(self) -> int:
        return len(self._failed)

    @property
    def observations(self) -> int:
        return sum(map(len, self._calls))

    @property
    def races(self) -> bool:
        """Where points fail, the winner may too, and others must be ready."""
        return self._plan.always_races or bool(self._failed)

    @property
    def used(self) -> Used:
        return Used(self._stage, self._record, self._calls)

    def run(self, executor: Executor) -> str:
        """Returns why it ended. Raises SimulatorError if no call has succeeded."""
        ended, shares = "rule", self._plan.shares
        while (runs := self.search.pending) is not None:
            if self.spent + len(runs.places) * shares.scenarios > shares.search(self.races):
                ended = "budget"
                break
            executor.timer.allow(self._stage.name, shares.search(self.races) / shares.total)
            try:
                self._make(runs, executor)
            except OutOfTime:
                ended = "time"
                break
            if self.spent >= MOST_IN_VAIN and not self.observations:
                break
        if self.fault and not self.observations:
            raise SimulatorError(
                f"all {self.spent:,} calls of the search have failed. In the last, the simulator {self.fault}"
            )
        return ended

    def _make(self, runs: Runs, executor: Executor) -> None:
        plan, scenarios = self._plan, self._stage.scenarios
        places = plan.points.add(runs.values)
        distinct, first, among = np.unique(places, return_index=True, return_inverse=True)
        problem = plan.problem.listing(plan.ranges.listed(runs.values[first]))
        self._add_systems(problem, plan.systems_at(distinct))
        systems = plan.systems_at(places)
        is_common = plan.problem.common_random_numbers
        visits = np.repeat(runs.replications, scenarios) if is_common else self.spent + np.arange(len(systems))
        calls = Calls(self._stage.name, systems, visits)
        try:
            executor.submit(calls)
            executor.wait_for(calls)
        finally:
            self._count(calls)
        outcomes = self._outcomes(problem, calls, np.repeat(among, scenarios))
        # Each run is worth its worst scenario. That only guides the search: the confirmation takes the worst mean.
        with plan.method.explaining():
            self.search.tell(outcomes.reshape(len(places), scenarios, -1).min(axis=1))

    def _add_systems(self, problem: UserProblem, systems: Ints) -> None:
        ids = systems
        if self._registry is not None:
            ids = system_ids(problem, self._stage.scenarios, self._plan.cells).runs
            self._registry.add(problem, self._stage.scenarios, ids)
        self._record.add_systems(systems, ids)

    def _count(self, calls: Calls) -> None:
        """Those that have ended, even if the round was cut short."""
        record, scenarios = self._record, self._stage.scenarios
        made = calls[~record.caches[calls.stage].lacks(calls)]
        faults = record.faults(calls) if self._plan.problem.drops_failures else {}
        self._calls.append(made)
        self.spent += len(made) + len(faults)
        self.fault = next(reversed(faults.values()), self.fault)
        failed = (calls.systems[list(faults)] // scenarios).tolist()
        self._failed.update(failed)
        self._tried.update((made.systems // scenarios).tolist(), failed)
        if (retries := record.retries(made)) is not None:
            self.retries += int(retries.sum())

    def _outcomes(self, problem: UserProblem, calls: Calls, alternatives: Ints) -> Floats:
        """The signed objective and the margins of each call, or NaN. `alternatives` are their places in `problem`."""
        channels = self._stage.question.goal.channels
        outcomes = np.full((len(calls), len(channels)), np.nan)
        is_made = ~self._record.caches[calls.stage].lacks(calls)
        if is_made.any():
            outputs = self._record.outputs(calls[is_made])
            derived = DerivedOutputs(problem, list(outputs))
            outputs = {name: own[None] for name, own in derived.added_to(outputs, alternatives[is_made]).items()}
            question = replace(self._stage.question, problem=derived.informed(problem) if derived.are_any else problem)
            values = question.values(outputs, alternatives[is_made][None]).reshape(len(channels), -1)
            outcomes[is_made] = values.T - [0.0, *(each.limit for each in channels[1:])]
        return outcomes
