"""A study from its plan to its files."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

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
from orchestrator.study.files import write_observations, write_result
from orchestrator.study.inline_executor import InlineExecutor
from orchestrator.study.journal import Journal
from orchestrator.study.leaks.check import Finding
from orchestrator.study.plan import StudyPlan
from orchestrator.study.ray_executor import RayExecutor
from orchestrator.study.record import Record
from orchestrator.study.resume import StudyFolder
from orchestrator.study.tracked import tracked_run
from orchestrator.tracking.tracker import Tracker
from orchestrator.user.calling.model_log import model_log
from orchestrator.user.calling.outputs import unit_notes
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints

LONGEST_RECAP = 20.0  # seconds for the result so far, after a failure or an interrupt
RAY_START = 6.0  # seconds, roughly. Less work than that is done before actors could help


class Conclusion(NamedTuple):
    """How a study ended."""

    result: Result
    counts: dict[str, Ints]  # of the observations used, by stage and system


def run_stages(plan: StudyPlan, executor: Executor) -> Conclusion:
    """Drive each stage in turn. However that ends, every finished call is then in the journal."""
    result, counts = None, {}
    with executor:
        for stage in plan.stages:
            driver = Driver(stage, plan.config, result)
            result, counts[stage.name] = driver.run(executor), driver.counts
        executor.conclude(plan.stages[-1].name)
    assert result is not None
    return Conclusion(result, counts)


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

    def run(self) -> Result:
        output = self.output
        with contextlib.ExitStack() as stack:
            if output is not None:
                stack.enter_context(claimed(output, "study"))
            stack.enter_context(model_log(output))
            tracker = stack.enter_context(Tracker(self.plan.config.tracking, self.invocation.name))
            if output is None:
                self.record = Record(self.plan.stages, Journal(None))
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
                executor = self._executor(Timer(plan.stages, plan.config.time_limit, progress), pool)
                stack.callback(lambda: self._note(executor.leaks.found))
                conclusion = run_stages(plan, executor)
        if record.stored:
            unused = f" {record.stored - record.reused:,} more are kept." if record.stored > record.reused else ""
            say(f"Reused {counted(record.reused, 'stored observation')}, and made {record.added:,} new.{unused}")
        return conclusion

    def _note(self, found: Finding) -> None:
        """Pass on what the looks for leaks have found."""
        is_news = self._folder is None or self._folder.is_repeatable
        if found.unrepeatable and is_news and not found.leak:
            say(found.unrepeatable)
        if self._folder is not None:
            self._folder.note(has_leaked=bool(found.leak), is_repeatable=not found.unrepeatable)

    def _executor(self, timer: Timer, pool: Callable[[], Pool]) -> Executor:
        """The user's function or program runs on actors, where a crash or a hang can be survived."""
        plan, cluster = self.plan, self.plan.config.cluster
        actors = RayExecutor(plan.stages, self.record, timer, pool, plan.config.in_flight)
        if self.on_ray and (plan.problem.runs_apart or cluster.gpus):
            return actors
        if self.on_ray and is_shared(cluster):
            pool()  # so that a wrong address is found at once
            return InlineExecutor(plan.stages, self.record, timer, actors, patience=0.0)
        can_share = self.on_ray and (cluster.workers or usable_cpus()) > 1
        return InlineExecutor(plan.stages, self.record, timer, actors if can_share else None, patience=RAY_START)

    def _keep_result_so_far(self, ended: str) -> None:
        """What the record alone says, unless that is nothing or would take too long."""
        if not self.record.used:
            return
        try:
            result, counts = run_stages(self.plan, StoredRunsOnly(self.record, self.plan.stages, LONGEST_RECAP))
        except (RunError, UserError, TimeoutError):
            return
        if result.observations:
            self._keep(Conclusion(replace(result, ended=ended) if result.ended == "time" else result, counts))

    def _keep(self, conclusion: Conclusion) -> None:
        notes = conclusion.result.notes + unit_notes(self.record.caches[self.plan.stages[0].name].durations)
        if isinstance(self.plan.problem, UserProblem):
            notes += self.plan.problem.notes()
        self.result = replace(conclusion.result, readings=self.plan.readings, notes=notes)
        if (output := self.output) is None:
            return
        write_result(output, self.result, self.invocation)
        write_observations(output / "observations.csv", self.plan, self.record, conclusion.counts)
        self.directions = [f"Results: {output}"]
        if self.plan.config.report:
            self.directions.append(f"Report:  {write_report(output)}")

    def _track(self, tracker: Tracker, status: str) -> None:
        if tracker.working:
            tracker.send(tracked_run(self.plan, self.invocation, self.output, status, self.result))
