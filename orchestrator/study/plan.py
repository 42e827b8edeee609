"""From a study's config to its stages, with every mistake found before anything starts."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator import limits
from orchestrator.cluster.live_modules import as_running
from orchestrator.config.build import Built
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.identity import Identity
from orchestrator.config.keys import key_of
from orchestrator.config.overrides import as_entry
from orchestrator.config.parts import check_budget, problem_variants, single_method
from orchestrator.config.schema import Review, StudyConfig, read_config
from orchestrator.data.readings import Reading, collected
from orchestrator.errors import UserError
from orchestrator.questions.base import Allowance, Question
from orchestrator.questions.lookup import questions_of
from orchestrator.results.keys import Key
from orchestrator.sampling.method import Method
from orchestrator.study.journal import JOURNAL, Journal
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from orchestrator.user.code.files import Code
from orchestrator.user.identity.systems import SystemIds, system_ids
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints
from simulators.problem import Problem, Simulator
from simulators.roles import roles_of
from simulators.streams import Streams


@dataclass(frozen=True)
class StudyPlan:
    """All that is needed to run a study, checked."""

    config: StudyConfig  # with the budget filled in, and without the problem and the policies, which the stages hold
    stages: list[Stage]
    identity: Identity  # of the problem
    sources: Code
    resolved: dict[str, Any]  # as config.yaml shows it
    readings: list[Reading]

    @property
    def problem(self) -> Problem:
        return self.stages[0].question.problem

    @cached_property
    def key(self) -> Key:
        """Of the model and the seed, as they were before any call. With a system's id, they determine its runs."""
        return self.key_as_of_now()

    def key_as_of_now(self) -> Key:
        return key_of(self.problem, self.identity, lambda role: role.observations, seed=self.config.seed)

    @cached_property
    def system_ids(self) -> dict[str, SystemIds]:
        """By stage. A `Problem` class has none: its list is one of its parameters, and places stand for systems."""
        if not isinstance(self.problem, UserProblem):
            return {}
        return {stage.name: system_ids(self.problem, stage.scenarios) for stage in self.stages}

    def with_stages(self, stages: list[Stage]) -> "StudyPlan":
        """A copy that keeps what has been worked out, since the model's calls may have changed it by now."""
        changed = copy.copy(self)
        vars(changed)["stages"] = stages
        return changed

    @cached_property
    def code(self) -> Code:
        """What the workers need."""
        methods = [stage.method for stage in self.stages]
        return as_running(self.sources, [*getattr(self.problem, "reached", ()), *methods])

    def registered_systems(self) -> Iterator[tuple[UserProblem, int, Ints]]:
        """For each stage on the user's model: the problem, its number of scenarios, and its systems' ids."""
        if isinstance(problem := self.problem, UserProblem):
            for stage in self.stages:
                yield problem, stage.scenarios, self.system_ids[stage.name].runs

    def record(self, folder: Path | None) -> Record:
        """The runs that are known, which are those in this folder of the store, if there is one."""
        if folder is None:
            return Record(self.stages, Journal(None))
        ids = {stage: each.runs for stage, each in self.system_ids.items()}
        return Record(self.stages, Journal(folder / JOURNAL), ids)

    def simulators(self) -> list[Simulator]:
        return [stage.simulator() for stage in self.stages]


def plan_study(
    values: dict[str, Any], catalogue: Catalogue, default_in_flight: int | None = None, default_common: bool = True
) -> StudyPlan:
    """`default_in_flight` replaces the problem's own. `default_common` is the default of `common_random_numbers`."""
    for key in sorted(values.keys() & roles_of(Problem).keys()):
        raise UserError(f"unknown key '{key}'. It belongs to the problem: write problem.{key}")
    config: StudyConfig = read_config(StudyConfig, values)
    if config.solver is not None:
        raise UserError("solver searches a problem's ranges, and this problem has none. For a list, give a policy.")
    catalogue = catalogue.within({**config.keys_and_values(), **values})
    default = {"common_random_numbers": default_common}
    with collected() as readings:
        (built, own_budget), *others = problem_variants(
            "problem", "", as_entry("problem", config.problem), catalogue, default
        )
    if others:
        raise UserError(f"problem.{next(iter(built.axes))} is a list, but a study runs once: give one value")
    problem: Problem = built.value
    fixed = None
    if config.replications is not None:
        config, fixed = _with_replications(config, problem, config.replications)
    config = replace(config, budget=config.budget or own_budget or problem.own_budget)
    if config.budget is None and config.time_limit is None:
        config = replace(config, budget=_default_budget(problem, config))
    in_flight = config.in_flight or default_in_flight or problem.default_in_flight

    stages, code, time_share = [], built.code, 0.0
    resolved = {**config.keys_and_values(), "in_flight": in_flight, "problem": built.parameters}
    del resolved["solver"]
    parts = _shared_out(problem, config, fixed)
    for question, allowance, budget, share in parts:
        method = method_for(question, allowance, question.default_policy(config), budget, catalogue)
        time_share += share
        stage = stage_for(question, replace(method.value, in_flight=in_flight), budget, time_share, config.seed)
        aside = f" (its share of budget {config.budget})" if len(parts) > 1 else ""
        stages.append(checked_stage(stage, allowance.key, config, aside))
        code |= method.code
        resolved[allowance.key] = {"name": method.value.policy.name, **method.parameters}
    if fixed is not None:
        resolved |= {"budget": None, "policy": None}
    if config.review != Review() and len(stages) == 1:
        raise UserError("review is another look at a risk set, and this study has none: that needs input data")
    return StudyPlan(
        replace(config, problem=None, policy=None, risk_policy=None), stages, built.identity, code, resolved, readings
    )


def _default_budget(problem: Problem, config: StudyConfig) -> int:
    """Raises UserError unless the first question has one, and no later question would take a share of it."""
    first, *later = questions_of(problem)
    if (budget := first.default_budget()) is None or (later and config.risk_share):
        raise UserError("budget is needed: the most observations to take (or give replications, or time_limit)")
    return budget


def _with_replications(config: StudyConfig, problem: Problem, runs: int) -> tuple[StudyConfig, int]:
    """Turn `replications` into a budget and a policy. Also return the selection's part of that budget."""
    for key in ("budget", "policy"):
        if getattr(config, key) is not None:
            raise UserError(f"replications runs every alternative equally often, in place of a {key}: give one of them")
    first, *later = questions_of(problem)
    own = runs * first.study_setting(first.study_simulator(Streams(0, "", range(1))), runs, None).systems
    total = round(own / (1 - config.risk_share)) if later else own
    return replace(config, budget=total, policy={"use": "race", "first_stage": runs}), own


def _shared_out(
    problem: Problem, config: StudyConfig, fixed: int | None
) -> list[tuple[Question, Allowance, int, float]]:
    """Each question that gets some of the budget, with those observations and its share of the time.

    `fixed` is the first question's observations, where `replications` sets them.
    """
    first, *later = questions_of(problem)
    total, parts = config.budget or limits.BUDGET, []
    for question in later:
        allowance = question.allowance(config)
        if budget := round(total * allowance.share):
            parts.append((question, allowance, budget, allowance.share))
    left, time_left = total - sum(part[2] for part in parts), 1 - sum(part[3] for part in parts)
    return [(first, first.allowance(config), fixed or left, time_left), *parts]


def method_for(question: Question, allowance: Allowance, default: str, budget: int, catalogue: Catalogue) -> Built:
    """The method that the config names for a question, or else the `default` one."""
    given = allowance.policy
    if given is None or isinstance(given, str | dict):
        given = {"use": default, **as_entry(allowance.key, given)}
    return single_method(allowance.key, given, catalogue, question.suggested_parameters(budget))


def stage_for(question: Question, method: Method, budget: int, time_share: float, seed: int, name: str = "") -> Stage:
    """A stage with the random streams of its `name`, which by default is the question's."""
    problem = question.problem
    common = problem.common_random_numbers and question.allows_common_numbers
    streams = Streams(seed, f"study/{name or question.stage}", range(1), common)
    stage = Stage(question, method, budget, time_share, streams, own_name=name)
    if isinstance(problem, UserProblem) and not common:
        return replace(stage, stream_ids=system_ids(problem, stage.scenarios).streams)
    return stage


def checked_stage(stage: Stage, key: str, config: StudyConfig, aside: str = "") -> Stage:
    """The stage with the policy that will sample for it. Raises UserError if the one at `key` cannot."""
    name, setting = stage.method.policy.name, stage.setting()
    if config.budget is None and stage.method.policy.needs_budget:
        raise UserError(f"{name} plans ahead, so it needs a budget")
    try:
        method = replace(stage.method, policy=stage.question.study_policy(stage.method.policy))
        stage.question.check_method(stage.method)
        stage.method.check(setting)
    except ValueError as error:
        raise UserError(f"{key} {name} does not apply to this problem: {error}") from None
    check_budget(name, "this problem", method, setting, aside)
    return replace(stage, method=method)
