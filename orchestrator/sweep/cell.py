"""A cell of a sweep's grid: its curves' budgets, the size of its chunks, and the key that they are stored under."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from orchestrator.config.build import Built
from orchestrator.config.identity import Identity
from orchestrator.config.keys import key_of
from orchestrator.config.schema import SweepConfig
from orchestrator.results.keys import Key
from orchestrator.results.manifest import CellRecord, MethodKind
from orchestrator.results.store import fingerprint
from orchestrator.sampling.setting import sign_of
from orchestrator.sweep.chunk import Experiment
from orchestrator.user.digests import plain_digest
from orchestrator.user.identity.systems import system_ids
from orchestrator.user.problem import UserProblem

CHUNK_SECONDS = 2.0  # long beside a Ray call, short beside the patience of someone who loses one
LARGEST_CHUNK = 2000


@dataclass(frozen=True)
class Cell:
    """One policy or solver on one problem."""

    record: CellRecord
    experiment: Experiment
    reference_fingerprint: str
    seconds: float  # a rough time for one replication
    scoring_seconds: float  # the part of that which stored chunks do not time
    identity: Identity  # of the problem
    decisions: dict[str, Any]  # all that determines its curves beside the problem and the seed
    key: Key | None  # of the user's function or program, by which `sweep/resume.py` finds the cell's folders


class Outline(NamedTuple):
    """All in which a policy's cell differs from a solver's."""

    kind: MethodKind
    metrics: list[str]
    budgets: list[int]
    kept_budgets: list[int]
    versions: dict[str, int]  # of our own code that its results depend on
    chunk_size: float  # at most. It must follow from the cell alone
    seconds: float  # as those of `Cell`
    scoring_seconds: float
    labels: list[str]  # as those of `CellRecord`


def problem_key(config: SweepConfig, problem: Built) -> Key | None:
    if not isinstance(problem.value, UserProblem):
        return None
    streams = problem.identity.stream_name()
    systems = plain_digest(system_ids(problem.value, problem.value.scenario_count).runs)
    own = {"seed": config.seed, "streams": streams, "the alternatives or scenarios": systems}
    return key_of(problem.value, problem.identity, lambda role: role.results, **own)


def chunks_key(key: Key, decisions: dict[str, Any]) -> Key:
    """The key of a cell's chunks, from that of its problem."""
    name = "the solver or its curves" if "search" in decisions else "the policy or its curves"
    return replace(key, settings=key.settings | {name: fingerprint(decisions)})


def cell_of(
    config: SweepConfig,
    problem_label: str,
    problem: Built,
    key: Key | None,
    label: str,
    method: Built,
    outline: Outline,
) -> Cell:
    metrics, budgets, kept = outline.metrics, outline.budgets, outline.kept_budgets
    streams = problem.identity.stream_name()
    experiment = Experiment(
        problem.value, method.value, tuple(budgets), config.seed, streams, tuple(metrics), tuple(kept)
    )
    description = {"problem": problem.identity.of_results(), "seed": config.seed}
    decisions = {"method": method.identity.of_results(), "curves": [metrics, budgets, kept], **outline.versions}
    record = CellRecord(
        problem=problem_label,
        policy=label,
        fingerprint=chunks_key(key, decisions).fingerprint if key else fingerprint(description | decisions),
        replications=config.replications,
        chunk_size=round_down(min(outline.chunk_size, LARGEST_CHUNK)),
        goal="max" if sign_of(problem.value) > 0 else "min",
        labels=outline.labels,
        metrics=metrics,
        budgets=budgets,
        kept_budgets=kept,
        parameters={
            **{f"{outline.kind}.{name}": value for name, value in method.parameters.items()},
            **{f"problem.{name}": value for name, value in problem.parameters.items()},
        },
        kind=outline.kind,
    )
    references = key.fingerprint if key else fingerprint(description)
    return Cell(
        record, experiment, references, outline.seconds, outline.scoring_seconds, problem.identity, decisions, key
    )


def budgets_of(config: SweepConfig, first_stage: int, budget: int) -> tuple[list[int], list[int]]:
    """The budgets of a curve, and those of them at which each replication's values are kept."""
    kept = sorted({budget, *(each for each in config.quartiles_at if first_stage <= each < budget)})
    return sorted({*curve_budgets(first_stage, budget, config.points), *kept}), kept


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
