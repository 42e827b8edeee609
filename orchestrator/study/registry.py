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


class Registry:
    """That of one folder of the store."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / REGISTRY
        content = self._path.read_bytes() if self._path.exists() else b""
        lines = re.finditer(rb'(?m)^\{"id": (\d+),.*\}$', content)
        self._known = np.fromiter((int(line[1]) for line in lines), np.int64)
        self._is_torn = bool(content) and not content.endswith(b"\n")  # by a kill

    def add(self, problem: UserProblem, scenarios: int, ids: Ints) -> None:
        """Add a line for each of the problem's systems that has none."""
        is_new = ~np.isin(ids, self._known)
        if is_new.any():
            with writing(self._path), self._path.open("a", encoding="utf-8") as file:
                file.write("\n" * self._is_torn)
                file.writelines(itertools.compress(_lines(problem, scenarios, ids), is_new))
            self._known, self._is_torn = np.append(self._known, ids[is_new]), False

    def add_plan(self, plan: StudyPlan) -> None:
        for systems in plan.registered_systems():
            self.add(*systems)


def registered(folder: Path, most: int | None = None) -> Iterator[dict[str, Any]]:
    """The entries of the registry, or at `most` so many from all over it."""
    lines = (folder / REGISTRY).read_bytes().splitlines() if (folder / REGISTRY).exists() else []
    for line in lines[:: 1 if most is None else len(lines) // most + 1]:
        with contextlib.suppress(ValueError):
            yield json.loads(line)


def names(folder: Path, plan: StudyPlan) -> tuple[set[str], set[str]]:
    """The labels and the parameter values, as text, of the plan's systems and of those that are registered."""
    listed = [json.loads(line) for systems in plan.registered_systems() for line in _lines(*systems)]
    return set(_leaves(listed)), set(_leaves(list(registered(folder))))


def _leaves(value: Any) -> Iterator[str]:
    if not isinstance(value, dict | list):
        yield str(value)
        return
    for part in value.values() if isinstance(value, dict) else value:
        yield from _leaves(part)


def _lines(problem: UserProblem, scenarios: int, ids: Ints) -> Iterator[str]:
    """One for each system. They are put together as text, since there may be millions."""
    draws = [f"draw {number + 1}" for number in range(scenarios)] if scenarios > 1 else []
    endings = [f', "scenario": {_as_json(each)}' for each in problem.scenarios or draws] or [""]
    alternatives = zip(map(_encode, problem.labels), _values_as_json(problem.alternatives), strict=True)
    systems = (f'"label": {label}, "value": {value}{end}' for label, value in alternatives for end in endings)
    return (f'{{"id": {int(system_id)}, {system}}}\n' for system_id, system in zip(ids, systems, strict=True))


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
