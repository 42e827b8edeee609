"""The one driver of every study: ask, run, record, tell.

`Driver.run` is that loop, with an executor that makes the calls. A `Study` whose runs are made by hand, or come from a
table, calls the same `ask`, `tell` and `result` itself. Decisions depend on the observations and on `in_flight`, never
on when results arrive. So to resume is to decide again, with stored runs in place of calls.
"""

from dataclasses import replace

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.questions.derived import DerivedOutputs
from orchestrator.questions.described import described
from orchestrator.sampling.batch import Calls
from orchestrator.sampling.pending import Request
from orchestrator.study.executor import Executor, OutOfTime
from orchestrator.study.failures import Failures
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from policies.arrays import Ints
from simulators.arrays import Outputs


class Driver:
    """Takes one stage of a study from its first ask to its result."""

    def __init__(self, stage: Stage, config: StudyConfig, earlier: Result | None = None) -> None:
        """`earlier` is the result of the stages before this one."""
        self._stage, self._config, self._earlier = stage, config, earlier
        self.analysis = stage.analysis(config, earlier)
        self.scheduler = self.analysis.scheduler
        self._failures = Failures(stage.question, self.scheduler.setting.scenarios, earlier)
        self.counts = np.zeros(self.scheduler.setting.systems, np.int64)  # of the stored runs used, by system
        self.spent = 0  # calls that have ended, with those that were given up
        self._among_kept = stage  # without the alternatives that were dropped
        self._derived: DerivedOutputs | None = None  # until a run has shown the model's outputs

    def run(self, executor: Executor) -> Result:
        """Go on until the answer is settled, or the policy, the budget or the time is at its end."""
        if self._failures.dropped:
            self._restart(executor.record)
        try:
            while (calls := self.ask()) is not None or self.scheduler.has_pending:
                if calls is not None:
                    executor.submit(calls)
                self._collect(self.scheduler.take_due(), executor)
                if self.analysis.settled():
                    self._collect(self.scheduler.take_pending(), executor)
                    if ended := self.analysis.settled(confirming=True):
                        return self.result(ended)
        except OutOfTime as cut_short:
            self._tell_recorded(executor.record.finished_prefix(cut_short.calls), executor.record)
            return self.result("time")
        return self.result("budget" if self.spent >= self._stage.budget else "rule")

    def ask(self, step: int | None = None) -> Calls | None:
        """The policy's next calls, which are then pending. None if it wants no more for now."""
        request = self.scheduler.ask(step)
        return None if request is None else self._calls(request)

    def tell(self, systems: Ints, outputs: Outputs) -> None:
        """Pass observations on to the question's analysis, and through that to the policy."""
        outputs = self._completed(systems, outputs)
        self.analysis.tell(self._failures.among_kept(systems), outputs)

    def check(self, systems: Ints, outputs: Outputs) -> None:
        """Raise the UserError that `tell` would, and tell nothing."""
        outputs = {name: values[None] for name, values in self._completed(systems, outputs).items()}
        self.analysis.question.values(outputs, systems[None])

    def _completed(self, systems: Ints, outputs: Outputs) -> Outputs:
        """With the derived outputs. The first runs settle which names are parameters, and so are exact."""
        if self._derived is None or not self.analysis.told:
            earlier, self._derived = self._derived, DerivedOutputs(self._stage.question.problem, list(outputs))
            if self._derived.are_any or (earlier and earlier.are_any):
                question = self._among_kept.question
                question = replace(question, problem=self._derived.informed(question.problem))
                stage = replace(self._among_kept, question=question)
                self.analysis = stage.taking_over(self.scheduler, self._config, self._earlier)
                self.analysis.measured = self._derived.measured
        return self._derived.added_to(outputs, systems // self.scheduler.setting.scenarios)

    def result(self, ended: str) -> Result:
        """The answer so far. `ended` says why the study stopped, or is "open"."""
        result = self._failures.added_to(self.analysis.answer(self._earlier, ended), self.counts)
        return result if self._earlier else described(result, self._stage.question, self._derived)

    def _collect(self, due: Request | None, executor: Executor) -> None:
        """Wait until these calls have been run and recorded, and tell them."""
        if due is None:
            return
        executor.wait_for(calls := self._calls(due))
        if not executor.record.faults(calls):
            self._tell_recorded(calls, executor.record)
            return
        if pending := self.scheduler.take_pending():
            executor.wait_for(calls := self._calls(Request(*np.concatenate([due, pending], axis=-1))))
        usable = self._failures.drop(calls, executor.record.faults(calls))
        self._count(usable, executor.record)
        self.spent += len(calls) - len(usable)
        self._restart(executor.record)

    def _calls(self, request: Request) -> Calls:
        chosen = request.systems >= 0
        return Calls(self._stage.name, self._failures.among_all(request.systems[chosen]), request.visits[chosen])

    def _tell_recorded(self, calls: Calls, record: Record) -> None:
        if len(calls):
            self._count(calls, record)
            self.tell(calls.systems, record.outputs(calls))

    def _count(self, calls: Calls, record: Record) -> None:
        np.add.at(self.counts, calls.systems, 1)
        self.spent += len(calls)
        self._failures.count_retries(calls, record.retries(calls))

    def _restart(self, record: Record) -> None:
        """Begin again without the alternatives that were dropped, and with all that is known of the others."""
        question = self._failures.question_about_the_kept()
        counts = self.counts[self._failures.kept_systems]
        stage = replace(self._stage, question=question, budget=self._stage.budget - self.spent + int(counts.sum()))
        self._among_kept, self.analysis = stage, stage.analysis(self._config, self._earlier)
        self.analysis.scheduler.has_chosen, self.scheduler = self.scheduler.has_chosen, self.analysis.scheduler
        if (known := self.scheduler.enqueue(np.repeat(np.arange(len(counts)), counts)[None])) is not None:
            self.scheduler.take_pending()
            calls = self._calls(known)
            self.tell(calls.systems, record.outputs(calls))
