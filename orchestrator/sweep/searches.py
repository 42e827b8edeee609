"""The macroreplications of a solver on a problem with ranges, and the scores of what it recommends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.config.solvers import SearchMethod
from orchestrator.errors import RunError
from orchestrator.sampling.clock import working_seconds
from orchestrator.sampling.setting import sign_of
from orchestrator.sweep.range_problem import RangeProblem
from orchestrator.user.calling.outputs import CallFailed, objective_of
from orchestrator.user.calling.simulator import UserSimulator
from orchestrator.user.identity.systems import system_ids
from policies.arrays import Floats, Ints
from simulators.arrays import PLAIN_OUTPUT
from simulators.streams import Stream, Streams

ROUNDING = 1e-10  # of the optimum. A smaller gap is taken for 0


class Searched(NamedTuple):
    """How one macroreplication came out."""

    scores: dict[str, Floats]  # by metric, at each budget
    runs: int
    seconds: Floats  # deciding, and simulating


def search_once(problem: RangeProblem, method: SearchMethod, streams: Streams, budgets: Sequence[int]) -> Searched:
    """Run the one macroreplication of `streams`. A budget is scored by the last round that fitted within it."""
    search = method.begin(problem.space, streams)  # not timed, since a solver may import its library here
    started, simulating, sign = working_seconds(), 0.0, sign_of(problem)
    while (runs := search.pending) is not None and search.spent + len(runs.places) <= budgets[-1]:
        before = working_seconds()
        _, first, systems = np.unique(runs.places, return_index=True, return_inverse=True)
        observed = _observed(problem, streams, runs.values[first], systems, runs.replications, Stream.OBSERVATIONS)
        simulating += working_seconds() - before
        with method.explaining():
            search.tell(sign * observed[:, None])
    seconds = np.array([working_seconds() - started - simulating, simulating])

    trace = search.trace()
    recommended = problem.space.to_values(trace.bests[np.searchsorted(trace.spent, budgets, "right") - 1])
    distinct, places = np.unique(recommended, axis=0, return_inverse=True)
    scores = {"value": true_means(problem, streams, distinct)[places]}
    if problem.optimum is not None:
        gap = sign * (problem.optimum - scores["value"])
        scores["gap"] = np.where(np.abs(gap) > ROUNDING * abs(problem.optimum), gap, 0.0)
    return Searched(scores, search.spent, seconds)


def true_means(problem: RangeProblem, streams: Streams, values: Floats) -> Floats:
    """Of each row of values: by `truth`, or else from runs on numbers that all points share and no solver sees."""
    if (truth := problem.true_mean) is None:
        systems, visits = np.divmod(np.arange(len(values) * problem.reference_runs), problem.reference_runs)
        observed = _observed(problem, streams, values, systems, visits, Stream.REFERENCE)
        return observed.reshape(len(values), -1).mean(axis=1)
    means, model = [], problem.model
    with truth.batch():
        for point in problem.parameters.alternatives(values):
            try:
                outputs = truth(point, None, 0, model.needed)
            except CallFailed as failure:
                raise RunError(f"at {problem.parameters.label(point)}, truth {failure}") from None
            means.append(objective_of(outputs, None if outputs.keys() == {PLAIN_OUTPUT} else model.objective))
    return np.array(means)


def _observed(
    problem: RangeProblem, streams: Streams, values: Floats, systems: Ints, visits: Ints, stream: Stream
) -> Floats:
    """The objective of each run, or NaN where it failed and was dropped. `systems` are places among the `values`."""
    listing = problem.listing(problem.parameters.listed(values))
    simulator = UserSimulator(listing.model, streams, [None])
    # A point's random numbers follow from its values, so every solver that runs it sees the same ones.
    are_shared = problem.common_random_numbers or stream == Stream.REFERENCE
    simulator.stream_ids = np.zeros(len(values), np.int64) if are_shared else system_ids(listing, 1).streams
    made = [each.observation for each in simulator.one_by_one(systems[None], visits[None], stream)]
    return np.array([objective_of(outputs, simulator.model.objective) if outputs else np.nan for outputs in made])
