"""Scoring beliefs against the truth."""

from collections.abc import Sequence

import numpy as np

from orchestrator.sampling.method import Method
from orchestrator.sampling.setting import sign_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.risk.base import RiskSetPolicy, share_ahead
from policies.setting import RiskQuestion
from simulators.problem import Problem

DEFAULT_METRICS = ("pcs", "noc", "oc", "value")
RISK_METRICS = ("misclassified", "inclusion", "identification")


def metrics_of(problem: Problem, method: Method, asked: Sequence[str] | None) -> list[str]:
    """The metrics that were asked for, or else those that say something about this cell."""
    if isinstance(method.policy, RiskSetPolicy):
        return [metric for metric in dict.fromkeys(asked or ()) if metric in RISK_METRICS] or list(RISK_METRICS)
    if own := [metric for metric in dict.fromkeys(asked or ()) if metric not in RISK_METRICS]:
        return own
    extra = {"pgs": problem.delta > 0, "observations": method.may_stop, "cost": problem.costs is not None}
    return [*DEFAULT_METRICS, *(metric for metric, applies in extra.items() if applies)]


class SelectionJudge:
    """Scores recommendations. `truth` is (replication, alternative, scenario), signed so that larger is better."""

    question = None

    def __init__(self, problem: Problem, method: Method, truth: Floats, metrics: Sequence[str]) -> None:
        self._problem, self._method, self._sign = problem, method, sign_of(problem)
        self._rows, self._worst = np.arange(len(truth)), truth.min(axis=-1)
        self._best, self._means = self._worst.max(axis=-1), truth.reshape(len(truth), -1)
        # Equation 14 of Zhang and Ding (2016): the root mean square distance of all systems from the optimum.
        self._scale = np.sqrt((np.ascontiguousarray(self._means - self._best[:, None]) ** 2).mean(axis=-1))
        self._scale[self._scale == 0] = 1
        self._costs = np.repeat(problem.costs or np.ones(problem.alternative_count), problem.scenario_count)
        self._reward, self._cost, self._weight = np.zeros(len(truth)), np.zeros(len(truth)), np.ones(len(truth))
        self._keeps_accounts = bool({"reward", "cost"} & set(metrics))

    def note(self, systems: Ints) -> None:
        """Book observations. The reward of observation n, counted from 0, is `γⁿ·true mean`."""
        for column in systems.T if self._keeps_accounts else ():
            taken = column >= 0
            self._reward += taken * self._weight * self._sign * self._means[self._rows, column]
            self._cost += taken * self._costs[column]
            self._weight[taken] *= self._problem.discount

    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        value = self._worst[self._rows, self._method.select(belief)]
        loss = self._best - value
        return {
            "pcs": (loss == 0).astype(float),
            "pgs": ((loss == 0) | (loss < self._problem.delta * (1 - 1e-9))).astype(
                float
            ),  # a gap of delta is not good
            "noc": loss / self._scale,
            "oc": loss,
            "value": self._sign * value,
            "reward": self._reward,
            "cost": self._cost,
            "observations": belief.spent.astype(float),
        }

    def risk_totals(self, belief: NormalBelief) -> Floats:
        return np.zeros((0, belief.setting.alternatives))


class RiskSetJudge:
    """Scores estimated risk sets against the one that the same scenarios give with true means."""

    def __init__(self, policy: RiskSetPolicy, truth: Floats, question: RiskQuestion) -> None:
        self._policy, self.question = policy, question
        self._exact = share_ahead(truth, question.candidates, question.delta)

    def note(self, systems: Ints) -> None:
        """A risk set earns nothing along the way."""

    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        estimated = self._policy.probabilities(belief, self.question.delta) > self.question.alpha
        exact = self._exact > self.question.alpha
        wrong = (estimated != exact).sum(axis=-1)
        scores = wrong, (estimated >= exact).all(axis=-1), wrong == 0
        return {metric: values.astype(float) for metric, values in zip(RISK_METRICS, scores, strict=True)}

    def risk_totals(self, belief: NormalBelief) -> Floats:
        """By alternative, summed over replications: estimated probability, exact probability, and being in the set."""
        estimated = self._policy.probabilities(belief, self.question.delta)
        return np.sum([estimated, self._exact, estimated > self.question.alpha], axis=1)


def allocation(truth: Floats, count: Ints) -> Floats:
    """Observations summed over the replications: a row by alternative, and a row by true rank with the best first."""
    by_alternative = count.reshape(truth.shape).sum(axis=-1)
    by_rank = np.take_along_axis(by_alternative, np.argsort(-truth.min(axis=-1), axis=-1, kind="stable"), axis=-1)
    return np.array([by_alternative.sum(axis=0), by_rank.sum(axis=0)], float)
