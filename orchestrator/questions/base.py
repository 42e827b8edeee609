"""What the loops of sweeps, studies and ask/tell know of a question."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.errors import UserError, unknown
from orchestrator.sampling.goal import SelectionGoal, bounds_of
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import setting_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Setting
from simulators.arrays import Outputs
from simulators.problem import Problem, Simulator
from simulators.streams import Streams

if TYPE_CHECKING:  # slow to import, and a sweep's workers do not need it
    from orchestrator.config.schema import StudyConfig

GUARANTEE_METRICS = {"conclusive", "wrong"}


class Scorer(ABC):
    """A question at work in a sweep: it scores a batch of replications against the truth."""

    needs_runs = False  # whether it reads single observations, from `belief.runs`

    def posed(self, setting: Setting) -> Setting:
        """`setting` with what a policy must know of the question."""
        return setting

    def note(self, systems: Ints) -> None:  # noqa: B027  (most questions earn nothing along the way)
        """Book observations, given as (replication, column)."""

    @abstractmethod
    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        """Each metric, for each replication."""

    def totals(self, belief: NormalBelief) -> Floats:
        """Rows with a number for each alternative, summed over the replications at their end."""
        return np.zeros((0, belief.setting.alternatives))


class Analysis(ABC):
    """A question at work in a study: it is told each observation, and gives its part of the result."""

    def __init__(self, question: "Question", scheduler: Scheduler) -> None:
        self.question, self.scheduler = question, scheduler
        self.told = 0
        self.doubt: str | None = None  # why the runs may be no fair sample. While it is set, nothing is guaranteed
        # A policy's own guarantee needs results in the order asked, and a list that was complete from the start.
        self.is_as_planned = True
        self.counts = np.zeros(scheduler.setting.systems, np.int64)  # of the observations told, by system

    def tell(self, systems: Ints, outputs: Outputs) -> None:
        """Take in observations, as flat arrays."""
        outputs = {name: values[None] for name, values in outputs.items()}
        self.scheduler.tell(systems[None], self.question.values(outputs, systems[None]))
        self.told += len(systems)
        np.add.at(self.counts, systems, 1)

    def settled(self, confirming: bool = False) -> str | None:
        """Why the study may stop now, if it may. It is asked again, `confirming`, once nothing is pending."""
        return None

    def fragile_choices(self, lacking: Floats) -> list[int]:
        """The alternatives whose choice could be owed to their having lost this share of their runs."""
        return []

    @abstractmethod
    def answer(self, earlier: Result | None, ended: str) -> Result:
        """The result so far, with this question's part added. Alternatives are given by their labels."""


class Allowance(NamedTuple):
    """What a question takes of a study's config."""

    key: str  # under which its policy is named
    policy: Any  # what stands there, or None
    share: float = 0.0  # of the budget and the time. The first stage gets what the others leave


@dataclass(frozen=True)
class Question(ABC):
    """Something to find out about a problem. It owns its metrics, its guarantee and its part of the result.

    A study has a stage for each `stage` name among the questions that its problem poses, in their `order`. A cell of a
    sweep has the first that `accepts` its policy. Of two with one stage name, that with the higher `precedence` counts.
    """

    stage: ClassVar[str] = "select"  # it keys the random streams and the journal, so it must never change
    order: ClassVar[int] = 0
    precedence: ClassVar[int] = 0
    metrics: ClassVar[tuple[str, ...]]
    allows_common_numbers: ClassVar[bool] = True  # in its stage of a study
    names_alternatives: ClassVar[bool] = False  # whether its judge's totals are stored with the labels

    problem: Problem

    @classmethod
    @abstractmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        """Whether the keys of `problem` ask this question."""

    @abstractmethod
    def accepts(self, policy: Policy) -> bool:
        """Whether `policy` samples for this question."""

    def check_method(self, method: Method) -> None:  # noqa: B027  (`accepts` is all that most need)
        """Raise ValueError, with the reason, if a part of `method` does not serve this question."""

    def values(self, outputs: Outputs, systems: Ints) -> Floats:
        """What a policy sees of some observations of `systems`: the objective, signed so that larger is better.

        Where more than the best is sought, it is every channel, on a new second axis.
        """
        if self.problem.bounds is not None:
            _check_bounds(self.problem, outputs, systems)
        names, channels = self.goal.outputs_among(outputs), self.goal.channels
        if self.goal.is_plain:
            return channels[0].sign * outputs[names[0]]
        return np.stack([channel.sign * outputs[name] for channel, name in zip(channels, names, strict=True)], axis=1)

    @cached_property
    def goal(self) -> SelectionGoal:
        return SelectionGoal.of(self.problem)

    # In a sweep

    def check_for_sweep(self, method: Method) -> None:
        """As `check_method`, and that its replications can be scored."""
        self.check_method(method)

    def default_metrics(self, method: Method) -> list[str]:
        """Those that say something about this cell."""
        return list(self.metrics)

    @abstractmethod
    def scorer(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Scorer:
        """`truth` is (replication, alternative, scenario or channel), signed so that larger is better."""

    # In a study

    def allowance(self, config: "StudyConfig") -> Allowance:
        """Raises UserError if `config` leaves this question too little."""
        return Allowance("policy", config.policy)

    @abstractmethod
    def default_policy(self, config: "StudyConfig") -> str:
        """The name of the policy to use if none is given."""

    def suggested_parameters(self, budget: int) -> dict[str, int]:
        """Values that suit this budget, for a policy that has these parameters."""
        return {}

    @abstractmethod
    def study_policy(self, policy: Policy) -> Policy:
        """What samples when `policy` is named. Raises ValueError, with the reason, if it cannot serve."""

    def study_simulator(self, streams: Streams) -> Simulator:
        return self.problem.simulator(streams)

    def study_setting(self, simulator: Simulator, budget: int, earlier: Result | None) -> Setting:
        """`earlier` is the result of the stages before, or None for the first and while the plan is checked."""
        return setting_of(self.problem, simulator, 1, budget)

    @abstractmethod
    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis: ...


def _check_bounds(problem: Problem, outputs: Outputs, systems: Ints) -> None:
    """A guarantee that rests on bounds is void if a single observation passes them."""
    for name in problem.bounds.keys() - outputs.keys() if isinstance(problem.bounds, dict) else ():
        raise UserError(f"bounds: {unknown('output', name, outputs)}")
    for name, values in outputs.items():
        bounds = bounds_of(problem, name if len(outputs) > 1 else None)
        if bounds and (outside := ((values < bounds[0]) | (values > bounds[1])) & (systems >= 0)).any():
            raise UserError(
                f"an observation's {name} is {values[outside][0]:g}, outside bounds [{bounds[0]:g}, {bounds[1]:g}]. "
                "Widen them, or leave them out."
            )
