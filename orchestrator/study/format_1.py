"""Taking over the journal of a study that was stored in format 1. The old file is left as it is."""

import dataclasses
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.identity import FORMAT_1_QUESTION_KEYS
from orchestrator.console import counted, say
from orchestrator.results.store import Store, fingerprint
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.observe import observe
from orchestrator.study.plan import StudyPlan, plan_study
from simulators.arrays import PLAIN_OUTPUT

REPLAYS = 16


def journal_path(plan: StudyPlan, output: Path) -> Path:
    """Where format 1 kept the observations of this study."""
    key = fingerprint({"study": plan.identity.of_observations_in_format_1(), "seed": plan.config.seed})
    return Store(output).folder / key / "journal.csv"


def plan_for_folder(
    values: dict[str, Any], catalogue: Catalogue, output: Path | None, usual_in_flight: int | None = None
) -> StudyPlan:
    """As `plan_study`. A study that was begun in format 1 keeps the defaults that it had, so that no call is wasted."""
    plan = plan_study(values, catalogue, usual_in_flight)
    if output is None or not journal_path(plan, output).exists():
        return plan
    kept = plan_study(values, catalogue, usual_in_flight, as_format_1=True)
    if (kept.fingerprint, kept.resolved["policy"]) != (plan.fingerprint, plan.resolved["policy"]):
        numbers = "common" if kept.problem.common_random_numbers else "independent"
        say(
            f"{output} was begun by an earlier version, so it keeps that version's defaults: it runs "
            f"{kept.stages[0].method.policy.name} on {numbers} random numbers. A new output folder gets today's, "
            "race on common random numbers, which usually needs far fewer observations."
        )
    return kept


def read_journal(path: Path) -> list[Batch]:
    """Lines of `stage,system,visit,value,checksum`. One that is torn or damaged is passed over."""
    by_stage = defaultdict(list)
    for line in path.read_bytes().splitlines():
        record, _, checksum = line.rpartition(b",")
        if record and checksum == b"%08x" % zlib.crc32(record):
            stage, system, visit, value = record.decode().split(",")
            by_stage[stage].append((int(system), int(visit), float(value)))
    columns = {stage: [np.array(column) for column in zip(*rows, strict=True)] for stage, rows in by_stage.items()}
    return [
        Batch(Calls(stage, systems, visits), {PLAIN_OUTPUT: values})
        for stage, (systems, visits, values) in columns.items()
    ]


def observations(plan: StudyPlan, output: Path) -> list[Batch]:
    """Those that format 1 stored for this study, if they are of this very problem."""
    path = journal_path(plan, output)
    batches = read_journal(path) if path.exists() and not plan.problem.common_random_numbers else []
    names = {each.name for each in dataclasses.fields(plan.problem)} & FORMAT_1_QUESTION_KEYS
    unkeyed = sorted(name for name in names if plan.identity.role(name).observations)
    if unkeyed and not all(_repeats(plan, batch) for batch in batches):
        stored = counted(sum(map(len, batches)), "observation")
        say(f"{path} holds {stored} made with another {' or '.join(unkeyed)}. They are not used.")
        return []
    return batches


def _repeats(plan: StudyPlan, batch: Batch) -> bool:
    """Whether a few of the calls, from first to last, give the stored values again."""
    sample = batch[np.unique(np.linspace(0, len(batch) - 1, REPLAYS).astype(np.int64))]
    for stage in plan.stages:
        if stage.name == batch.calls.stage:
            again = observe(stage.simulator(), sample.calls.systems[None], sample.calls.visits[None])
            return np.allclose(again[PLAIN_OUTPUT][0], sample.outputs[PLAIN_OUTPUT], rtol=1e-9, atol=0)
    return True
