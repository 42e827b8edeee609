"""The true means that a sweep scores against."""

import numpy as np

from orchestrator.errors import RunError
from orchestrator.sampling.goal import SelectionGoal
from policies.arrays import Floats
from simulators.arrays import PLAIN_OUTPUT
from simulators.problem import Problem, Simulator


def known_truths(problem: Problem, simulator: Simulator) -> list[Floats | None]:
    """The true means of each channel's output, in its own sign, or None where the simulator gives none."""
    truths, channels = simulator.truths(), SelectionGoal.of(problem).channels
    if truths.keys() == {PLAIN_OUTPUT}:  # an unnamed truth is that of the objective
        truths = {channels[0].output or PLAIN_OUTPUT: truths[PLAIN_OUTPUT]}
    return [truths.get(each.output or next(iter(truths))) for each in channels]


def check_scorable(problem: Problem, simulator: Simulator) -> None:
    """Raises ValueError if the question reads an output whose true means neither formula nor reference runs give."""
    goal, from_runs = SelectionGoal.of(problem), problem.reference_systems()
    is_default = goal.is_plain and goal.objectives[0].output in (None, *problem.output_names[:1])
    if is_default or (from_runs and not problem.output_names):  # the user's model gives every output in reference runs
        return
    for channel, truth in zip(goal.channels, known_truths(problem, simulator), strict=True):
        if truth is None or np.isnan(truth).any() or from_runs:
            raise ValueError(f"those of the output {channel.output} are not all known")


def signed_truth(problem: Problem, simulator: Simulator, reference: dict[int, list[float]], rows: int) -> Floats:
    """The true means as (replication, alternative, scenario or channel), with gaps filled from `reference` runs."""
    systems, columns = problem.alternative_count * problem.scenario_count, []
    channels = SelectionGoal.of(problem).channels
    for at, (channel, known) in enumerate(zip(channels, known_truths(problem, simulator), strict=True)):
        truth = np.full((1, systems), np.nan) if known is None else np.array(known, float, ndmin=2)
        if truth.shape not in ((1, systems), (rows, systems)):
            name = type(simulator).__name__
            raise RunError(f"{name}.truth must return {systems} means, or a row of them for each replication")
        truth[:, list(reference)] = [means[at] for means in reference.values()]
        if np.isnan(truth).any():
            raise RunError("some true means of this problem are not known, so its selections cannot be scored")
        columns.append(channel.sign * truth.reshape(len(truth), problem.alternative_count, -1))
    joined = np.concatenate(np.broadcast_arrays(*columns), axis=-1)
    return np.broadcast_to(joined, (rows, *joined.shape[1:]))
