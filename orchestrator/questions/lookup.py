"""Finding the questions that a problem poses."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterator, Sequence
from functools import cache

from orchestrator import questions
from orchestrator.errors import unknown
from orchestrator.questions.base import Question
from orchestrator.sampling.method import Method
from policies.policy import Policy
from simulators.problem import Problem


@cache
def _import_all() -> None:
    for module in pkgutil.iter_modules(questions.__path__, f"{questions.__name__}."):
        importlib.import_module(module.name)


def _kinds(base: type[Question] = Question) -> Iterator[type[Question]]:
    _import_all()
    for kind in base.__subclasses__():
        if not inspect.isabstract(kind):
            yield kind
        yield from _kinds(kind)


def questions_of(problem: Problem) -> list[Question]:
    """The questions that `problem` poses, one for each stage of a study, in order."""
    posed = sorted((kind for kind in _kinds() if kind.is_posed_by(problem)), key=lambda kind: kind.precedence)
    by_stage = {kind.stage: kind for kind in posed}
    for kind in posed:
        if kind is not (chosen := by_stage[kind.stage]) and kind.precedence == chosen.precedence:
            raise TypeError(f"{kind.__name__} and {chosen.__name__} are both posed: give one a higher precedence")
    return [kind(problem) for kind in sorted(by_stage.values(), key=lambda kind: kind.order)]


def question_for(problem: Problem, policy: Policy) -> Question:
    """The question that a sweep scores `policy` on. Raises ValueError if there is none."""
    for question in questions_of(problem):
        if question.accepts(policy):
            return question
    raise ValueError("it samples for no question that this problem poses")


def metrics_of(question: Question, method: Method, asked: Sequence[str] | None) -> list[str]:
    """The question's metrics that were asked for, or else its default ones."""
    known = {metric for kind in _kinds() for metric in kind.metrics}
    for metric in asked or ():
        if metric not in known:
            raise unknown("metric", metric, known)
    own = [metric for metric in dict.fromkeys(asked or ()) if metric in question.metrics]
    return own or question.default_metrics(method)
