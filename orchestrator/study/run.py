"""A study from its plan to its files."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.answer.result import Result
from orchestrator.cluster.cpus import usable_cpus
from orchestrator.cluster.pool import Pool, open_pool
from orchestrator.cluster.session import is_shared
from orchestrator.console import Progress, counted, say
from orchestrator.errors import RunError, SimulatorError, UserError
from orchestrator.invocation import Invocation
from orchestrator.report.build import write_report
from orchestrator.results.folder import claimed
from orchestrator.study.driver import Driver
from orchestrator.study.executor import Executor, StoredRunsOnly, Timer
from orchestrator.study.files import Used, write_observations, write_result
from orchestrator.study.inline_executor import InlineExecutor
from orchestrator.study.leaks.check import Finding
from orchestrator.study.plan import StudyPlan
from orchestrator.study.ray_executor import RayExecutor
from orchestrator.study.record import Record
from orchestrator.study.registry import Registry
from orchestrator.study.resume import StudyFolder
from orchestrator.study.stage import Stage
from orchestrator.study.tracked import tracked_run
from orchestrator.tracking.tracker import Tracker
from orchestrator.user.calling.model_log import model_log
from orchestrator.user.calling.outputs import unit_notes
from orchestrator.user.problem import UserProblem

LONGEST_RECAP = 20.0  # seconds for the result so far, after a failure or an interrupt
RAY_START = 6.0  # seconds, roughly. Less work than that is done before actors could help

ExecutorFor = Callable[[list[Stage], Record], Executor]


class Conclusion(NamedTuple):
    """How a study ended."""

    result: Result
    used: list[Used]


def run_stages(plan: StudyPlan, executor: Executor) -> Conclusion:
    """Drive each stage in turn. However that ends, every finished call is then in the journal."""
    result, used = None, []
    with executor:
        for stage in plan.stages:
            driver = Driver(stage, plan.config, result)
            result = driver.run(executor)
            used.append(Used.first(stage, executor.record, driver.counts))
        executor.conclude(plan.stages[-1].name)
    assert result is not None
    return Conclusion(result, used)


@dataclass
class StudyRun:
    """A study under way. After `run`, however that ended, `record` and `result` hold what is known."""

    plan: StudyPlan
    invocation: Invocation
    output: Path | None  # without one, nothing is stored
    on_ray: bool = True
    shows_progress: bool = True
    record: Record = field(init=False)
    result: Result | None = None
    directions: list[str] = field(default_factory=list)  # closing lines that say where the results are
    _folder: StudyFolder | None = field(default=None, init=False)

    @property
    def registry(self) -> Registry | None:
        return None if self._folder is None else self._folder.registry

    def value_of(self, label: str) -> Any:
        """An alternative of the result, as the user's model is given it."""
        assert isinstance(self.plan.problem, UserProblem)
        return self.plan.problem.alternatives.value_of(label)

    def run(self) -> Result:
        output = self.output
        with contextlib.ExitStack() as stack:
            if output is not None:
                stack.enter_context(claimed(output, "study"))
            stack.enter_context(model_log(output))
            tracker = stack.enter_context(Tracker(self.plan.config.tracking, self.invocation.name))
            if output is None:
                self.record = self.plan.record(None)
            else:
                if self.on_ray:
                    self.plan.code  # noqa: B018  (it is cached now, so that workers get the model as before any replay)
                self._folder = folder = StudyFolder(self.plan, output)
                stack.callback(lambda: folder.close(was_answered=self.result is not None))
                self.plan, self.record = folder.plan, folder.record
                self.invocation.save(output, self.plan.resolved)
            self._track(tracker, "RUNNING")
            try:
                self._keep(self._drive(tracker))
            except (SimulatorError, KeyboardInterrupt) as stop:
                failed = isinstance(stop, SimulatorError)
                self._keep_result_so_far("failure" if failed else "interrupted")
                if failed:
                    self._track(tracker, "FAILED")
                raise
            except Exception:
                self._track(tracker, "FAILED")
                raise
            self._track(tracker, "FINISHED")
        self.directions += tracker.directions()
        assert self.result is not None
        return self.result

    def _drive(self, tracker: Tracker) -> Conclusion:
        plan, record = self.plan, self.record
        if self.invocation.command:
            say(f"{self.invocation.name}: {counted(record.stored, 'observation')} stored")
        progress = Progress(plan.config.budget, 1, "observations", self.shows_progress, may_end_early=True)
        with progress, contextlib.ExitStack() as stack:
            pool = functools.cache(lambda: stack.enter_context(open_pool(plan.config.cluster, plan.code)))
            with tracker.abandoned_on_interrupt() if self.on_ray else contextlib.nullcontext():
                timer = Timer(plan.stages, plan.config.time_limit, progress, plan.config.budget or 0)
                executor = self._executor(plan.stages, record, timer, pool)
                stack.callback(lambda: self._note(executor.leaks.found))
                conclusion = self._conclude(executor, lambda stages, own: self._executor(stages, own, timer, pool))
        if record.stored:
            records = {id(each.record): each.record for each in conclusion.used}.values()
            reused, added = sum(each.reused for each in records), sum(each.added for each in records)
            unused = f" {record.stored - reused:,} more are kept." if record.stored > reused else ""
            say(f"Reused {counted(reused, 'stored observation')}, and made {added:,} new.{unused}")
        return conclusion

    def _conclude(self, executor: Executor, executor_for: ExecutorFor) -> Conclusion:
        """Run the plan's stages on `executor`. A kind of study that goes on to others makes their executors too."""
        return run_stages(self.plan, executor)

    def _note(self, found: Finding) -> None:
        """Pass on what the looks for leaks have found."""
        is_news = self._folder is None or self._folder.is_repeatable
        if found.unrepeatable and is_news and not found.leak:
            say(found.unrepeatable)
        if self._folder is not None:
            self._folder.note(has_leaked=bool(found.leak), is_repeatable=not found.unrepeatable)

    def _executor(self, stages: list[Stage], record: Record, timer: Timer, pool: Callable[[], Pool]) -> Executor:
        """The user's function or program runs on actors, where a crash or a hang can be survived."""
        plan, cluster = self.plan, self.plan.config.cluster
        actors = RayExecutor(stages, record, timer, pool, plan.config.in_flight)
        if self.on_ray and (plan.problem.runs_apart or cluster.gpus):
            return actors
        if self.on_ray and is_shared(cluster):
            pool()  # so that a wrong address is found at once
            return InlineExecutor(stages, record, timer, actors, patience=0.0)
        can_share = self.on_ray and (cluster.workers or usable_cpus()) > 1
        return InlineExecutor(stages, record, timer, actors if can_share else None, patience=RAY_START)

    def _keep_result_so_far(self, ended: str) -> None:
        """What the record alone says, unless that is nothing or would take too long."""
        if not self.record.used:
            return
        try:
            result, used = run_stages(self.plan, StoredRunsOnly(self.record, self.plan.stages, LONGEST_RECAP))
        except (RunError, UserError, TimeoutError):
            return
        if result.observations:
            self._keep(Conclusion(replace(result, ended=ended) if result.ended == "time" else result, used))

    def _keep(self, conclusion: Conclusion) -> None:
        notes = conclusion.result.notes + unit_notes(self.record.caches[self.plan.stages[0].name].durations)
        if isinstance(self.plan.problem, UserProblem):
            notes += self.plan.problem.notes()
        self.result = replace(conclusion.result, readings=self.plan.readings, notes=notes)
        if (output := self.output) is None:
            return
        write_result(output, self.result, self.invocation)
        write_observations(output / "observations.csv", conclusion.used)
        self.directions = [f"Results: {output}"]
        if self.plan.config.report:
            self.directions.append(f"Report:  {write_report(output)}")

    def _track(self, tracker: Tracker, status: str) -> None:
        if tracker.working:
            tracker.send(tracked_run(self.plan, self.invocation, self.output, status, self.result))
