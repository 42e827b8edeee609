"""Carrying calls and results between a study's decider, its simulators and its journal."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from orchestrator.cluster.pool import MOST_LOSSES, Pool
from orchestrator.cluster.worker import Failure
from orchestrator.config.schema import Review
from orchestrator.console import Progress, say
from orchestrator.errors import RunError, SimulatorError
from orchestrator.sampling.observe import observe_one
from orchestrator.study.decider import Decider
from orchestrator.study.journal import Call, Journal
from orchestrator.study.plan import Stage, StudyPlan
from orchestrator.study.result import Result
from orchestrator.user.problem import UserProblem

WORTH_A_CALL = 0.005  # seconds: a simulator of ours that is faster runs inside the actor that decides
KILL_MARGIN = 5.0  # seconds past its timeout, for a simulator that cannot be interrupted


def _time_used(plan: StudyPlan) -> Callable[[], float]:
    started, limit = time.monotonic(), plan.config.time_limit or math.inf
    return lambda: (time.monotonic() - started) / limit


def observe(stage: Stage, call: Call) -> float:
    return observe_one(stage.simulator(), call.system, call.visit)


def conduct_here(plan: StudyPlan, journal: Journal) -> Result:
    """In this process, with the same decisions as on any cluster."""
    decider, time_used = Decider(plan.stages, plan.config.confidence, dict(journal.values), True), _time_used(plan)
    while True:
        step = decider.advance({}, time_used())
        journal.add(step.observed)
        if step.done:
            return replace(decider.result(plan.review), _review=lambda *asked: decider.risk(Review(*asked)))


def conduct(plan: StudyPlan, journal: Journal, pool: Pool) -> Result:
    """On a decision actor, which a pool of simulator actors serves if the simulator is the user's or is slow."""
    time_used = _time_used(plan)
    running: set[Call] = set()
    for _ in range(MOST_LOSSES):
        try:
            return _conduct(plan, journal, pool, running, time_used)
        except ConnectionError as error:
            say(f"The decision actor was lost, and starts again from the journal. {error}")
    raise RunError(f"the decision actor died {MOST_LOSSES} times")


def _conduct(
    plan: StudyPlan, journal: Journal, pool: Pool, running: set[Call], time_used: Callable[[], float]
) -> Result:
    problem, stages = plan.problem, {stage.name: stage for stage in plan.stages}
    simulates = not isinstance(problem, UserProblem) and problem.seconds < WORTH_A_CALL
    timeout = (problem.timeout or math.inf) + KILL_MARGIN if isinstance(problem, UserProblem) else math.inf
    decider = pool.resident(Decider, plan.stages, plan.config.confidence, journal.values, simulates)
    budget, issued, shown = sum(stage.budget for stage in plan.stages), 0, 0.0
    arrived: dict[Call, float] = {}
    with Progress(plan.resolved["budget"], 1, "observations") as progress:
        while True:
            step = decider("advance", arrived, time_used() if journal.values or running else 0.0)
            journal.add(step.observed)
            for call in step.wanted:
                if call not in running:
                    running.add(call)
                    pool.submit(call, observe, stages[call.stage], call, timeout=timeout)
            share = min(max(step.issued / budget, time_used()), 1)
            progress.advance(share - shown, step.issued - issued)
            issued, shown, arrived = step.issued, share, {}
            if step.done:
                return decider("result", plan.review)
            if step.waiting:
                call, outcome = next(pool.outcomes())
                running.remove(call)
                if isinstance(outcome, Failure):
                    _keep_the_rest(pool, journal, stages)
                    raise SimulatorError(_explained(stages[call.stage], call, outcome))
                journal.add(arrived := {call: outcome})


def _explained(stage: Stage, call: Call, failure: Failure) -> str:
    """A simulator that was killed could not say for itself which call it was making."""
    return (
        failure.message if not failure.killed else stage.simulator().explain(call.system, call.visit, failure.message)
    )


def _keep_the_rest(pool: Pool, journal: Journal, stages: dict[str, Stage]) -> None:
    for name in stages:
        pool.cancel(name)
    if pool.busy:
        say("A call of the simulator failed. Waiting for those under way, to keep their results.")
    for call, outcome in pool.outcomes():
        if not isinstance(outcome, Failure):
            journal.add({call: outcome})
