"""A chunk: a range of one cell's replications, advancing in lock step. It is a pure function of its description."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from orchestrator.errors import RunError
from orchestrator.results.chunk_result import ChunkResult
from orchestrator.results.sums import Sums
from orchestrator.sampling.clock import working_seconds
from orchestrator.sampling.method import Method
from orchestrator.sampling.metrics import DEFAULT_METRICS, RiskSetJudge, SelectionJudge, allocation
from orchestrator.sampling.observe import observe
from orchestrator.sampling.procedure import Procedure
from orchestrator.sampling.setting import setting_of, sign_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.risk.base import RiskSetPolicy
from policies.setting import RiskQuestion
from simulators.problem import Problem, Simulator
from simulators.streams import Draws, Stream, Streams
from simulators.uncertain import UncertainProblem


@dataclass(frozen=True)
class Experiment:
    """All that determines a cell's results."""

    problem: Problem
    method: Method
    budgets: tuple[int, ...]  # the points of its curves, rising to the budget
    seed: int = 0
    stream_name: str = ""
    metrics: tuple[str, ...] = DEFAULT_METRICS
    kept_budgets: tuple[int, ...] = ()  # where each replication's values are kept too
    reference: dict[int, float] = field(default_factory=dict)  # true means that no formula gives, by system


class _Curves:
    """Holds, for each replication and budget, its scores after the last step that fitted within that budget."""

    def __init__(self, experiment: Experiment, rows: int, score: Callable[[NormalBelief], dict[str, Floats]]) -> None:
        self._budgets, self._metrics, self._score = np.array(experiment.budgets), experiment.metrics, score
        self.values = np.zeros((len(self._metrics), len(self._budgets), rows))
        self.seconds = 0.0
        self._filled = np.zeros(rows, np.int64)
        self._next_budget = experiment.budgets[0]

    def before(self, spent: Ints, belief: NormalBelief) -> None:
        """Call before the belief takes in the observations that bring it to `spent`."""
        if spent.max() <= self._next_budget:
            return
        due = np.searchsorted(self._budgets, spent)
        if np.array_equal(due, self._filled):
            return
        started = working_seconds()
        scores = self._score(belief)
        now = np.array([scores[metric] for metric in self._metrics])
        for point in range(self._filled.min(), due.max()):
            np.copyto(self.values[:, point], now, where=(self._filled <= point) & (point < due))
        self._filled = due
        self._next_budget = self._budgets[min(due.min(), len(self._budgets) - 1)]
        self.seconds += working_seconds() - started

    def finish(self, belief: NormalBelief) -> Floats:
        self.before(np.full_like(self._filled, self._budgets[-1] + 1), belief)
        return self.values


class _Pipeline:
    """Holds back the latest observations, as if they were still running on a pool of simulators."""

    def __init__(self, depth: int, tell: Callable[[Ints, Floats], None]) -> None:
        self._depth, self._tell = depth, tell
        self._columns: deque[tuple[Ints, Floats]] = deque()

    def pending(self) -> Ints | None:
        return np.hstack([systems for systems, _ in self._columns]) if self._columns else None

    def push(self, systems: Ints, values: Floats) -> None:
        if not self._depth:
            self._tell(systems, values)
            return
        self._columns.extend((systems[:, [at]], values[:, [at]]) for at in np.flatnonzero((systems >= 0).any(axis=0)))
        self.drain(self._depth)

    def drain(self, leaving: int) -> None:
        while len(self._columns) > leaving:
            systems, values = self._columns.popleft()
            self._tell(np.ascontiguousarray(systems), np.ascontiguousarray(values))


def _signed_truth(experiment: Experiment, simulator: Simulator, rows: int) -> Floats:
    truth, problem = np.array(simulator.truth(), float, ndmin=2), experiment.problem
    systems = problem.alternative_count * problem.scenario_count
    if truth.shape not in ((1, systems), (rows, systems)):
        name = type(simulator).__name__
        raise RunError(f"{name}.truth must return {systems} means, or a row of them for each replication")
    truth[:, list(experiment.reference)] = list(experiment.reference.values())
    if np.isnan(truth).any():
        raise RunError("some true means of this problem are not known, so its selections cannot be scored")
    shape = (rows, problem.alternative_count, problem.scenario_count)
    return np.broadcast_to(sign_of(problem) * truth.reshape(-1, *shape[1:]), shape)


def run_chunk(experiment: Experiment, replications: range) -> ChunkResult:
    problem, method, rows = experiment.problem, experiment.method, len(replications)
    streams = Streams(experiment.seed, experiment.stream_name, replications)
    simulator, sign = problem.simulator(streams), sign_of(problem)
    truth = _signed_truth(experiment, simulator, rows)
    judge: SelectionJudge | RiskSetJudge
    if isinstance(method.policy, RiskSetPolicy) and isinstance(problem, UncertainProblem):
        judge = RiskSetJudge(
            method.policy, truth, RiskQuestion(problem.alpha, problem.delta, problem.candidates(streams))
        )
    else:
        judge = SelectionJudge(problem, method, truth, experiment.metrics)
    curves = _Curves(experiment, rows, judge.score)
    setting = setting_of(problem, simulator, rows, experiment.budgets[-1], judge.question)

    started, simulating = working_seconds(), 0.0
    procedure = Procedure(method, setting, Draws(streams, Stream.POLICY))

    def tell(systems: Ints, values: Floats) -> None:
        if procedure.belief is not None:
            delayed = method.in_flight > 1
            curves.before(
                procedure.belief.spent + (systems >= 0).sum(axis=1) if delayed else procedure.asked, procedure.belief
            )
        procedure.tell(systems, values)
        judge.note(systems)

    pipeline = _Pipeline(method.in_flight - 1, tell)
    while (request := procedure.ask(pipeline.pending())) is not None:
        before = working_seconds()
        values = observe(simulator, *request)
        simulating += working_seconds() - before
        pipeline.push(request[0], sign * values)
    pipeline.drain(0)
    seconds = np.array([working_seconds() - started - simulating - curves.seconds, simulating])

    belief = procedure.belief
    assert belief is not None
    values = curves.finish(belief)
    kept = values[:, [experiment.budgets.index(budget) for budget in experiment.kept_budgets]]
    return ChunkResult(Sums.of(values), kept, allocation(truth, belief.count), judge.risk_totals(belief), seconds)
