"""A new question is one class, which sweeps and studies find by themselves."""

import doctest
import importlib
import inspect
from dataclasses import dataclass, replace

import numpy as np
import pytest

import orchestrator
from orchestrator.config.catalogue import Catalogue
from orchestrator.invocation import Invocation
from orchestrator.questions.base import Scorer
from orchestrator.questions.best import Best
from orchestrator.questions.selection import SelectionAnalysis
from orchestrator.study.plan import plan_study
from orchestrator.study.run import StudyRun
from simulators.gaussian import FixedGaussian
from tests.helpers import plan, run_cell


@dataclass(frozen=True, kw_only=True)
class WithThreshold(FixedGaussian):
    threshold: float = 0.5


class AboveScorer(Scorer):
    def __init__(self, truth, threshold):
        self.truth, self.threshold = truth[..., 0], threshold

    def score(self, belief):
        return {"errors": ((belief.mean > self.threshold) != (self.truth > self.threshold)).sum(axis=1)}


class AboveAnalysis(SelectionAnalysis):
    def answer(self, earlier, ended):
        result = super().answer(earlier, ended)
        above = [each.label for each in result.alternatives if each.mean > self.question.problem.threshold]
        return replace(result, notes=[*result.notes, f"Above the threshold: {', '.join(above)}."])


class Above(Best):
    precedence, metrics = 9, ("errors",)

    @classmethod
    def is_posed_by(cls, problem):
        return isinstance(problem, WithThreshold)

    def definition(self, outputs):
        return [*super().definition(outputs), self.problem.threshold]

    def default_policy(self, config):
        return "equal"

    def default_metrics(self, method):
        return ["errors"]

    def scorer(self, method, streams, truth, metrics):
        return AboveScorer(truth, self.problem.threshold)

    def analysis(self, scheduler, streams, config):
        return AboveAnalysis(self, scheduler)


TARGET = f"{__name__}:WithThreshold"


def test_a_new_question_works_in_a_study_and_in_a_sweep():
    problem = {"_target_": TARGET, "means": [0, 1, 2], "noise": 0.01}
    result = StudyRun(
        plan_study({"problem": problem, "budget": 30, "tracking": {"enabled": False}}, Catalogue()),
        Invocation("above", "", ""),
        None,
        on_ray=False,
    ).run()
    assert "Above the threshold: 2, 3." in repr(result)
    assert [each.observations for each in result.alternatives] == [10, 10, 10]

    entry = f"problems={{mine:{{_target_:'{TARGET}',means:[0,0.5,2]}}}}"
    (cell,) = plan("+sweep=robust", "policies=equal", "replications=400", "metrics=errors", entry).cells
    assert np.mean(run_cell(cell)["errors"][-1]) == pytest.approx(0.5, abs=4 * 0.5 / 20)


PUBLIC = [
    getattr(module, name)
    for module in map(importlib.import_module, ("orchestrator", "orchestrator.testing", "policies", "simulators"))
    for name in module.__all__
    if name != "Choices"
]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_help_names_each_argument_and_its_example_runs(public):
    text = inspect.getdoc(public)
    is_exception = inspect.isclass(public) and issubclass(public, Exception)
    arguments = [] if is_exception else list(inspect.signature(public).parameters)
    assert [
        name
        for name in arguments
        if not name.startswith("_")
        and name not in [*text.replace("`", " ").replace(":", " ").replace("*", " ").split(), "args", "kwargs"]
    ] == []
    (example,) = doctest.DocTestFinder(recurse=False).find(public)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0
    members = [
        member for name, member in vars(public).items() if not name.startswith("_") and inspect.isfunction(member)
    ]
    assert all(member.__doc__ for member in members)


def test_the_errors_and_the_result_are_exported():
    assert isinstance(orchestrator.select_best(lambda x, rng: x, [1, 2], 10), orchestrator.Result)
    with pytest.raises(orchestrator.UserError):
        orchestrator.Study([])
