"""Counting the calls that failed, and going on without the alternatives that `on_failure: drop` gave up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orchestrator.answer.estimates import Estimate, EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.errors import SimulatorError
from orchestrator.questions.base import Question
from orchestrator.sampling.batch import Calls
from policies.arrays import Ints


class Failures:
    """One stage's failures. It maps between a system's place in the whole list, and among those that are kept."""

    def __init__(self, question: Question, scenarios: int, earlier: Result | None) -> None:
        self._question, self._scenarios, self._earlier = question, scenarios, earlier
        self.dropped: dict[str, str] = dict(earlier.dropped) if earlier else {}  # the fault, by label
        self._kept = np.arange(question.problem.alternative_count)
        self._counts = np.zeros(len(self._kept), np.int64)  # of failed calls, by alternative

    @property
    def kept_systems(self) -> Ints:
        return (self._kept[:, None] * self._scenarios + np.arange(self._scenarios)).ravel()

    def among_all(self, systems: Ints) -> Ints:
        if not self.dropped:
            return systems
        return self._kept[systems // self._scenarios] * self._scenarios + systems % self._scenarios

    def among_kept(self, systems: Ints) -> Ints:
        if not self.dropped:
            return systems
        return self._kept.searchsorted(systems // self._scenarios) * self._scenarios + systems % self._scenarios

    def count_retries(self, calls: Calls, retries: Ints | None) -> None:
        if retries is not None:
            np.add.at(self._counts, calls.systems // self._scenarios, retries)

    def drop(self, calls: Calls, faults: dict[int, str]) -> Calls:
        """Drop the alternatives that have `faults`, which are by place in `calls`. Returns the others' calls."""
        alternatives, labels = calls.systems // self._scenarios, self._question.problem.labels
        np.add.at(self._counts, alternatives[list(faults)], 1)
        self.dropped |= {labels[alternatives[place]]: faults[place] for place in reversed(faults)}
        return calls[~np.isin(alternatives, alternatives[list(faults)])]

    def question_about_the_kept(self) -> Question:
        """Renumbers the systems. Raises SimulatorError if too few are left to go on."""
        problem, earlier = self._question.problem, self._earlier
        self._kept = np.flatnonzero([label not in self.dropped for label in problem.labels])
        if not len(self._kept):
            raise SimulatorError(
                f"every alternative has failed, and was dropped. The last {[*self.dropped.values()][-1]}"
            )
        if earlier is not None and earlier.focus in self.dropped:
            raise SimulatorError(f"the selection, {earlier.label}, cannot be dropped: it {self.dropped[earlier.focus]}")
        if (top := self._question.goal.top) > 1 and len(self._kept) <= top:
            raise SimulatorError(f"so many alternatives have failed that no more than the top {top} are left")
        return replace(self._question, problem=problem.keeping(self._kept))

    def added_to(self, result: Result, counts: Ints) -> Result:
        """`result` with the failures, and a row for each dropped alternative. `counts` are of runs, by system."""
        if not self._counts.any():
            return result
        labels, failures = self._question.problem.labels, dict(result.failures)
        for alternative in np.flatnonzero(self._counts).tolist():
            failures[labels[alternative]] = failures.get(labels[alternative], 0) + int(self._counts[alternative])
        table = result.alternatives
        if self.dropped and len(table) < len(labels):
            table = self._with_dropped(table, counts.reshape(len(labels), -1).sum(axis=1))
        return replace(result, alternatives=table, failures=failures, dropped=self.dropped)

    def _with_dropped(self, table: Sequence[Estimate], counts: Ints) -> Sequence[Estimate]:
        labels = self._question.problem.labels
        if isinstance(table, EstimateColumns):
            return table.spread(labels, self._kept, counts)
        known = {each.label: each for each in table}
        return [
            known.get(label) or Estimate(label, None, None, None, None, count)
            for label, count in zip(labels, counts.tolist(), strict=True)
        ]
