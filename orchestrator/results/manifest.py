"""`sweep.json`: what a sweep consists of. With the store, it is all that curves and reports are made from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from orchestrator.data.readings import Reading
from orchestrator.results.folder import as_stored, read_json, write_json

MethodKind = Literal["policy", "solver"]


@dataclass(frozen=True)
class CellRecord:
    problem: str
    policy: str  # the label of the policy or the solver
    fingerprint: str
    replications: int
    chunk_size: int
    goal: str
    labels: list[str]  # of the alternatives, where a risk set names them
    metrics: list[str]
    budgets: list[int]
    kept_budgets: list[int]
    parameters: dict[str, Any]
    kind: MethodKind = "policy"

    @property
    def name(self) -> str:
        return f"{self.policy} on {self.problem}"

    def as_saved(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if (name, value) != ("kind", "policy")}


@dataclass(frozen=True)
class Manifest:
    name: str
    description: str
    command: str
    seed: int
    versions: dict[str, str]
    cells: list[CellRecord]
    target_pcs: list[float]
    failures: dict[str, str] = field(default_factory=dict)  # the error of each failed cell, by its name
    readings: list[Reading] = field(default_factory=list)

    def save(self, output: Path) -> None:
        listed = {"cells": [cell.as_saved() for cell in self.cells], "readings": [vars(each) for each in self.readings]}
        write_json(output / "sweep.json", {**vars(self), **listed})

    @classmethod
    def load(cls, output: Path) -> "Manifest":
        return as_stored(cls, read_json(path := output / "sweep.json"), path)
