"""Building the two halves of a cell, a problem and a method, and checking that they fit."""

import itertools
import json
import math
from dataclasses import dataclass
from typing import Any

from orchestrator import limits
from orchestrator.config.build import Built, expanded, grid, variants
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.overrides import as_entry
from orchestrator.config.schema import at_least
from orchestrator.errors import UserError
from orchestrator.sampling.method import Method
from policies.setting import Setting
from simulators.problem import Problem


@dataclass(frozen=True)
class _ProblemOptions:
    budget: int | None = None

    def __post_init__(self) -> None:
        at_least(self, 1, "budget")


def problem_variants(
    key: str, name: str, entry: dict[str, Any], catalogue: Catalogue
) -> list[tuple[Built, int | None]]:
    """Each variant of a problem, with its own budget if it has one."""
    entry = expanded("problem", key, name, entry, catalogue)
    budgets = grid(key, _ProblemOptions, {"budget": entry.pop("budget", None)})
    found = []
    for built in variants("problem", key, name, entry, catalogue):
        if not isinstance(built.value, Problem):
            raise UserError(f"{key}._target_ must name a subclass of simulators.Problem")
        check_size(key, built.value)
        for budget in budgets:
            variant = Built(built.value, built.parameters, {**built.axes, **budget.axes}, built.identity)
            found.append((variant, budget.value.budget))
    return found


def check_size(key: str, problem: Problem) -> None:
    limits.enforce(f"{key}: alternatives", problem.alternative_count, limits.ALTERNATIVES)
    limits.enforce(f"{key}: scenarios", problem.scenario_count, limits.SCENARIOS)
    systems = problem.alternative_count * problem.scenario_count
    limits.enforce(f"{key}: alternatives times scenarios", systems, limits.SYSTEMS)
    limits.enforce(f"{key}: observations in the first stage", systems * problem.first_stage, 10 * limits.SYSTEMS)


def stream_name(problem: Built) -> str:
    """What keys a problem's random streams: its parameters, not its label or its place in a grid."""
    return json.dumps(problem.identity, sort_keys=True)


def method_variants(key: str, name: str, entry: dict[str, Any], catalogue: Catalogue) -> list[Built]:
    """Each combination of a policy's variants with those of its rules."""
    entry = expanded("policy", key, name, entry, catalogue)
    parts = {}
    for group in ("selection", "stopping"):
        if (given := entry.pop(group, None)) is not None:
            parts[group] = _rule_variants(group, f"{key}.{group}", given, catalogue)
    parts = {"policy": variants("policy", key, name, entry, catalogue), **parts}
    limits.enforce(f"{key}: combinations", math.prod(map(len, parts.values())), limits.CELLS)

    methods = []
    for policy, *rules in itertools.product(*parts.values()):
        named = dict(zip(list(parts)[1:], rules, strict=True))
        parameters, axes = dict(policy.parameters), dict(policy.axes)
        for group, rule in named.items():
            parameters[group] = rule.parameters
            axes |= {group if axis == "use" else f"{group}.{axis}": value for axis, value in rule.axes.items()}
        method = Method(policy.value, **{group: rule.value for group, rule in named.items()})
        identity = policy.identity | {f"+{group}": rule.identity for group, rule in named.items()}
        methods.append(Built(method, parameters, axes, identity))
    return methods


def _rule_variants(group: str, key: str, given: Any, catalogue: Catalogue) -> list[Built]:
    found = []
    for each in given if isinstance(given, list) else [given]:
        entry = as_entry(key, each)
        if not entry.keys() & {"use", "_target_"}:
            raise UserError(f"{key} must say which rule: one of {', '.join(catalogue.names(group))}, as `use`")
        name = {"use": entry.get("use") or entry["_target_"]}
        for built in variants(group, key, "", entry, catalogue):
            axes = (name if isinstance(given, list) else {}) | built.axes
            found.append(Built(built.value, name | built.parameters, axes, built.identity))
    return found


def check_budget(policy: str, problem: str, method: Method, setting: Setting) -> int:
    """Returns the size of the first stage."""
    limits.enforce("budget", setting.budget, limits.BUDGET)
    memory = 8 * method.policy.effort(setting).numbers
    limits.enforce(f"bytes for one replication of {policy} on {problem}", memory, limits.REPLICATION_BYTES)
    first_stage = len(method.policy.first_stage(setting))
    if setting.budget < first_stage:
        raise UserError(
            f"budget {setting.budget} is below the first stage of {policy} on {problem}, which takes {first_stage} "
            f"observations. Raise budget to at least {first_stage}, or shrink the first stage."
        )
    return first_stage
