"""Building the two halves of a cell, a problem and a method, and checking that they fit."""

import itertools
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from orchestrator import limits
from orchestrator.config.build import Built, expanded, grid, takes, variants
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.files import check_units, with_shared_unit
from orchestrator.config.goal import check_goal, spelled_out
from orchestrator.config.identity import Identity
from orchestrator.config.overrides import as_entry
from orchestrator.config.schema import at_least
from orchestrator.data.readings import collected
from orchestrator.errors import UserError
from orchestrator.sampling.method import Method
from orchestrator.user.code.files import code_of
from orchestrator.user.code.tracebacks import user_traceback
from orchestrator.user.policy import as_policy
from policies.setting import Setting
from simulators.problem import Problem, Simulator
from simulators.streams import Streams


@dataclass(frozen=True)
class _MethodOptions:
    in_flight: int = 1
    first_stage: int | None = None

    def __post_init__(self) -> None:
        at_least(self, 1, "in_flight")
        at_least(self, 2, "first_stage")


@dataclass(frozen=True)
class _ProblemOptions:
    budget: int | None = None

    def __post_init__(self) -> None:
        at_least(self, 1, "budget")


def problem_variants(
    key: str, name: str, entry: dict[str, Any], catalogue: Catalogue, suggested: Mapping[str, int] = {}
) -> list[tuple[Built, int | None]]:
    """Each variant of a problem, with its own budget if it has one."""
    entry = expanded("problem", key, name, entry, catalogue)
    budgets = grid(key, _ProblemOptions, {"budget": entry.pop("budget", None)})
    found = []
    with collected() as readings:
        problems = variants("problem", key, spelled_out(with_shared_unit(entry)), suggested)
    check_units(readings)
    for built in problems:
        if not type(built.value).__module__.startswith(("simulators.", "orchestrator.")):
            _smoke_test(key, built.value)
        check_size(key, built.value)
        try:
            check_goal(built.value)
        except UserError as error:
            raise UserError(f"{key}: {error}") from None
        found += [(replace(built, axes=built.axes | budget.axes), budget.value.budget) for budget in budgets]
    return found


def _smoke_test(key: str, problem: Problem) -> None:
    """Try out a user's problem class, so that basic mistakes are reported here and not by a worker."""
    try:
        labels = problem.labels
        named = isinstance(labels, list | tuple) and all(isinstance(label, str) for label in labels)
        if not named or not labels or len(set(labels)) < len(labels):
            raise UserError(f"labels must be a property that gives a list of distinct strings, not {labels!r:.60}")
        if not isinstance(problem.simulator(Streams(0, "", range(1))), Simulator):
            raise UserError("simulator must return an instance of a subclass of simulators.Simulator")
    except UserError as error:
        raise UserError(f"{key}: {type(problem).__name__}.{error}") from None
    except Exception as error:
        raise UserError(f"{key}: {type(problem).__name__} raised an error:\n{user_traceback(error)}") from None


def check_size(key: str, problem: Problem) -> None:
    limits.enforce(f"{key}: alternatives", problem.alternative_count, limits.ALTERNATIVES)
    limits.enforce(f"{key}: scenarios", problem.scenario_count, limits.SCENARIOS)
    systems = problem.alternative_count * problem.scenario_count
    limits.enforce(f"{key}: alternatives times scenarios", systems, limits.SYSTEMS)
    limits.enforce(f"{key}: observations in the first stage", systems * problem.first_stage, 10 * limits.SYSTEMS)


def method_variants(
    key: str, name: str, entry: dict[str, Any], catalogue: Catalogue, suggested: Mapping[str, int] = {}
) -> list[Built]:
    """Each combination of a policy's variants with those of its rules."""
    entry = expanded("policy", key, name, entry, catalogue)
    rules = {}
    for group in ("selection", "stopping"):
        if (given := entry.pop(group, None)) is not None:
            rules[group] = _rule_variants(group, f"{key}.{group}", given, catalogue)
    given = {"in_flight": entry.pop("in_flight", 1)}
    if "first_stage" in entry and not takes(entry, "first_stage"):
        given["first_stage"] = entry.pop("first_stage")
    options = grid(key, _MethodOptions, given)
    parts = [variants("policy", key, entry, suggested), options, *rules.values()]
    limits.enforce(f"{key}: combinations", math.prod(map(len, parts)), limits.CELLS)

    return [
        _method(policy, option, dict(zip(rules, chosen, strict=True)))
        for policy, option, *chosen in itertools.product(*parts)
    ]


def _method(policy: Built, option: Built, rules: dict[str, Built]) -> Built:
    method = Method(
        as_policy(policy.value),
        in_flight=option.value.in_flight,
        first_stage=option.value.first_stage,
        **{group: rule.value for group, rule in rules.items()},
    )
    parameters, axes, code = dict(policy.parameters), policy.axes | option.axes, policy.code
    keyed = dict(policy.identity.given)
    if method.in_flight > 1:
        parameters["in_flight"] = method.in_flight
    if method.window:
        keyed["in_flight"] = method.in_flight
    if method.first_stage is not None:
        parameters["first_stage"] = keyed["first_stage"] = method.first_stage
    identity = replace(policy.identity, given=keyed, rules={group: rule.identity for group, rule in rules.items()})
    for group, rule in rules.items():
        parameters[group], code = rule.parameters, code | rule.code
        axes |= {group if axis == "use" else f"{group}.{axis}": value for axis, value in rule.axes.items()}
    return Built(method, parameters, axes, identity, code)


def single_method(key: str, given: Any, catalogue: Catalogue, suggested: Mapping[str, int] = {}) -> Built:
    """Build one method from a policy's name, a config entry or a policy object."""
    if not isinstance(given, str | dict):
        code = code_of(sys.modules.get(type(given).__module__))
        return Built(Method(as_policy(given)), {}, {}, Identity(type(given).__name__), code)
    first, *others = method_variants(key, "", as_entry(key, given), catalogue, suggested)
    if others:
        raise UserError(f"{key}.{next(iter(first.axes))} is a list, but a study runs once: give one value")
    return first


def _rule_variants(group: str, key: str, given: Any, catalogue: Catalogue) -> list[Built]:
    found = []
    for each in given if isinstance(given, list) else [given]:
        entry = as_entry(key, each)
        if not entry.keys() & {"use", "_target_"}:
            raise UserError(f"{key} must say which rule: one of {', '.join(catalogue.names(group))}, as `use`")
        name = {"use": entry.get("use") or entry["_target_"]}
        for built in variants(group, key, expanded(group, key, "", entry, catalogue)):
            axes = (name if isinstance(given, list) else {}) | built.axes
            found.append(replace(built, parameters=name | built.parameters, axes=axes))
    return found


def check_budget(policy: str, problem: str, method: Method, setting: Setting, aside: str = "") -> int:
    """Check the size limits and that the budget covers the first stage. Returns the size of the first stage."""
    setting = method.within(setting)
    limits.enforce(
        f"{policy}: observations in the first stage", setting.systems * setting.first_stage, 10 * limits.SYSTEMS
    )
    limits.enforce("budget", setting.budget, limits.BUDGET)
    memory = 8 * method.policy.effort(setting).numbers
    limits.enforce(f"bytes for one replication of {policy} on {problem}", memory, limits.REPLICATION_BYTES)
    first_stage = len(method.policy.first_stage(setting))
    if setting.budget < first_stage:
        raise UserError(
            f"budget {setting.budget}{aside} is below the first stage of {policy} on {problem}, "
            f"which takes {first_stage} observations. Raise budget, or shrink the first stage."
        )
    return first_stage
