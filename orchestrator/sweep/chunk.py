"""A chunk: a range of one cell's replications. It is a pure function of its description."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orchestrator.config.solvers import SearchMethod
from orchestrator.questions.lookup import question_for
from orchestrator.results.chunk_result import ChunkResult
from orchestrator.results.curves import DEFAULT_METRICS
from orchestrator.results.sums import Sums
from orchestrator.sampling.clock import working_seconds
from orchestrator.sampling.method import Method
from orchestrator.sampling.observe import observe
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import setting_of
from orchestrator.sweep.range_problem import RangeProblem
from orchestrator.sweep.searches import search_once
from orchestrator.sweep.truth import signed_truth
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from simulators.problem import Problem
from simulators.streams import StepDraws, Stream, Streams


@dataclass(frozen=True)
class Experiment:
    """All that determines a cell's results."""

    problem: Problem
    method: Method | SearchMethod
    budgets: tuple[int, ...]  # the points of its curves, rising to the budget
    seed: int = 0
    stream_name: str = ""
    metrics: tuple[str, ...] = DEFAULT_METRICS
    kept_budgets: tuple[int, ...] = ()  # where each replication's values are kept too
    reference: dict[int, list[float]] = field(default_factory=dict)  # by system, true means that no formula gives


class _Made(NamedTuple):
    """A chunk's scores as (metric, budget, replication), and the rest of its `ChunkResult`."""

    scores: Floats
    allocation: Floats
    risk: Floats
    seconds: Floats


class _Curves:
    """Holds, for each replication and budget, its scores after the last step that fitted within that budget."""

    def __init__(self, experiment: Experiment, rows: int, score: Callable[[NormalBelief], dict[str, Floats]]) -> None:
        self._budgets, self._metrics, self._score = np.array(experiment.budgets), experiment.metrics, score
        self.values = np.zeros((len(self._metrics), len(self._budgets), rows))
        self.seconds = 0.0
        self._filled = np.zeros(rows, np.int64)
        self._next_budget = experiment.budgets[0]

    def before(self, spent: Ints, belief: NormalBelief) -> None:
        """Score the budgets that are about to be passed. Call it before the belief is updated to `spent`."""
        if spent.max() <= self._next_budget:
            return
        due = np.searchsorted(self._budgets, spent)
        if np.array_equal(due, self._filled):
            return
        started = working_seconds()
        scores = self._score(belief)
        now = np.array([scores[metric] for metric in self._metrics])
        for point in range(self._filled.min(), due.max()):
            is_due = (self._filled <= point) & (point < due)
            np.copyto(self.values[:, point], now, where=True if is_due.all() else is_due)  # a mask is much slower
        self._filled = due
        self._next_budget = self._budgets[min(due.min(), len(self._budgets) - 1)]
        self.seconds += working_seconds() - started

    def finish(self, belief: NormalBelief) -> Floats:
        self.before(np.full_like(self._filled, self._budgets[-1] + 1), belief)
        return self.values


def _allocation(truth: Floats, count: Ints) -> Floats:
    """Observations summed over the replications: a row by alternative, and a row by true rank with the best first."""
    by_alternative = count.reshape(truth.shape).sum(axis=-1)
    by_rank = np.take_along_axis(by_alternative, np.argsort(-truth.min(axis=-1), axis=-1, kind="stable"), axis=-1)
    return np.array([by_alternative.sum(axis=0), by_rank.sum(axis=0)], float)


def _singly(systems: Ints, values: Floats) -> Iterator[tuple[Ints, Floats]]:
    for column in range(systems.shape[1]):
        yield systems[:, column : column + 1].copy(), values[..., column : column + 1].copy()


def run_chunk(experiment: Experiment, replications: range) -> ChunkResult:
    streams = Streams(experiment.seed, experiment.stream_name, replications, experiment.problem.common_random_numbers)
    if isinstance(method := experiment.method, SearchMethod):
        scores, *totals = _run_searches(experiment, method, streams)
    else:
        scores, *totals = _run_policy(experiment, method, streams)
    kept = scores[:, [experiment.budgets.index(budget) for budget in experiment.kept_budgets]]
    return ChunkResult(Sums.of(scores), kept, *totals)


def _run_searches(experiment: Experiment, method: SearchMethod, streams: Streams) -> _Made:
    """One replication after another, since each goes its own way. All their runs count as one alternative's."""
    problem = experiment.problem
    assert isinstance(problem, RangeProblem)
    searches = [
        search_once(problem, method, replace(streams, replications=range(at, at + 1)), experiment.budgets)
        for at in streams.replications
    ]
    scores = np.stack([[each.scores[metric] for metric in experiment.metrics] for each in searches], axis=-1)
    allocation = np.full((2, 1), float(sum(each.runs for each in searches)))
    return _Made(scores, allocation, np.zeros((0, 1)), np.sum([each.seconds for each in searches], axis=0))


def _run_policy(experiment: Experiment, method: Method, streams: Streams) -> _Made:
    """All replications advance in lock step."""
    problem, rows = experiment.problem, len(streams.replications)
    simulator, question = problem.simulator(streams), question_for(problem, method.policy)
    truth = signed_truth(problem, simulator, experiment.reference, rows)
    scorer = question.scorer(method, streams, truth, experiment.metrics)
    curves = _Curves(experiment, rows, scorer.score)
    setting = scorer.complete_setting(setting_of(problem, simulator, rows, experiment.budgets[-1]), method)

    started, simulating = working_seconds(), 0.0
    scheduler = Scheduler(method, setting, StepDraws(streams, Stream.POLICY), keep_runs=scorer.needs_runs)
    delayed = method.window > 0
    while scheduler.ask() or scheduler.has_pending:
        if (due := scheduler.take_due()) is None:
            continue
        before = working_seconds()
        observed = question.values(observe(simulator, *due, question.goal.named_outputs), due.systems)
        simulating += working_seconds() - before
        # Delayed observations come in one at a time, and the curves are scored between any two.
        for systems, values in _singly(due.systems, observed) if delayed else [(due.systems, observed)]:
            if (belief := scheduler.belief) is not None:
                curves.before(belief.spent + (systems >= 0).sum(axis=1) if delayed else scheduler.asked, belief)
            scheduler.tell(systems, values)
            scorer.record(systems)
    seconds = np.array([working_seconds() - started - simulating - curves.seconds, simulating])

    belief = scheduler.belief
    assert belief is not None
    scores = curves.finish(belief)
    allocation = _allocation(truth[..., : setting.scenarios], belief.count)
    return _Made(scores, allocation, scorer.totals(belief), seconds)
