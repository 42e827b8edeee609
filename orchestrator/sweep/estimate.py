"""The time that a top or a front adds to a replication. It grows with the square of the alternatives."""

import math
from typing import NamedTuple

from orchestrator.sampling.front import largest_front, true_front_size
from orchestrator.sampling.method import Method
from policies.guarantee.stopping import CHECK_GROWTH
from policies.setting import Setting
from simulators.problem import Problem

# Seconds for one objective of one pair of alternatives: to test it, for each run that it shares, and to score it.
TEST, RUN, SCORE = 1.3e-7, 1.3e-9, 1e-8
ROUND_GROWTH = 1.04  # of the observations, from one round of a race to the next


class ComparingTime(NamedTuple):
    """Rough seconds for one replication."""

    deciding: float
    scoring: float


def comparing_time(problem: Problem, method: Method, setting: Setting, first_stage: int, points: int) -> ComparingTime:
    """`points` are those of its curves. A front whose true means are unknown is taken to be as large as it may be."""
    if (goal := setting.goal) is None:
        return ComparingTime(0.0, 0.0)
    size, members = setting.alternatives, goal.top
    if goal.objectives > 1:
        known = true_front_size(problem)
        members = largest_front(size) if known is None else known
    pairs = goal.objectives * members * (size if goal.objectives > 1 else size - members)
    look = pairs * (TEST + RUN * setting.budget / size / 2)
    growth = setting.budget / max(first_stage, 1)
    scoring = pairs * SCORE if goal.objectives > 1 else 0.0
    if method.policy.needs_runs:  # it looks once a round, and the scorer uses that look
        rounds = 1 + math.log(growth, ROUND_GROWTH)
        return ComparingTime(rounds * look, min(rounds, points) * scoring)
    checks = math.log(growth, CHECK_GROWTH) if method.conclusion_rule else 0.0
    return ComparingTime(checks * look, points * (look + scoring))
