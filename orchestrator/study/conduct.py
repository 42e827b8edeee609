"""Carrying calls and results between a study's decider, its simulators and its journal."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from orchestrator.cluster.cpus import usable_cpus
from orchestrator.cluster.pool import MOST_LOSSES, Pool
from orchestrator.cluster.remote import NodeLost, Resident
from orchestrator.cluster.session import is_shared
from orchestrator.console import Progress, say
from orchestrator.errors import RunError, UserError
from orchestrator.sampling.batch import Batch, joined
from orchestrator.study.crew import Crew
from orchestrator.study.decider import SLICE, Conclusion, Decider, Step
from orchestrator.study.journal import Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.study.solo import Solo

LONGEST_RECAP = 20.0  # seconds for the result so far, after a failure or an interrupt
RAY_START, ACTOR_START = 6.0, 2.0  # seconds, roughly. Less work than that is done before others could help
SLICE_HERE = 0.02  # seconds. In this process a slice costs only a write, so little is at stake in a kill


class Here:
    """A decider in this process, called as one on an actor is."""

    def __init__(self, held: Decider) -> None:
        self._held = held

    def call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        return method(self._held, *arguments, **keywords)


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
    """In this process alone, with the same decisions as on any cluster."""
    solo = Here(Solo(plan.stages, plan.config, SLICE_HERE))
    return _carry(plan, journal, _Watch(plan, progress), solo, None)


def conduct(plan: StudyPlan, journal: Journal, pool: Callable[[], Pool], progress: Progress) -> Conclusion:
    """With a pool of simulator actors for the calls that are the user's, or are worth sharing out.

    `pool` starts Ray when it is first called. On this machine, a quick bundled simulator may be done before it could.
    """
    crew, watch, cluster = Crew(plan.stages, pool, journal), _Watch(plan, progress), plan.config.cluster
    is_bundled = not plan.sources.digest and all(stage.method.is_bundled for stage in plan.stages)
    is_single = (cluster.workers or (2 if is_shared(cluster) else usable_cpus())) == 1
    if is_bundled and not plan.problem.runs_apart and not is_shared(cluster):
        solo = Here(Solo(plan.stages, plan.config, SLICE, math.inf if is_single else RAY_START))
        return _carry(plan, journal, watch, solo, crew)
    losses = 0
    while losses < MOST_LOSSES:
        try:
            decider: Resident[Any]
            if plan.problem.runs_apart:
                crew.prestart()
                decider = pool().resident(Decider, plan.stages, plan.config)
            else:
                decider = pool().resident(Solo, plan.stages, plan.config, SLICE, math.inf if is_single else ACTOR_START)
            return _carry(plan, journal, watch, decider, crew)
        except ConnectionError as error:
            losses, cause = losses + (not isinstance(error, NodeLost)), str(error)
            say(f"The decision actor was lost, and starts again from the journal. {cause[:160]}")
            crew.finish()
    raise RunError(f"the decision actor died {MOST_LOSSES} times. The last time, Ray said: {cause}")


def _carry(
    plan: StudyPlan, journal: Journal, watch: _Watch, decider: Here | Resident[Any], crew: Crew | None
) -> Conclusion:
    for batch in journal.batches():
        decider.call(Decider.receive, [batch])
    arrived: list[Batch] = []
    while True:
        if (out_of_time := watch.out_of_time) and crew:
            arrived += crew.finish()
        if crew and plan.problem.runs_apart:
            step = decider.call(Decider.advance, list(joined(arrived)), out_of_time)
        else:
            step = _work(decider, journal, list(joined(arrived)), out_of_time)
        watch.note(step)
        if step.done:
            return decider.call(Decider.conclusion, reviewable=isinstance(decider, Here))
        if crew is None:
            continue
        crew.backlog.add(step.wanted)
        method, arrived, made = plan.stages[step.stage].method, [], 0
        # With no window a decision needs all that was wanted, so the decider hears nothing until then.
        while step.waiting and crew.busy and not watch.out_of_time and not (arrived and method.window):
            arrived += (batches := crew.work(plan.config.in_flight))
            watch.note(step, made := made + sum(map(len, batches)))


def _work(solo: Here | Resident[Any], journal: Journal, arrived: list[Batch], out_of_time: bool) -> Step:
    """One slice, whose observations are journaled even if it fails."""
    try:
        step = solo.call(Solo.work, arrived, out_of_time)
    except BaseException as error:
        if isinstance(error, Exception) or isinstance(solo, Here):  # an actor would answer only after its slice
            with contextlib.suppress(ConnectionError):
                journal.add(solo.call(Solo.collect))
        raise
    journal.add(solo.call(Solo.collect))
    return step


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
