"""A study from its plan to its files."""

import contextlib
import functools
from dataclasses import dataclass, field, replace
from pathlib import Path

from orchestrator.answer.result import Result
from orchestrator.cluster.pool import open_pool
from orchestrator.console import Progress, counted, say
from orchestrator.errors import SimulatorError
from orchestrator.invocation import Invocation
from orchestrator.report.build import write_report
from orchestrator.results.folder import claimed
from orchestrator.study.conduct import conclusion_so_far, conduct, conduct_here
from orchestrator.study.decider import Conclusion
from orchestrator.study.files import write_observations, write_result
from orchestrator.study.journal import Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.study.resume import open_journal
from orchestrator.study.tracked import tracked_run
from orchestrator.tracking.tracker import Tracker
from orchestrator.user.calling.model_log import model_log


@dataclass
class StudyRun:
    """A study under way. After `run`, however that ended, `result` holds what is known."""

    plan: StudyPlan
    invocation: Invocation
    output: Path | None  # without one, nothing is stored
    on_ray: bool = True
    shows_progress: bool = True
    journal: Journal = field(default_factory=lambda: Journal(None))
    result: Result | None = None
    directions: list[str] = field(default_factory=list)  # to what it has written

    def run(self) -> Result:
        plan, output = self.plan, self.output
        with contextlib.ExitStack() as stack:
            if output is not None:
                stack.enter_context(claimed(output, "study"))
            stack.enter_context(model_log(output))
            tracker = stack.enter_context(Tracker(plan.config.tracking, self.invocation.name))
            if output is not None:
                self.journal = open_journal(plan, output)
                self.invocation.save(output, plan.resolved)
            self._track(tracker, "RUNNING")
            try:
                self._keep(self._conduct(tracker))
            except (SimulatorError, KeyboardInterrupt) as stop:
                failed = isinstance(stop, SimulatorError)
                if so_far := conclusion_so_far(plan, self.journal, "failure" if failed else "interrupted"):
                    self._keep(so_far)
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

    def _conduct(self, tracker: Tracker) -> Conclusion:
        plan = self.plan
        if self.invocation.command:
            say(f"{self.invocation.name}: {counted(sum(map(len, self.journal.batches())), 'observation')} stored")
        with Progress(plan.config.budget, 1, "observations", self.shows_progress, may_end_early=True) as progress:
            if not self.on_ray:
                return conduct_here(plan, self.journal, progress)
            with contextlib.ExitStack() as stack, tracker.abandoned_on_interrupt():
                pool = functools.cache(lambda: stack.enter_context(open_pool(plan.config.cluster, plan.code)))
                return conduct(plan, self.journal, pool, progress)

    def _keep(self, conclusion: Conclusion) -> None:
        self.result = replace(conclusion.result, readings=self.plan.readings)
        if (output := self.output) is None:
            return
        write_result(output, self.result, self.invocation)
        write_observations(output / "observations.csv", self.plan, self.journal, conclusion.counts)
        self.directions = [f"Results: {output}"]
        if self.plan.config.report:
            self.directions.append(f"Report:  {write_report(output)}")

    def _track(self, tracker: Tracker, status: str) -> None:
        if tracker.working:
            tracker.send(tracked_run(self.plan, self.invocation, self.output, status, self.result))
