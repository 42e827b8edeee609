"""What the ids in a journal stand for. The registry only grows: a system keeps its line when it leaves the list."""

import contextlib
import io
import itertools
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
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints

REGISTRY = "alternatives.jsonl"
PINNED_STREAMS = "streams.npz"

_encode = json.JSONEncoder(default=str).encode


def register(folder: Path, plan: StudyPlan) -> None:
    """Add a line for each system of the plan that has none."""
    path = folder / REGISTRY
    content = path.read_bytes() if path.exists() else b""
    known = np.fromiter((int(line[1]) for line in re.finditer(rb'(?m)^\{"id": (\d+),.*\}$', content)), np.int64)
    if plan.system_ids:
        with writing(path), path.open("a", encoding="utf-8") as file:
            file.write("" if content.endswith(b"\n") or not content else "\n")  # a kill may have torn the last line
            file.writelines(_lines(plan, known))


def names(folder: Path, plan: StudyPlan) -> tuple[set[str], set[str]]:
    """The labels and the parameter values, as text, of the plan's systems and of those that are registered."""
    listed, stored = list(map(json.loads, _lines(plan, np.zeros(0, np.int64)))), []
    for line in (folder / REGISTRY).read_bytes().splitlines() if (folder / REGISTRY).exists() else ():
        with contextlib.suppress(ValueError):
            stored.append(json.loads(line))
    return set(_leaves(listed)), set(_leaves(stored))


def _leaves(value: Any) -> Iterator[str]:
    if not isinstance(value, dict | list):
        yield str(value)
        return
    for part in value.values() if isinstance(value, dict) else value:
        yield from _leaves(part)


def _lines(plan: StudyPlan, known: Ints) -> Iterator[str]:
    """One for each system whose id is not `known`. They are put together as text, since there may be millions."""
    problem = plan.problem
    assert isinstance(problem, UserProblem)
    for stage in plan.stages:
        ids = plan.system_ids[stage.name].runs
        if not (is_new := ~np.isin(ids, known)).any():
            continue
        draws = [f"draw {number + 1}" for number in range(stage.scenarios)] if stage.scenarios > 1 else []
        endings = [f', "scenario": {_as_json(each)}' for each in problem.scenarios or draws] or [""]
        alternatives = zip(map(_encode, problem.labels), _values_as_json(problem.alternatives), strict=True)
        systems = (f'"label": {label}, "value": {value}{end}' for label, value in alternatives for end in endings)
        for system_id, system in itertools.compress(zip(ids, systems, strict=True), is_new):
            yield f'{{"id": {int(system_id)}, {system}}}\n'


def _values_as_json(alternatives: Alternatives) -> Iterator[str]:
    if (grid := alternatives.grid) is None:
        return map(_as_json, alternatives.values)
    cells = [[f"{_encode(str(name))}: {_as_json(value)}" for value in axis] for name, axis in grid.axes.items()]
    return ("{" + ", ".join(row) + "}" for row in grid.rows(cells))


def _as_json(value: Any) -> str:
    return _encode(as_plain(value))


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
