"""A chunk: a range of one cell's replications, advancing in lock step. It is a pure function of its description."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from orchestrator.results.chunk_result import ChunkResult
from orchestrator.results.sums import Sums
from orchestrator.sampling.method import Method
from orchestrator.sampling.metrics import DEFAULT_METRICS, Ledger, allocation, selection_metrics
from orchestrator.sampling.procedure import Procedure
from orchestrator.sampling.setting import setting_of, sign_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from simulators.problem import Problem, Simulator
from simulators.streams import Draws, Stream, Streams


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
        self._filled = np.zeros(rows, np.int64)
        self._next_budget = experiment.budgets[0]

    def before(self, spent: Ints, belief: NormalBelief) -> None:
        """Call before the belief takes in the observations that bring it to `spent`."""
        if spent.max() <= self._next_budget:
            return
        due = np.searchsorted(self._budgets, spent)
        if np.array_equal(due, self._filled):
            return
        scores = self._score(belief)
        now = np.array([scores[metric] for metric in self._metrics])
        for point in range(self._filled.min(), due.max()):
            np.copyto(self.values[:, point], now, where=(self._filled <= point) & (point < due))
        self._filled = due
        self._next_budget = self._budgets[min(due.min(), len(self._budgets) - 1)]

    def finish(self, belief: NormalBelief) -> Floats:
        self.before(np.full_like(self._filled, self._budgets[-1] + 1), belief)
        return self.values


def _signed_truth(experiment: Experiment, simulator: Simulator, rows: int) -> Floats:
    truth, problem = simulator.truth().copy(), experiment.problem
    truth[:, list(experiment.reference)] = list(experiment.reference.values())
    shape = (rows, problem.alternative_count, problem.scenario_count)
    return np.broadcast_to(sign_of(problem) * truth.reshape(-1, *shape[1:]), shape)


def run_chunk(experiment: Experiment, replications: range) -> ChunkResult:
    started = perf_counter()
    problem, method, rows = experiment.problem, experiment.method, len(replications)
    streams = Streams(experiment.seed, experiment.stream_name, replications)
    simulator, sign = problem.simulator(streams), sign_of(problem)
    truth = _signed_truth(experiment, simulator, rows)
    score_selection, ledger = selection_metrics(truth, sign), Ledger(problem, sign * truth.reshape(rows, -1))
    keeps_ledger = bool(ledger.totals.keys() & experiment.metrics)

    def score(belief: NormalBelief) -> dict[str, Floats]:
        return {**score_selection(method.select(belief)), **ledger.totals, "observations": belief.spent.astype(float)}

    curves = _Curves(experiment, rows, score)
    procedure = Procedure(
        method, setting_of(problem, simulator, rows, experiment.budgets[-1]), Draws(streams, Stream.POLICY)
    )

    simulating = 0.0
    while (request := procedure.ask()) is not None:
        systems, visits = request
        before = perf_counter()
        values = simulator.sample(systems, visits)
        simulating += perf_counter() - before
        if procedure.belief is not None:
            curves.before(procedure.asked, procedure.belief)
        procedure.tell(systems, sign * values)
        if keeps_ledger:
            ledger.add(systems)

    assert procedure.belief is not None
    values = curves.finish(procedure.belief)
    kept = values[:, [experiment.budgets.index(budget) for budget in experiment.kept_budgets]]
    seconds = np.array([perf_counter() - started - simulating, simulating])
    return ChunkResult(Sums.of(values), kept, allocation(truth, procedure.belief.count), seconds)
