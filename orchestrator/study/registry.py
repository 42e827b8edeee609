"""What the ids in a journal stand for. The registry only grows: a system keeps its line when it leaves the list."""

import contextlib
import io
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.invocation import as_plain
from orchestrator.results.folder import write, writing
from orchestrator.study.plan import StudyPlan
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints

REGISTRY = "alternatives.jsonl"
PINNED_STREAMS = "streams.npz"


def register(folder: Path, plan: StudyPlan) -> None:
    """Add a line for each system of the plan that has none."""
    path = folder / REGISTRY
    content = path.read_bytes() if path.exists() else b""
    known = np.array(re.findall(rb'^\{"id": (\d+),.*\}$', content, re.MULTILINE), np.int64)
    if plan.system_ids:
        with writing(path), path.open("a", encoding="utf-8") as file:
            file.write("" if content.endswith(b"\n") or not content else "\n")  # a kill may have torn the last line
            as_json = json.JSONEncoder(default=str).encode
            file.writelines(as_json(entry) + "\n" for entry in _entries(plan, known))


def names(folder: Path, plan: StudyPlan) -> tuple[set[str], set[str]]:
    """The labels and the parameter values, as text, of the plan's systems and of those that are registered."""
    stored = []
    for line in (folder / REGISTRY).read_bytes().splitlines() if (folder / REGISTRY).exists() else ():
        with contextlib.suppress(ValueError):
            stored.append(json.loads(line))
    return set(_leaves(list(_entries(plan, np.zeros(0, np.int64))))), set(_leaves(stored))


def _leaves(value: Any) -> Iterator[str]:
    if not isinstance(value, dict | list):
        yield str(value)
        return
    for part in value.values() if isinstance(value, dict) else value:
        yield from _leaves(part)


def _entries(plan: StudyPlan, known: Ints) -> Iterator[dict[str, Any]]:
    """One for each system whose id is not `known`."""
    problem = plan.problem
    assert isinstance(problem, UserProblem)
    for stage in plan.stages:
        ids = plan.system_ids[stage.name].runs
        scenarios = problem.scenarios or [f"draw {number + 1}" for number in range(stage.scenarios)]
        for system in np.flatnonzero(~np.isin(ids, known)).tolist():
            alternative, scenario = divmod(system, stage.scenarios)
            entry = {"id": ids.item(system), "label": problem.labels[alternative]}
            entry["value"] = as_plain(problem.alternatives.values[alternative])
            if problem.scenarios or stage.scenarios > 1:
                entry["scenario"] = as_plain(scenarios[scenario])
            yield entry


def pin_streams(folder: Path, pinned: Mapping[str, Ints]) -> None:
    """Have some systems keep other random numbers than their own. By stage, each array has their ids in place order."""
    np.savez(content := io.BytesIO(), **pinned)  # type: ignore[arg-type]
    write(folder / PINNED_STREAMS, content.getvalue())


def with_pinned_streams(folder: Path, plan: StudyPlan) -> StudyPlan:
    """The plan with each pinned system drawing the random numbers of its place in `streams.npz`."""
    if not (folder / PINNED_STREAMS).exists():
        return plan
    stages = []
    with np.load(folder / PINNED_STREAMS) as pinned:
        for stage in plan.stages:
            if stage.stream_ids is not None and stage.name in pinned:
                places = {own: place for place, own in enumerate(pinned[stage.name].tolist())}
                stage = replace(stage, stream_ids=np.array([places.get(own, own) for own in stage.stream_ids.tolist()]))
            stages.append(stage)
    return plan.with_stages(stages)
