"""From a study's config to its stages, with every mistake found before anything starts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.config.build import Built
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.overrides import as_entry
from orchestrator.config.parts import check_budget, problem_variants, single_method
from orchestrator.config.schema import Review, StudyConfig, read_config
from orchestrator.errors import UserError
from orchestrator.results.store import fingerprint
from orchestrator.sampling.method import Method
from orchestrator.sampling.setting import setting_of
from orchestrator.user.code import Code
from orchestrator.user.problem import UserProblem
from policies.risk.base import RiskSetPolicy
from policies.risk.srsi import Srsi
from policies.risk.worst_case import WithWorstCase
from policies.setting import RiskQuestion, Setting
from simulators.problem import Problem, Simulator
from simulators.streams import Streams
from simulators.uncertain import UncertainProblem

USUAL_POLICIES = {"plain": "kg", "robust": "expected_worst_kg", "risk": "srsi_plus"}
USUAL_IN_FLIGHT = 8  # for the user's own simulator. It must not follow the number of workers, or results would
SMALLEST_RISK_BUDGET = 40
# Observations do not depend on these, so a study that changes only them reuses its journal.
QUESTION_KEYS = ("alpha", "delta", "candidate", "goal", "first_stage", "costs", "discount", "truth", "reference_runs")


@dataclass(frozen=True)
class Stage:
    """A study selects, and with input data it then infers the risk set."""

    name: str
    problem: Problem
    method: Method
    budget: int
    share: float  # of the time limit, counting the stages before it
    seed: int

    @property
    def streams(self) -> Streams:
        return Streams(self.seed, f"study/{self.name}", range(1))

    def simulator(self) -> Simulator:
        if self.name == "select" and isinstance(self.problem, UncertainProblem):
            return self.problem.most_likely(self.streams)
        return self.problem.simulator(self.streams)

    def setting(self, simulator: Simulator, candidate: int = 0) -> Setting:
        setting = setting_of(self.problem, simulator, 1, self.budget)
        if not isinstance(self.problem, UncertainProblem):
            return setting
        if self.name == "select":
            return replace(setting, scenarios=1)
        return replace(setting, question=RiskQuestion(self.problem.alpha, self.problem.delta, np.array([candidate])))


@dataclass(frozen=True)
class StudyPlan:
    config: StudyConfig
    stages: list[Stage]
    fingerprint: str  # of all that determines the observations
    code: Code
    resolved: dict[str, Any]

    @property
    def problem(self) -> Problem:
        return self.stages[0].problem

    @property
    def review(self) -> Review:
        return self.config.review

    def simulators(self) -> list[Simulator]:
        return [stage.simulator() for stage in self.stages]


def plan_study(values: dict[str, Any], catalogue: Catalogue) -> StudyPlan:
    config: StudyConfig = read_config(StudyConfig, values)
    (built, own_budget), *others = problem_variants("problem", "", as_entry("problem", config.problem), catalogue)
    if others:
        raise UserError(f"problem.{next(iter(built.axes))} is a list, but a study runs once: give one value")
    problem: Problem = built.value
    budget = config.budget or own_budget or problem.own_budget
    if budget is None and (config.time_limit is None or isinstance(problem, UncertainProblem)):
        raise UserError(
            "budget is needed: the most observations to take" + " (or give time_limit)" * (not config.time_limit)
        )
    in_flight = config.in_flight or (USUAL_IN_FLIGHT if isinstance(problem, UserProblem) else 1)

    risk_budget = round((budget or 0) * config.risk_share) if isinstance(problem, UncertainProblem) else 0
    if config.review != Review() and not risk_budget:
        raise UserError("review is another look at a risk set, and this study has none: that needs input data")
    robust = problem.scenario_count > 1 and not isinstance(problem, UncertainProblem)
    methods = {
        "policy": _method("policy", config.policy, USUAL_POLICIES["robust" if robust else "plain"], {}, catalogue)
    }
    if budget is None and methods["policy"].value.policy.plans_ahead:
        raise UserError(f"{methods['policy'].value.policy.name} plans ahead, so it needs a budget")
    parts = [("select", (budget or limits.BUDGET) - risk_budget, 1 - config.risk_share if risk_budget else 1)]
    if risk_budget:
        if risk_budget < SMALLEST_RISK_BUDGET:
            raise UserError(
                f"budget {budget} leaves {risk_budget} observations for the risk set, which needs "
                f"{SMALLEST_RISK_BUDGET}. Raise budget, or skip the risk set with risk_share=0."
            )
        methods["risk_policy"] = _method(
            "risk_policy", config.risk_policy, USUAL_POLICIES["risk"], _risk_sizes(risk_budget), catalogue
        )
        parts.append(("risk", risk_budget, 1))

    stages, code = [], built.code
    for (name, own, share), (key, method) in zip(parts, methods.items(), strict=True):
        stage = Stage(name, problem, replace(method.value, in_flight=in_flight), own, share, config.seed)
        stages.append(_checked(stage, key, f" (its share of budget {budget})" if risk_budget else ""))
        code |= method.code
    observed = {key: value for key, value in built.identity.items() if key not in QUESTION_KEYS}
    shown = {
        "problem": built.parameters,
        **{key: {"name": each.value.policy.name, **each.parameters} for key, each in methods.items()},
    }
    resolved = {**config.keys_and_values(), "budget": budget, "in_flight": in_flight, **shown}
    return StudyPlan(config, stages, fingerprint({"study": observed, "seed": config.seed}), code, resolved)


def _method(key: str, given: Any, usual: str, sizes: dict[str, int], catalogue: Catalogue) -> Built:
    if given is not None and not isinstance(given, str | dict):
        return single_method(key, given, catalogue)
    entry = {"use": usual, **as_entry(key, given)}
    return single_method(key, {**sizes, **entry} if str(entry["use"]).startswith("srsi") else entry, catalogue)


def _risk_sizes(budget: int) -> dict[str, int]:
    """A few hundred steps whatever the budget, after a first stage of at most half of it."""
    repeats = min(max(budget // 300, 2), 30)
    return {"repeats": repeats, "design_size": min(budget // (2 * repeats), 100)}


def _checked(stage: Stage, key: str, aside: str) -> Stage:
    policy, setting = stage.method.policy, stage.setting(stage.simulator())
    try:
        if stage.name == "risk" and not isinstance(policy, Srsi):
            raise ValueError("a study's risk set needs srsi or one of its variants")
        if stage.name == "select" and isinstance(policy, RiskSetPolicy):
            raise ValueError("it infers risk sets and does not select. With input data, name it as risk_policy")
        stage.method.check(setting)
    except ValueError as error:
        raise UserError(f"{key} does not apply to this problem: {error}") from None
    check_budget(policy.name, "this problem", stage.method, setting, aside)
    return (
        replace(stage, method=replace(stage.method, policy=WithWorstCase(policy)))
        if isinstance(policy, Srsi)
        else stage
    )
