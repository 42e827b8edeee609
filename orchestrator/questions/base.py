"""The base classes for a question: something to find out about a problem, such as which alternative is best.

To add one, put a subclass of `Question` in a module of this package, where `lookup.py` finds it. It makes a `Scorer`
for sweeps, which know the true means, and an `Analysis` for studies, which do not. `risk_set.py` is a full example.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.errors import UserError, unknown
from orchestrator.sampling.goal import EXACT, SelectionGoal, declared_bounds
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import setting_of
from orchestrator.user.formulas import derived_of, parsed, sources
from orchestrator.user.identity.formulas import digest_of
from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Setting
from simulators.arrays import Outputs
from simulators.problem import Problem, Simulator
from simulators.streams import Streams

if TYPE_CHECKING:  # slow to import, and a sweep's workers do not need it
    from orchestrator.config.schema import StudyConfig

GUARANTEE_METRICS = {"conclusive", "wrong"}  # the metrics that need the statistical guarantee to be evaluated


class Scorer(ABC):
    """Computes a question's metrics in a sweep, by comparing a batch of macroreplications with the true means."""

    needs_runs = False  # set this if `score` reads single observations from `belief.runs`

    def complete_setting(self, setting: Setting, method: Method) -> Setting:
        """Add what the policy must know about the question. By default, that is the stopping rule's confidence."""
        rule = method.conclusion_rule
        return setting if rule is None else replace(setting, confidence=rule.confidence, stops_when_sure=True)

    def record(self, systems: Ints) -> None:  # noqa: B027  (only cumulative metrics need it)
        """Take note of the systems that were just sampled, given as (replication, column) and padded with −1."""

    @abstractmethod
    def score(self, belief: NormalBelief) -> dict[str, Floats]:
        """Return each metric by name, with one value for each replication. It is called at each point of a curve."""

    def totals(self, belief: NormalBelief) -> Floats:
        """Return the final figures for `risk.csv` as (figure, alternative), summed over the replications."""
        return np.zeros((0, belief.setting.alternatives))


class Analysis(ABC):
    """Answers a question in a study. It is told every observation, and says when to stop and what was found."""

    def __init__(self, question: "Question", scheduler: Scheduler) -> None:
        self.question, self.scheduler = question, scheduler
        self.told = 0  # the number of observations so far
        self.doubt: str | None = None  # why the runs may be a biased sample. While it is set, nothing is guaranteed
        # A policy's own guarantee holds only if results came in the order asked, and no alternative was added later.
        self.is_as_planned = True
        self.measured: Sequence[str] = ()  # with derived outputs, those of the model that the question reads

    def tell(self, systems: Ints, outputs: Outputs) -> None:
        """Pass observations on to the policy. `systems` and each output are flat arrays of the same length."""
        outputs = {name: values[None] for name, values in outputs.items()}
        self.scheduler.tell(systems[None], self.question.values(outputs, systems[None]))
        self.told += len(systems)

    def settled(self, confirming: bool = False) -> str | None:
        """Return a reason to stop now, as a value of `Result.ended`, or None to go on.

        Given a reason, the driver waits for the pending observations, and asks again with `confirming` set.
        """
        return None

    def fragile_choices(self, lacking: Floats) -> list[int]:
        """Return the alternatives that may be chosen only because runs are missing. `lacking` is each one's share."""
        return []

    @abstractmethod
    def answer(self, earlier: Result | None, ended: str) -> Result:
        """Add this question's findings to the `earlier` stages' result, if any. Name alternatives by their labels."""


class Allowance(NamedTuple):
    """The policy and the share of the budget that a study's config gives to one question."""

    key: str  # the config key that names the policy, such as "risk_policy"
    policy: Any  # the value of that key, or None
    share: float = 0.0  # of the budget and the time limit. The first question gets what the others leave


@dataclass(frozen=True)
class Question(ABC):
    """Something to find out about a problem. It owns its metrics, its guarantee and its part of the result.

    A problem may pose several. A study answers them in turn, each in a stage with its own policy and budget. A sweep
    scores each policy on the first question that `accepts` it.
    """

    stage: ClassVar[str] = "select"  # this name keys the random streams and the journal, so it must never change
    order: ClassVar[int] = 0  # a study runs its stages in rising order
    precedence: ClassVar[int] = 0  # of the posed questions with the same `stage`, only the highest is used
    metrics: ClassVar[tuple[str, ...]]  # the names that its scorer can return
    allows_common_numbers: ClassVar[bool] = True  # whether its stage of a study may use common random numbers
    names_alternatives: ClassVar[bool] = False  # set this if its scorer has `totals`, so that the labels are stored

    problem: Problem

    @classmethod
    @abstractmethod
    def is_posed_by(cls, problem: Problem) -> bool:
        """Whether this question applies to `problem`, given its type and its keys."""

    @abstractmethod
    def accepts(self, policy: Policy) -> bool:
        """Whether `policy` is meant for this question, and not for another that the problem poses."""

    def check_method(self, method: Method) -> None:  # noqa: B027  (`accepts` is all that most need)
        """Raise ValueError, with the reason, if the policy, selection rule or stopping rule does not suit it."""

    def values(self, outputs: Outputs, systems: Ints) -> Floats:
        """Turn a simulator's outputs into what the policy sees: the objective, signed so that larger is better.

        With constraints, a top or a front, there is a new second axis, with an entry for each of `goal.channels`.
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

    @cached_property
    def needed(self) -> list[str]:
        """The names that it reads. Every run must give those that are outputs, and may miss any other."""
        return sources(self.goal.named_outputs, parsed(derived_of(self.problem)))

    def definition(self, outputs: Sequence[str]) -> list[object]:
        """All that says what is asked of a model with these `outputs`. To change it after a look costs evidence.

        A question with keys of its own must add their values.
        """
        goal = self.goal.named(next(iter(outputs), ""))
        asked = [self.stage, sorted((each.output, each.sign, repr(each.limit)) for each in goal.channels), goal.top]
        formulas = digest_of(goal.outputs, derived_of(self.problem))
        return asked if formulas is None else [*asked, formulas]

    # In a sweep

    def check_for_sweep(self, method: Method) -> None:
        """Raise ValueError as `check_method` does, and also if a sweep could not score the results."""
        self.check_method(method)

    def default_metrics(self, method: Method) -> list[str]:
        """The metrics to report if the sweep names none of this question's."""
        return list(self.metrics)

    @abstractmethod
    def scorer(self, method: Method, streams: Streams, truth: Floats, metrics: Sequence[str]) -> Scorer:
        """Make a chunk's scorer. `truth` is (replication, alternative, scenario or channel), and larger is better."""

    # In a study

    def allowance(self, config: "StudyConfig") -> Allowance:
        """Read this question's policy and share from `config`. Raises UserError if the share is too small."""
        return Allowance("policy", config.policy)

    @abstractmethod
    def default_policy(self, config: "StudyConfig") -> str:
        """The name of the policy to use if none is given."""

    def default_budget(self) -> int | None:
        """The budget of a study that is given none, nor a time limit. None means that one of them is needed."""
        return None

    def stops_when_sure(self, config: "StudyConfig") -> bool:
        """Whether the stage ends once its answer is settled, or spends its budget anyway."""
        return config.confidence is not None

    def suggested_parameters(self, budget: int) -> dict[str, int]:
        """Defaults for the policy's parameters that suit this budget. Those that it does not have are ignored."""
        return {}

    def study_policy(self, policy: Policy) -> Policy:
        """The policy to run when the user names `policy`. Raises ValueError, with the reason, if it cannot serve."""
        return policy

    def study_simulator(self, streams: Streams) -> Simulator:
        return self.problem.simulator(streams)

    def study_setting(self, simulator: Simulator, budget: int, earlier: Result | None) -> Setting:
        """What the policy may know. `earlier` is the result of the stages before, or None if none has run."""
        return setting_of(self.problem, simulator, 1, budget)

    @abstractmethod
    def analysis(self, scheduler: Scheduler, streams: Streams, config: "StudyConfig") -> Analysis:
        """Make the analysis for this question's stage, whose policy `scheduler` runs."""


def _check_bounds(problem: Problem, outputs: Outputs, systems: Ints) -> None:
    """Raise UserError if an observation is outside the declared bounds, since the guarantee relies on them."""
    for name in problem.bounds.keys() - outputs.keys() if isinstance(problem.bounds, dict) else ():
        raise UserError(f"bounds: {unknown('output', name, outputs)}")
    for name, values in outputs.items():
        bounds = declared_bounds(problem, name if len(outputs) > 1 else None)
        if bounds is None or bounds == EXACT:
            continue
        if (outside := ((values < bounds[0]) | (values > bounds[1])) & (systems >= 0)).any():
            raise UserError(
                f"an observation's {name} is {values[outside][0]:g}, outside bounds [{bounds[0]:g}, {bounds[1]:g}]. "
                "Widen them, or leave them out."
            )
