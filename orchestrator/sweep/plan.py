"""From a sweep's config to its cells, with every mistake found before anything starts."""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from orchestrator import limits
from orchestrator.cluster.live_modules import as_running
from orchestrator.config.build import Built, expanded
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import Composed
from orchestrator.config.parts import method_variants, problem_variants
from orchestrator.config.precision import precision_of
from orchestrator.config.schema import SweepConfig, read_config
from orchestrator.config.solvers import solver_variants
from orchestrator.data.readings import Reading, collected
from orchestrator.errors import UserError
from orchestrator.questions.lookup import question_for
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.sampling.setting import setting_of
from orchestrator.sweep.cell import Cell, cell_of, problem_key
from orchestrator.sweep.outlines import policy_outline, solver_outline
from orchestrator.sweep.range_problem import as_range_problem
from orchestrator.sweep.truth import check_scorable
from orchestrator.user.code.files import Code
from orchestrator.user.formulas import derived_of
from orchestrator.user.problem import UserProblem
from simulators.problem import Problem, Simulator
from simulators.streams import Streams

Methods = list[tuple[str, str, Built]]  # each with its entry's name, and its label
Problems = list[tuple[str, Built, int]]  # each with its label, and its budget


@dataclass(frozen=True)
class Plan:
    config: SweepConfig
    cells: list[Cell]
    resolved: dict[str, Any]
    code: Code
    readings: list[Reading]
    inherited: dict[str, str] = field(default_factory=dict)  # folders without a description, by the key that they hold

    def simulators(self) -> list[Simulator]:
        experiments = {cell.record.problem: cell.experiment for cell in self.cells}.values()
        return [each.problem.simulator(Streams(each.seed, each.stream_name, range(1))) for each in experiments]


def plan_sweep(composed: Composed, catalogue: Catalogue) -> Plan:
    config: SweepConfig = read_config(SweepConfig, composed.values)
    catalogue = catalogue.within({**config.keys_and_values(), **composed.values})
    grid, variants = ("solvers", solver_variants) if config.solvers else ("policies", method_variants)
    methods = [
        (name, built.label(name), built)
        for name, entry in (config.solvers or config.policies or {}).items()
        for built in variants(f"{grid}.{name}", name, entry, catalogue)
    ]
    with collected() as readings:
        problems = list(_problems(config, methods, catalogue))
    limits.enforce("cells in the sweep", len(problems) * len(methods), limits.CELLS)
    for labels in ([label for label, _, _ in problems], [label for _, label, _ in methods]):
        if len(set(labels)) < len(labels):
            raise UserError(f"{next(label for label in labels if labels.count(label) > 1)} is in the grid twice")

    if config.solvers:
        cells = list(_solver_cells(config, problems, methods))
    else:
        are_named = any(override.key == "policies" for override in composed.overrides)
        cells = _policy_cells(config, problems, methods, are_named)
    resolved = {
        **config.keys_and_values(),
        "problems": {label: built.parameters for label, built, _ in problems},
        grid: {label: built.parameters for _, label, built in methods},
    }
    del resolved["policies" if config.solvers else "solvers"]
    parts = [*(built for _, built, _ in problems), *(built for _, _, built in methods)]
    code = functools.reduce(operator.or_, (built.code for built in parts))
    reached = [built.value.reached for _, built, _ in problems if isinstance(built.value, UserProblem)]
    return Plan(config, cells, resolved, as_running(code, reached), readings)


def _problems(config: SweepConfig, methods: Methods, catalogue: Catalogue) -> Iterator[tuple[str, Built, int]]:
    # The user's inputs become scenarios only if a policy needs those, or the problem says how many to draw.
    is_plain = bool(config.solvers) or not any(built.value.policy.needs_scenarios for *_, built in methods)
    for name, given in config.problems.items():
        key = f"problems.{name}"
        entry = expanded("problem", key, name, given, catalogue)
        if config.solvers:
            entry = as_range_problem(key, entry)
        elif "ranges" in entry and str(entry["_target_"]).startswith("orchestrator."):
            raise UserError(
                f"{key} has ranges, and a policy chooses among a list of alternatives. "
                f"Search it with solvers in place of policies, as in +sweep=solvers problems={name}."
            )
        suggested = {"likeliest": is_plain and "draws" not in given}
        for built, own_budget in problem_variants(key, name, entry, catalogue, suggested):
            _check_for_sweep(label := built.label(name), built.value)
            if (budget := own_budget or config.budget or built.value.own_budget) is None:
                raise UserError(f"budget is needed, for the sweep or for the problem {label}")
            yield label, built, budget


def _check_for_sweep(label: str, problem: Problem) -> None:
    if precision_of(problem) is not None:
        raise UserError(f"{label} has a precision, which is for a study: a sweep scores what is chosen")
    if derived_of(problem):
        raise UserError(f"{label} has derived outputs, which are for a study: a sweep needs true means")
    if names := problem.output_names:
        SelectionGoal.of(problem).outputs_among(names)


def _policy_cells(config: SweepConfig, problems: Problems, methods: Methods, are_named: bool) -> list[Cell]:
    """`are_named` says whether the command line named the policies."""
    cells, refusals, used = [], {}, set()
    for problem_label, problem, budget in problems:
        simulator = problem.value.simulator(Streams(config.seed, "", range(1)))
        try:
            check_scorable(problem.value, simulator)
        except ValueError as error:
            raise UserError(f"{problem_label} has no true means to score a sweep by: {error}") from None
        setting = setting_of(problem.value, simulator, 1, budget)
        key = problem_key(config, problem)
        for name, label, method in methods:
            try:
                method.value.check(setting)
                question_for(problem.value, method.value.policy).check_for_sweep(method.value)
            except ValueError as error:
                refusals[name] = f"{label} does not apply to {problem_label}: {error}"
                if not config.skip_inapplicable:
                    raise UserError(f"{refusals[name]}. Remove one, or set skip_inapplicable=true.") from None
            else:
                used.add(name)
                outline = policy_outline(config, problem_label, problem.value, label, method.value, setting)
                cells.append(cell_of(config, problem_label, problem, key, label, method, outline))
    # Skipping serves a grid of mixed kinds. It must not hide that a policy asked for by name will never run.
    if not cells or are_named:
        for name in refusals.keys() - used:
            raise UserError(f"{refusals[name]}. It applies to no other problem here either.")
    return cells


def _solver_cells(config: SweepConfig, problems: Problems, methods: Methods) -> Iterator[Cell]:
    for problem_label, problem, budget in problems:
        key = problem_key(config, problem)
        for _, label, method in methods:
            outline = solver_outline(config, problem_label, problem.value, label, method.value, budget)
            yield cell_of(config, problem_label, problem, key, label, method, outline)
