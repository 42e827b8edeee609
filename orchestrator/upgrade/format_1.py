"""A study's journal in format 1, and the name of its folder."""

import dataclasses
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np

from orchestrator.console import counted, say
from orchestrator.results.store import Store, fingerprint
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.observe import observe
from orchestrator.study.plan import StudyPlan
from simulators.arrays import PLAIN_OUTPUT

REPLAYS = 16
# Fields of these names were left out of a study's key, whatever they did.
QUESTION_KEYS = {"alpha", "delta", "candidate", "goal", "first_stage", "costs", "discount", "truth", "reference_runs"}


def journals(output: Path) -> list[Path]:
    return list(Store(output).folder.glob("*/journal.csv"))


def stored_journal(plan: StudyPlan, output: Path) -> Path | None:
    """Where format 1 kept the observations of this study, if it did."""
    if not (stored := journals(output)):
        return None
    study = plan.identity.spelled(lambda name: plan.identity.role(name).streams and name not in QUESTION_KEYS)
    folder = fingerprint({"study": study, "seed": plan.config.seed})
    return next((path for path in stored if path.parent.name == folder), None)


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


def observations(plan: StudyPlan, path: Path) -> list[Batch]:
    """Those that format 1 stored for this study, if they are of this very problem."""
    batches = read_journal(path) if not plan.problem.common_random_numbers else []
    names = {each.name for each in dataclasses.fields(plan.problem)} & QUESTION_KEYS
    unkeyed = sorted(name for name in names if plan.identity.role(name).observations)
    if unkeyed and not all(_repeats(plan, batch) for batch in batches):
        stored = counted(sum(map(len, batches)), "observation")
        say(f"{path} holds {stored} made with another {' or '.join(unkeyed)}. They are not used.")
        return []
    name = next(iter(plan.problem.output_names), PLAIN_OUTPUT)
    return [Batch(batch.calls, {name: batch.outputs[PLAIN_OUTPUT]}) for batch in batches]


def _repeats(plan: StudyPlan, batch: Batch) -> bool:
    """Whether a few of the calls, from first to last, give the stored values again."""
    sample = batch[np.unique(np.linspace(0, len(batch) - 1, REPLAYS).astype(np.int64))]
    for stage in plan.stages:
        if stage.name == batch.calls.stage:
            again = observe(stage.simulator(), sample.calls.systems[None], sample.calls.visits[None])
            return np.allclose(next(iter(again.values()))[0], sample.outputs[PLAIN_OUTPUT], rtol=1e-9, atol=0)
    return True
