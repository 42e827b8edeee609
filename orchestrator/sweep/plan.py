"""From a sweep's config to its cells, with every mistake found before anything starts."""

import functools
import math
import operator
from dataclasses import dataclass, field, replace
from typing import Any

from orchestrator import limits
from orchestrator.cluster.live_modules import as_running
from orchestrator.config.build import Built
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import Composed
from orchestrator.config.identity import Identity
from orchestrator.config.keys import key_of
from orchestrator.config.parts import check_budget, method_variants, problem_variants
from orchestrator.config.precision import precision_of
from orchestrator.config.schema import SweepConfig, read_config
from orchestrator.data.readings import Reading, collected
from orchestrator.errors import UserError
from orchestrator.questions.base import GUARANTEE_METRICS
from orchestrator.questions.lookup import metrics_of, question_for
from orchestrator.results.keys import Key
from orchestrator.results.manifest import CellRecord
from orchestrator.results.store import DECISION_VERSION, GUARANTEE_VERSION, fingerprint
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.sampling.setting import setting_of, sign_of
from orchestrator.sweep.chunk import Experiment
from orchestrator.sweep.estimate import comparing_time
from orchestrator.sweep.truth import check_scorable
from orchestrator.user.code.files import Code
from orchestrator.user.digests import plain_digest
from orchestrator.user.formulas import derived_of
from orchestrator.user.identity.systems import system_ids
from orchestrator.user.problem import UserProblem
from policies.setting import Setting
from simulators.problem import Simulator
from simulators.streams import Streams

CHUNK_SECONDS = 2.0  # long beside a Ray call, short beside the patience of someone who loses one
CHUNK_NUMBERS = 1e6  # keeps a batch within the processor's caches
LARGEST_CHUNK = 2000


@dataclass(frozen=True)
class Cell:
    """One policy on one problem."""

    record: CellRecord
    experiment: Experiment
    reference_fingerprint: str
    seconds: float  # a rough time for one replication
    scoring_seconds: float  # the part of that which stored chunks do not time
    identity: Identity  # of the problem
    decisions: dict[str, Any]  # all that determines its curves beside the problem and the seed
    key: Key | None  # of the user's function or program, by which `sweep/resume.py` finds the cell's folders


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
    methods = [
        (name, built.label(name), built)
        for name, entry in config.policies.items()
        for built in method_variants(f"policies.{name}", name, entry, catalogue)
    ]
    # The user's inputs become scenarios only if a policy needs those, or the problem says how many to draw.
    is_plain = not any(built.value.policy.needs_scenarios for *_, built in methods)
    with collected() as readings:
        problems = [
            (built.label(name), built, budget)
            for name, entry in config.problems.items()
            for built, budget in problem_variants(
                f"problems.{name}", name, entry, catalogue, {"likeliest": is_plain and "draws" not in entry}
            )
        ]
    limits.enforce("cells in the sweep", len(problems) * len(methods), limits.CELLS)
    for labels in ([label for label, _, _ in problems], [label for _, label, _ in methods]):
        if len(set(labels)) < len(labels):
            raise UserError(f"{next(label for label in labels if labels.count(label) > 1)} is in the grid twice")

    cells, refusals, used = [], {}, set()
    for problem_label, problem, own_budget in problems:
        if precision_of(problem.value) is not None:
            raise UserError(f"{problem_label} has a precision, which is for a study: a sweep scores what is chosen")
        if derived_of(problem.value):
            raise UserError(f"{problem_label} has derived outputs, which are for a study: a sweep needs true means")
        if names := problem.value.output_names:
            SelectionGoal.of(problem.value).outputs_among(names)
        budget = own_budget or config.budget or problem.value.own_budget
        if budget is None:
            raise UserError(f"budget is needed, for the sweep or for the problem {problem_label}")
        simulator = problem.value.simulator(Streams(config.seed, "", range(1)))
        try:
            check_scorable(problem.value, simulator)
        except ValueError as error:
            raise UserError(f"{problem_label} has no true means to score a sweep by: {error}") from None
        setting = setting_of(problem.value, simulator, 1, budget)
        key = _key(config, problem)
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
                cells.append(_cell(config, problem_label, problem, label, method, setting, key))
    # Skipping serves a grid of mixed kinds. It must not hide that a policy asked for by name will never run.
    if not cells or any(override.key == "policies" for override in composed.overrides):
        for name in refusals.keys() - used:
            raise UserError(f"{refusals[name]}. It applies to no other problem here either.")

    resolved = {
        **config.keys_and_values(),
        "problems": {label: built.parameters for label, built, _ in problems},
        "policies": {label: built.parameters for _, label, built in methods},
    }
    parts = [*(built for _, built, _ in problems), *(built for _, _, built in methods)]
    code = functools.reduce(operator.or_, (built.code for built in parts))
    reached = [built.value.reached for _, built, _ in problems if isinstance(built.value, UserProblem)]
    return Plan(config, cells, resolved, as_running(code, reached), readings)


def _key(config: SweepConfig, problem: Built) -> Key | None:
    if not isinstance(problem.value, UserProblem):
        return None
    streams = problem.identity.stream_name()
    systems = plain_digest(system_ids(problem.value, problem.value.scenario_count).runs)
    own = {"seed": config.seed, "streams": streams, "the alternatives or scenarios": systems}
    return key_of(problem.value, problem.identity, lambda role: role.results, **own)


def chunks_key(key: Key, decisions: dict[str, Any]) -> Key:
    """The key of a cell's chunks, from that of its problem."""
    return replace(key, settings=key.settings | {"the policy or its curves": fingerprint(decisions)})


def _cell(
    config: SweepConfig,
    problem_label: str,
    problem: Built,
    label: str,
    method: Built,
    setting: Setting,
    key: Key | None,
) -> Cell:
    first_stage = check_budget(label, problem_label, method.value, setting)
    kept = sorted(
        {setting.budget, *(budget for budget in config.quartiles_at if first_stage <= budget < setting.budget)}
    )
    budgets = sorted({*curve_budgets(first_stage, setting.budget, config.points), *kept})
    question = question_for(problem.value, method.value.policy)
    metrics = metrics_of(question, method.value, config.metrics)
    experiment = Experiment(
        problem.value,
        method.value,
        tuple(budgets),
        config.seed,
        problem.identity.stream_name(),
        tuple(metrics),
        tuple(kept),
    )
    effort = method.value.policy.effort(setting)
    seconds = setting.budget * problem.value.seconds + (setting.budget - first_stage + 1) * effort.seconds
    size = min(CHUNK_SECONDS / seconds, CHUNK_NUMBERS / (effort.numbers + 3 * first_stage), LARGEST_CHUNK)
    description = {"problem": problem.identity.of_results(), "seed": config.seed}
    decisions = {
        "method": method.identity.of_results(),
        "curves": [metrics, budgets, kept],
        "decisions": DECISION_VERSION,
    }
    if method.value.policy.needs_runs or method.value.conclusion_rule or GUARANTEE_METRICS & set(metrics):
        decisions["guarantee"] = GUARANTEE_VERSION
    record = CellRecord(
        problem=problem_label,
        policy=label,
        fingerprint=chunks_key(key, decisions).fingerprint if key else fingerprint(description | decisions),
        replications=config.replications,
        chunk_size=round_down(size),
        goal="max" if sign_of(problem.value) > 0 else "min",
        labels=problem.value.labels if question.names_alternatives else [],
        metrics=metrics,
        budgets=budgets,
        kept_budgets=kept,
        parameters={
            **{f"policy.{name}": value for name, value in method.parameters.items()},
            **{f"problem.{name}": value for name, value in problem.parameters.items()},
        },
    )
    references = key.fingerprint if key else fingerprint(description)
    # This is left out of the chunks' size, by which stored ones were cut.
    comparing = comparing_time(problem.value, method.value, setting, first_stage, len(budgets))
    seconds += comparing.deciding + comparing.scoring
    return Cell(record, experiment, references, seconds, comparing.scoring, problem.identity, decisions, key)


def _round_numbers(near: float) -> list[int]:
    decade = 10 ** math.floor(math.log10(max(near, 1)))
    return [factor * decade for factor in (1, 2, 5, 10)]


def round_down(size: float) -> int:
    return max(number for number in _round_numbers(size) if number <= max(size, 1))


def curve_budgets(first_stage: int, budget: int, points: int) -> list[int]:
    """The end of the first stage, the budget, and at most `points` round numbers between."""
    step = min(number for number in _round_numbers(budget / points) if number >= budget / points)
    return sorted(
        {first_stage or budget, budget, *(point for point in range(step, budget, step) if point > first_stage)}
    )
