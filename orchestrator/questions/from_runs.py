"""What the analyses that answer from a study's own runs have in common."""

import numpy as np

from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.result import Result
from orchestrator.questions.base import Analysis, Question
from orchestrator.questions.outputs import OutputLog, heat_map
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import sign_of
from policies.arrays import Flags, Floats, Ints
from policies.beliefs.runs import Samples
from simulators.arrays import Outputs

MOST_DESCRIBED = 20  # alternatives whose percentiles are reported
MOST_NAMED = 1000  # alternatives that are listed as needing more runs


class RunsAnalysis(Analysis):
    """Keeps every output's runs, and makes the part of a result that claims nothing."""

    def __init__(self, question: Question, scheduler: Scheduler) -> None:
        super().__init__(question, scheduler)
        assert scheduler.runs is not None
        self._setting, self._sign, self._runs = scheduler.setting, sign_of(question.problem), scheduler.runs
        self._looked = 0  # the number of observations at the last check
        self._outputs = OutputLog(scheduler.setting.systems, question.problem)

    def tell(self, systems: Ints, outputs: Outputs) -> None:
        super().tell(systems, outputs)
        self._outputs.add(systems, outputs)

    @property
    def _samples(self) -> Samples:
        return self._runs.samples

    def _result(self, table: EstimateColumns, focus: int, chosen: Ints, ranked: Ints, ended: str) -> Result:
        """The result without its confidence. `ranked` has each alternative's worst system, the best one first."""
        problem, setting, labels = self.question.problem, self._setting, table.labels
        described = {labels[x // setting.scenarios]: x for x in ranked[:MOST_DESCRIBED].tolist()}
        infeasible: Flags = table.columns.get("feasibility", np.full(len(labels), "")) == "infeasible"
        return Result(
            selected=labels[focus],
            label=labels[focus],
            goal="max" if self._sign > 0 else "min",
            alternatives=table.compact(),
            probability_best=None,
            probability_good=None,
            opportunity_cost=None,
            delta=setting.delta,
            target=setting.confidence,
            ended=ended,
            history=[],
            scenarios=setting.scenarios,
            grid=problem.demand_map(),
            shortlist=labels,
            chosen=[labels[at] for at in chosen.tolist()],
            top=[labels[at] for at in chosen.tolist()],
            percentiles=self._outputs.percentiles(described, self._samples, self._sign),
            heat_map=heat_map(problem, table.columns["mean"], infeasible, focus, chosen),
        )


def neediest(more: Floats, labels: list[str]) -> dict[str, int]:
    """By label, the runs that each alternative lacks, the most first."""
    order = np.argsort(-more, kind="stable")[: min(int((more > 0).sum()), MOST_NAMED)]
    return {labels[at]: int(more[at]) for at in order.tolist()}
