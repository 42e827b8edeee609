"""The decisions of a study. They depend on the observations and on `in_flight`, never on when results arrive."""

import time
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from orchestrator.config.schema import Review
from orchestrator.errors import RunError
from orchestrator.sampling.observe import observe_one
from orchestrator.sampling.procedure import Procedure
from orchestrator.sampling.setting import sign_of
from orchestrator.study.evidence import Evidence
from orchestrator.study.journal import Call
from orchestrator.study.plan import Stage
from orchestrator.study.result import Result, Risk
from orchestrator.user.alternatives import Alternatives
from orchestrator.user.problem import UserProblem
from policies.risk.belief import ProcessBelief
from simulators.ambulance import AmbulanceProblem
from simulators.streams import Draws, Stream
from simulators.uncertain import UncertainProblem

SLICE = 0.5  # seconds of work before reporting back, so that it can be journaled


@dataclass
class Step:
    wanted: list[Call] = field(default_factory=list)  # to be run by whoever called
    observed: dict[Call, float] = field(default_factory=dict)  # run here
    issued: int = 0  # in all, so far
    waiting: bool = False
    done: bool = False


class _StageRun:
    def __init__(self, stage: Stage, candidate: int) -> None:
        self.stage, self.simulator = stage, stage.simulator()
        procedure = Procedure(
            stage.method, stage.setting(self.simulator, candidate), Draws(stage.streams, Stream.POLICY)
        )
        self.evidence = Evidence(procedure, sign_of(stage.problem))
        self.issued: list[Call] = []
        self.planned: deque[Call] = deque()  # the rest of a decision that chose several observations
        self.ending: str | None = None


class Decider:
    """Decision n uses exactly the observations up to n − in_flight, and allows for the later ones as pending.

    An observation is a pure function of its `Call`. So resuming is deciding again, with the journal's values `known`.
    """

    def __init__(
        self, stages: list[Stage], confidence: float | None, known: dict[Call, float], simulates: bool
    ) -> None:
        self._stages, self._confidence, self._known, self._simulates = stages, confidence, known, simulates
        self._runs = [_StageRun(stages[0], 0)]

    def advance(self, arrived: dict[Call, float], time_used: float) -> Step:
        """Decide as far as the observations allow. `time_used` is a share of the time limit."""
        self._known |= arrived
        step, started = Step(), time.monotonic()
        while not (step.waiting or step.done) and time.monotonic() - started < SLICE:
            run = self._runs[-1]
            if run.ending is not None:
                step.waiting = not self._tell(run, len(run.issued))
                step.done = not step.waiting and not self._go_on(run)
            elif not self._issue(run, step, time_used):
                step.waiting = True
            if step.observed and isinstance(run.stage.problem, UserProblem):
                break  # the user's simulator may be slow, or fail next time
        step.issued = sum(len(run.issued) for run in self._runs)
        return step

    def _tell(self, run: _StageRun, count: int) -> bool:
        """Bring the belief to the first `count` observations, if they are all in."""
        calls = run.issued[run.evidence.count : max(count, 0)]
        if not all(call in self._known for call in calls):
            return False
        run.evidence.tell([call.system for call in calls], [self._known[call] for call in calls])
        return True

    def _issue(self, run: _StageRun, step: Step, time_used: float) -> bool:
        """Start the next observation, or begin to end the stage. False if results must come first."""
        usable = len(run.issued) + 1 - run.stage.method.in_flight
        if usable > 0 and run.issued[usable - 1] not in self._known:
            return False
        if not run.planned:
            self._tell(run, usable)
            self._decide(run)
        if run.planned and run.planned[0] not in self._known and time_used >= run.stage.share and run.issued:
            run.ending = "time"
        if run.ending is None:
            run.issued.append(call := run.planned.popleft())
            if call not in self._known and self._simulates:
                self._known[call] = step.observed[call] = observe_one(run.simulator, call.system, call.visit)
            elif call not in self._known:
                step.wanted.append(call)
        return True

    def _decide(self, run: _StageRun) -> None:
        confidence = run.evidence.check() if run.stage.name == "select" else None
        if confidence is not None and self._confidence is not None and confidence >= self._confidence:
            run.ending = "confidence"
            return
        pending = [call.system for call in run.issued[run.evidence.count :]]
        request = run.evidence.procedure.ask(np.array([pending], np.int64))
        if request is None:
            run.ending = "budget" if len(run.issued) >= run.stage.budget else "rule"
        else:
            chosen = zip(request[0][0].tolist(), request[1][0].tolist(), strict=True)
            run.planned.extend(Call(run.stage.name, system, visit) for system, visit in chosen if system >= 0)

    def _go_on(self, run: _StageRun) -> bool:
        """With a stage's observations all in: whether there is more to do."""
        if run.ending == "confidence":
            assessment = run.evidence.assess()
            if assessment is None or assessment.good < (self._confidence or 0):  # the last ones undid it
                run.ending = None
                run.evidence.check()
                return True
        if len(self._runs) == len(self._stages):
            return False
        problem = run.stage.problem
        assert isinstance(problem, UncertainProblem)
        candidate = run.evidence.selected() if problem.candidate is None else problem.labels.index(problem.candidate)
        self._runs.append(_StageRun(self._stages[len(self._runs)], candidate))
        return True

    def result(self, review: Review) -> Result:
        """Its `selected` is the label, since the alternative itself may not survive the trip from an actor."""
        first, problem = self._runs[0], self._stages[0].problem
        ended = "time" if self._runs[-1].ending == "time" else first.ending or "open"
        result = first.evidence.result(Alternatives(problem.labels, problem.labels), ended, self._confidence)
        has_risk = len(self._runs) > 1 and self._runs[1].evidence.procedure.belief is not None
        grid = problem.zones.as_grid() if isinstance(problem, AmbulanceProblem) else None
        return replace(result, risk=self.risk(review) if has_risk else None, grid=grid)

    def risk(self, review: Review) -> Risk:
        run = self._runs[-1]
        problem, belief = run.stage.problem, run.evidence.procedure.belief
        if not isinstance(problem, UncertainProblem) or not isinstance(belief, ProcessBelief):
            raise RunError("this study inferred no risk set")
        (process,), draws = belief.processes, review.draws or problem.draws
        now = (
            process.marginals
            if draws == problem.draws
            else process.at(problem.drawn_inputs(run.stage.streams, draws)[0])
        )
        delta, worst = problem.delta if review.delta is None else review.delta, process.marginals.mean.min(axis=1)
        return Risk(
            candidate=problem.labels[now.candidate],
            alpha=review.alpha or problem.alpha,
            delta=delta,
            draws=draws,
            probabilities=dict(zip(problem.labels, now.probabilities(delta).tolist(), strict=True)),
            robust_choice=problem.labels[int(worst.argmax())],
            robust_value=sign_of(problem) * float(worst.max()),
            robust_draws=problem.draws,
            observations=run.evidence.count,
        )
