"""Which route through a network is best, when its links are observed one at a time?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NoReturn

import numpy as np

from orchestrator.errors import UserError
from orchestrator.questions.base import Question, Scorer
from orchestrator.sampling.consult import is_bundled
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import sign_of
from policies.arrays import Floats
from policies.beliefs.normal import NormalBelief
from policies.maths.routes import best_routes
from policies.policy import Policy
from simulators.network import Network
from simulators.problem import Problem
from simulators.streams import Streams

if TYPE_CHECKING:
    from orchestrator.config.schema import StudyConfig


@dataclass(frozen=True)
class Route(Question):
    """The selection is the best route by the posterior means."""

    precedence: ClassVar[int] = 5
    metrics: ClassVar = ("oc", "pcs", "value", "pgs")
    problem: Network

    @classmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        return isinstance(problem, Network)

    def accepts(self, policy: Policy) -> bool:
        return True

    def check_method(self, method: Method) -> None:
        if not self.goal.is_plain:
            raise ValueError("constraints, top and a front are not supported on a network")
        if not method.policy.serves_routes and is_bundled(method.policy):
            raise ValueError("it would seek the best link, not the best route: use graph_kg, max_variance or explore")
        if method.selection is not None or method.stopping is not None:
            raise ValueError("its selection or stopping rule is for alternatives, and not for routes")

    def default_metrics(self, method: Method) -> list[str]:
        return list(self.metrics if self.problem.delta else self.metrics[:3])

    def scorer(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Scorer:
        return RouteScorer(self.problem, truth[..., 0].copy())

    def default_policy(self, config: "StudyConfig") -> NoReturn:
        _refuse_a_study()

    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> NoReturn:
        _refuse_a_study()


def _refuse_a_study() -> NoReturn:
    raise UserError("a study chooses among alternatives, and a network has routes. Use +sweep=graph data.links=FILE.")


class RouteScorer(Scorer):
    """`truth` is (replication, link), signed so that larger is better."""

    def __init__(self, problem: Network, truth: Floats) -> None:
        self._problem, self._truth = problem, truth
        self._best = self._worth_of_best_by(truth)

    def _worth_of_best_by(self, values: Floats) -> Floats:
        return (self._truth * best_routes(self._problem.ends, values)).sum(axis=1)

    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        value = self._worth_of_best_by(belief.mean)
        loss = np.where(np.isclose(value, self._best, rtol=1e-12, atol=0), 0, self._best - value)  # allow for rounding
        return {
            "oc": loss,
            "pcs": (loss == 0).astype(float),
            "pgs": ((loss == 0) | (loss < self._problem.delta * (1 - 1e-9))).astype(float),
            "value": sign_of(self._problem) * value,
        }
