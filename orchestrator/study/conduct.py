"""Carrying calls and results between a study's decider, its simulators and its journal."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from orchestrator.cluster.pool import MOST_LOSSES, Pool, Resident
from orchestrator.console import Progress, say
from orchestrator.errors import RunError, UserError
from orchestrator.sampling.batch import Batch, joined
from orchestrator.study.crew import Crew
from orchestrator.study.decider import SLICE, Conclusion, Decider, Step
from orchestrator.study.journal import Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.study.solo import Solo

LONGEST_RECAP = 20.0  # seconds for the result so far, after a failure or an interrupt
ACTOR_START = 2.0  # seconds, roughly. Less work than that is done before more actors could be
SLICE_HERE = 0.02  # seconds. In this process a slice costs only a write, so little is at stake in a kill


class _Watch:
    """The time limit and the progress of a study."""

    def __init__(self, plan: StudyPlan, progress: Progress) -> None:
        self._plan, self._progress = plan, progress
        self._started, self._limit = time.monotonic(), plan.config.time_limit or math.inf
        self._step: Step | None = None
        self._told, self._share = 0, 0.0
        self.has_result = False  # however short the limit, one observation is waited for

    @property
    def out_of_time(self) -> bool:
        """For the stage under way."""
        stage = self._plan.stages[self._step.stage if self._step else 0]
        return self.has_result and time.monotonic() - self._started >= stage.time_share * self._limit

    def note(self, step: Step, made: int = 0) -> None:
        """`made` counts the observations that have arrived since `step`."""
        self._step, told = step, max(step.told + made, self._told)
        self.has_result |= told > 0
        budget = sum(stage.budget for stage in self._plan.stages)
        share = min(max(told / budget, (time.monotonic() - self._started) / self._limit), 1)
        self._progress.advance(share - self._share, told - self._told)
        self._told, self._share = told, share


def conduct_here(plan: StudyPlan, journal: Journal, progress: Progress) -> Conclusion:
    """In this process, with the same decisions as on any cluster."""
    solo, watch = Solo(plan.stages, plan.config, SLICE_HERE), _Watch(plan, progress)
    for batch in journal.batches():
        solo.receive([batch])
    while True:
        try:
            step = solo.work([], watch.out_of_time)
        finally:
            journal.add(solo.collect())
        watch.note(step)
        if step.done:
            return solo.conclusion(reviewable=True)


def conduct(plan: StudyPlan, journal: Journal, pool: Pool, progress: Progress) -> Conclusion:
    """On a decision actor. A pool of simulator actors makes the calls that are the user's, or are worth sharing out."""
    crew, watch = Crew(plan.stages, pool, journal), _Watch(plan, progress)
    for _ in range(MOST_LOSSES):
        try:
            return _on_actors(plan, journal, pool, watch, crew)
        except ConnectionError as error:
            say(f"The decision actor was lost, and starts again from the journal. {error}")
            crew.finish()
    raise RunError(f"the decision actor died {MOST_LOSSES} times")


def _on_actors(plan: StudyPlan, journal: Journal, pool: Pool, watch: _Watch, crew: Crew) -> Conclusion:
    decider, advance = _decision_actor(plan, journal, pool)
    for batch in journal.batches():
        decider.call(Decider.receive, [batch])
    arrived: list[Batch] = []
    while True:
        if out_of_time := watch.out_of_time:
            arrived += crew.finish()
        step = advance(list(joined(arrived)), out_of_time)
        watch.note(step)
        if step.done:
            return decider.call(Decider.conclusion, reviewable=False)
        crew.backlog.add(step.wanted)
        method, arrived, made = plan.stages[step.stage].method, [], 0
        # With no window a decision needs all that was wanted, so the decider hears nothing until then.
        while step.waiting and crew.busy and not watch.out_of_time and not (arrived and method.window):
            arrived += (batches := crew.work(plan.config.in_flight))
            watch.note(step, made := made + sum(map(len, batches)))


def _decision_actor(
    plan: StudyPlan, journal: Journal, pool: Pool
) -> tuple[Resident[Any], Callable[[list[Batch], bool], Step]]:
    """The actor, and a function that gives it what has arrived and lets it go on."""
    if plan.problem.runs_apart:
        decider = pool.resident(Decider, plan.stages, plan.config)
        return decider, lambda arrived, out_of_time: decider.call(Decider.advance, arrived, out_of_time)
    solo = pool.resident(Solo, plan.stages, plan.config, SLICE, math.inf if pool.is_single else ACTOR_START)

    def advance(arrived: list[Batch], out_of_time: bool) -> Step:
        try:
            step = solo.call(Solo.work, arrived, out_of_time)
        except RunError:
            with contextlib.suppress(ConnectionError):
                journal.add(solo.call(Solo.collect))
            raise
        journal.add(solo.call(Solo.collect))
        return step

    return solo, advance


def conclusion_so_far(plan: StudyPlan, journal: Journal, ended: str) -> Conclusion | None:
    """What the journal alone says, or None if that is nothing or would take too long."""
    decider, deadline = Decider(plan.stages, plan.config), time.monotonic() + LONGEST_RECAP
    for batch in journal.batches():
        decider.receive([batch])
    with contextlib.suppress(RunError, UserError):
        while time.monotonic() < deadline:
            if decider.advance([], out_of_time=True).done:
                found = decider.conclusion(reviewable=True)
                result = replace(found.result, ended=ended) if found.result.ended == "time" else found.result
                return replace(found, result=result) if result.observations else None
    return None
