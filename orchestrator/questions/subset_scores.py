"""Scoring the answers to constraints, a top or a front against the truth."""

import numpy as np

from orchestrator.questions.base import Scorer
from orchestrator.sampling.front import front_of
from policies.arrays import Flags, Floats
from policies.beliefs.normal import NormalBelief
from policies.goal import GoalArrays
from policies.guarantee.comparisons import look

ROUNDING = 1e-9


class SubsetScorer(Scorer):
    """`truth` is (replication, alternative, channel), signed so that larger is better."""

    needs_runs = True

    def __init__(self, goal: GoalArrays, truth: Floats) -> None:
        self._goal, self._truth = goal, truth
        self._objectives, limited = truth[..., : goal.objectives], truth[..., goal.objectives :]
        limit, tolerance = goal.limit[goal.objectives :], goal.slack[goal.objectives :]
        self._feasible = np.asarray((limited >= limit).all(axis=-1))
        self._tolerable = np.asarray((limited >= limit - tolerance * (1 + ROUNDING)).all(axis=-1))
        self._exact = np.array([self._exact_choice(row) for row in range(1 if truth.strides[0] == 0 else len(truth))])

    def _exact_choice(self, row: int) -> Flags:
        means, feasible = self._objectives[row], self._feasible[row]
        if self._goal.objectives > 1:
            is_member, goal = np.zeros_like(feasible), self._goal
            for members in front_of(self._truth[row].T, goal.objectives, goal.limit[goal.objectives :]):
                is_member[members] = True
            return is_member
        ranks = np.argsort(np.argsort(np.where(feasible, -means[:, 0], np.inf), kind="stable"))
        return feasible & (ranks < self._goal.top)

    def _holds(self, chosen: Flags, slack: Floats, allowed: Flags) -> Flags:
        """Whether each replication's choice is right to within `slack`, and has only `allowed` alternatives."""
        means, left_out = self._objectives, self._feasible & ~chosen
        if self._goal.objectives == 1:
            is_full = chosen.sum(axis=1) == self._goal.top
            worst = np.where(is_full, np.where(chosen, means[..., 0], np.inf).min(axis=1), -np.inf)
            is_wrong = left_out & (means[..., 0] > worst[:, None] + slack[0])
            return np.asarray(~(is_wrong | (chosen & ~allowed)).any(axis=1))
        is_covered, is_right = np.zeros_like(chosen), ~(chosen & ~allowed).any(axis=1)
        by_objective = np.ascontiguousarray(np.moveaxis(means, -1, 0))  # NumPy is slow along a short last axis
        for member in np.flatnonzero(chosen.any(axis=0)):
            ahead = by_objective > by_objective[..., member, None] + slack[:, None, None]
            is_covered |= chosen[:, member, None] & ~ahead.any(axis=0)
            is_right &= ~(chosen[:, member] & (self._feasible & ahead.all(axis=0)).any(axis=1))
        return np.asarray(is_right & ~(left_out & ~is_covered).any(axis=1))

    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        assert belief.runs is not None
        comparisons, slack = look(belief.runs, belief.setting), self._goal.slack[: self._goal.objectives]
        chosen = comparisons.alternatives["is_chosen"]
        good = self._holds(chosen, slack * (1 + ROUNDING), self._tolerable)
        conclusive = comparisons.whole["confidence"] >= belief.setting.confidence
        scores = {
            "pgs": good,
            "pcs": self._holds(chosen, 0 * slack, self._feasible),
            "misclassified": (chosen != self._exact).sum(axis=1),
            "observations": belief.spent,
            "conclusive": conclusive,
            "wrong": conclusive & ~good,
        }
        return {metric: values.astype(float) for metric, values in scores.items()}
