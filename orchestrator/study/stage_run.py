"""One stage of a study at work: asking, waiting for results, and going on without alternatives that fail."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from orchestrator.answer.estimates import Estimate, EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.config.schema import StudyConfig
from orchestrator.errors import SimulatorError
from orchestrator.sampling.batch import Calls
from orchestrator.sampling.pending import Request
from orchestrator.study.cache import ObservationCache
from orchestrator.study.stage import Stage
from policies.arrays import Ints

LARGE_ROUND = 256


class _OutOfTime(Exception):
    pass


class StageRun:
    """Calls number the systems as the whole problem does. The inquiry knows only the alternatives that are kept."""

    def __init__(self, stage: Stage, config: StudyConfig, ledger: ObservationCache, earlier: Result | None) -> None:
        self._stage, self._config, self._ledger, self._earlier = stage, config, ledger, earlier
        self._problem, self._analysis = stage.question.problem, stage.analysis(config, earlier)
        self._scenarios = self._analysis.scheduler.setting.scenarios
        self._kept = np.arange(self._problem.alternative_count)
        self._dropped: dict[str, str] = {}  # the fault, by label
        self._failures = np.zeros(len(self._kept), np.int64)
        self.counts = np.zeros(len(self._kept) * self._scenarios, np.int64)  # of the observations used, by system
        self.spent = 0  # calls that have ended, those that were given up too
        self.wanted: list[Calls] = []
        self.out_of_time = False
        if earlier is not None and earlier.dropped:
            self._go_on_without(earlier.dropped)

    def steps(self) -> Generator[bool, None, Result]:
        """Pauses after each decision with False, and with True while it lacks results."""
        ended = None
        try:
            while ended is None:
                yield from self._tell(self._analysis.scheduler.take_due())
                if self._analysis.settled():
                    yield from self._tell(self._analysis.scheduler.take_pending())
                    ended = self._analysis.settled(confirming=True)
                if ended is None and not self._ask() and not self._analysis.scheduler.has_pending:
                    ended = "budget" if self.spent >= self._stage.budget else "rule"
                yield False
        except _OutOfTime:
            ended, self.wanted = "time", []
        return self._with_failures(self._analysis.answer(self._earlier, ended or "time"))

    def _calls(self, request: Request) -> Calls:
        chosen = request.systems >= 0
        systems, visits = request.systems[chosen], request.visits[chosen]
        if self._dropped:
            systems = self._kept[systems // self._scenarios] * self._scenarios + systems % self._scenarios
        return Calls(self._stage.name, systems, visits)

    def _unfinished(self, calls: Calls) -> Calls:
        lacking = self._ledger.lacks(calls)
        if self._problem.drops_failures:
            lacking[list(self._ledger.faults(calls))] = False
        return calls[lacking]

    def _ask(self) -> bool:
        if (request := self._analysis.scheduler.ask()) is None:
            return False
        if len(new := self._unfinished(self._calls(request))):
            # Calls of one visit share their random numbers, which a simulator may then draw just once.
            self.wanted.append(new[np.argsort(new.visits, kind="stable")] if len(new) > LARGE_ROUND else new)
        return True

    def _wait_for(self, calls: Calls) -> Iterator[bool]:
        unfinished = calls
        while len(unfinished := self._unfinished(unfinished)):
            if self.out_of_time:
                self._absorb(self._unbroken(calls))
                raise _OutOfTime
            yield True

    def _unbroken(self, calls: Calls) -> Calls:
        """Those that have finished, up to each system's first that has not."""
        lacking, first_gap = calls[self._ledger.lacks(calls)], np.full(len(self.counts), np.iinfo(np.int64).max)
        np.minimum.at(first_gap, lacking.systems, lacking.visits)
        return calls[calls.visits < first_gap[calls.systems]]

    def _tell(self, due: Request | None) -> Iterator[bool]:
        if due is None:
            return
        yield from self._wait_for(calls := self._calls(due))
        if not self._ledger.faults(calls):
            self._absorb(calls)
            return
        if pending := self._analysis.scheduler.take_pending():
            yield from self._wait_for(calls := self._calls(Request(*np.concatenate([due, pending], axis=-1))))
        faults, alternatives = self._ledger.faults(calls), calls.systems // self._scenarios
        np.add.at(self._failures, alternatives[list(faults)], 1)
        usable = calls[~np.isin(alternatives, alternatives[list(faults)])]
        self._count(usable)
        self.spent += len(calls) - len(usable)
        labels = self._problem.labels
        self._go_on_without({labels[alternatives[place]]: faults[place] for place in reversed(faults)})

    def _count(self, calls: Calls) -> None:
        np.add.at(self.counts, calls.systems, 1)
        self.spent += len(calls)
        if (retries := self._ledger.retries(calls)) is not None:
            np.add.at(self._failures, calls.systems // self._scenarios, retries)

    def _absorb(self, calls: Calls) -> None:
        self._count(calls)
        self._pass_on(calls)

    def _pass_on(self, calls: Calls) -> None:
        if not len(calls):
            return
        outputs, systems = self._ledger.outputs(calls), calls.systems
        for name, values in outputs.items():
            if not self._problem.output_names and np.isnan(values).any():
                raise SimulatorError(f"some calls of the simulator gave the output '{name}', and others did not")
        if self._dropped:
            systems = self._kept.searchsorted(systems // self._scenarios) * self._scenarios + systems % self._scenarios
        self._analysis.tell(systems, outputs)

    def _go_on_without(self, faults: dict[str, str]) -> None:
        """Begin again with fewer alternatives, and with all that is known of those."""
        self._dropped |= faults
        self._kept = np.flatnonzero([label not in self._dropped for label in self._problem.labels])
        if not len(self._kept):
            raise SimulatorError(
                f"every alternative has failed, and was dropped. The last {next(iter(faults.values()))}"
            )
        if self._earlier is not None and self._earlier.focus in faults:
            raise SimulatorError(
                f"the selection, {self._earlier.label}, cannot be dropped: it {faults[self._earlier.focus]}"
            )
        if len(self._kept) <= (top := self._stage.question.goal.top) > 1:
            raise SimulatorError(f"so many alternatives have failed that no more than the top {top} are left")
        systems = (self._kept[:, None] * self._scenarios + np.arange(self._scenarios)).ravel()
        counts = self.counts[systems]
        question = replace(self._stage.question, problem=self._problem.keeping(self._kept))
        stage = replace(self._stage, question=question, budget=self._stage.budget - self.spent + int(counts.sum()))
        has_chosen, self._analysis = self._analysis.scheduler.has_chosen, stage.analysis(self._config, self._earlier)
        self._analysis.scheduler.has_chosen = has_chosen
        known = self._analysis.scheduler.enqueue(np.repeat(np.arange(len(systems)), counts)[None])
        if known is not None:
            self._analysis.scheduler.take_pending()
            self._pass_on(self._calls(known))

    def _with_failures(self, result: Result) -> Result:
        if not self._failures.any():
            return result
        labels, failures = self._problem.labels, dict(result.failures)
        for alternative in np.flatnonzero(self._failures).tolist():
            failures[labels[alternative]] = failures.get(labels[alternative], 0) + int(self._failures[alternative])
        table = result.alternatives
        if self._dropped and len(table) < len(labels):
            table = self._with_dropped(table, self.counts.reshape(len(labels), -1).sum(axis=1))
        return replace(result, alternatives=table, failures=failures, dropped=self._dropped)

    def _with_dropped(self, table: Sequence[Estimate], counts: Ints) -> Sequence[Estimate]:
        labels = self._problem.labels
        if isinstance(table, EstimateColumns):
            return table.spread(labels, self._kept, counts)
        known = {each.label: each for each in table}
        return [
            known.get(label) or Estimate(label, None, None, None, None, count)
            for label, count in zip(labels, counts.tolist(), strict=True)
        ]
