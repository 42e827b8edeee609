"""Taking over the journal of a study that was stored in format 1. The old file is left as it is."""

import dataclasses
import sys
import types
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.identity import FORMAT_1_QUESTION_KEYS
from orchestrator.console import counted, say
from orchestrator.data.readings import collected
from orchestrator.results.keys import StoreIndex
from orchestrator.results.store import Store, fingerprint
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.observe import observe
from orchestrator.study.plan import StudyPlan, plan_study
from orchestrator.user.problem import UserProblem
from simulators.arrays import PLAIN_OUTPUT

REPLAYS = 16


def journals(output: Path) -> list[Path]:
    return list(Store(output).folder.glob("*/journal.csv"))


def stored_journal(plan: StudyPlan, output: Path) -> Path | None:
    """Where format 1 kept the observations of this study, if it did."""
    if not (stored := journals(output)):
        return None
    key = fingerprint({"study": plan.identity.of_observations_in_format_1(), "seed": plan.config.seed})
    return next((path for path in stored if path.parent.name == key), None)


def key_was_unreliable(plan: StudyPlan) -> bool:
    """Format 1 saw only the file of a plain function and what that imports, and not the order of inputs."""
    problem = plan.problem
    if not isinstance(problem, UserProblem):
        return False
    if len(getattr(problem, "inputs", ())) > 1:
        return True
    if not callable(problem.simulate):
        return False
    module = sys.modules.get(getattr(problem.simulate, "__module__", None) or "")
    return not isinstance(problem.simulate, types.FunctionType) or not hasattr(module, "__file__")


def seconds_per_call(path: Path, batches: list[Batch]) -> float:
    """Format 1 kept no times. But its folder dates from the first call, and its journal from the last."""
    span = path.stat().st_mtime - path.parent.stat().st_mtime
    return max(span, 0) / max(sum(map(len, batches)) - 1, 1)


def plan_for_folder(
    values: dict[str, Any], catalogue: Catalogue, output: Path | None, default_in_flight: int | None = None
) -> StudyPlan:
    """As `plan_study`. A study that was begun in format 1 keeps the defaults that it had, so that no call is wasted."""
    with collected():
        plan = plan_study(values, catalogue, default_in_flight)
        if output is None or not journals(output):
            return plan
        kept = plan_study(values, catalogue, default_in_flight, as_format_1=True)
    taken_over = [each.key.settings for each in StoreIndex(Store(output).folder).described.values() if each.format_1]
    if stored_journal(plan, output) is None and kept.key.settings not in taken_over:
        return plan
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


def observations(plan: StudyPlan, path: Path) -> list[Batch]:
    """Those that format 1 stored for this study, if they are of this very problem."""
    batches = read_journal(path) if not plan.problem.common_random_numbers else []
    names = {each.name for each in dataclasses.fields(plan.problem)} & FORMAT_1_QUESTION_KEYS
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
