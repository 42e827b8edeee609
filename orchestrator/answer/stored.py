"""Findings as the content of `result.json`."""

import dataclasses
from pathlib import Path
from typing import Any, TypeVar

from orchestrator.answer.estimates import OPTIONAL, Estimate
from orchestrator.answer.findings import Findings, Gain, HeatMap, Omitted, Precision, Risk
from orchestrator.answer.searched import Searched
from orchestrator.results.folder import as_stored
from orchestrator.sampling.goal import SelectionGoal

NESTED = (Gain, HeatMap, Omitted, Precision, Risk, Searched, SelectionGoal)
Found = TypeVar("Found", bound=Findings)


def as_json(found: Findings) -> dict[str, Any]:
    content = {each.name: getattr(found, each.name) for each in dataclasses.fields(Findings) if each.name != "label"}
    content = {
        name: dataclasses.asdict(value) if isinstance(value, NESTED) else value for name, value in content.items()
    }
    content |= {"selected": found.label, "observations": found.observations}
    content |= {name: found.chosen for name in ("top", "front") if content[name]}
    content["alternatives"] = [_entry(each) for each in found.alternatives]
    content["readings"] = [vars(each) for each in found.readings]
    if found.risk:
        content["risk_set"] = found.risk_set
    return content


def _entry(estimate: Estimate) -> dict[str, Any]:
    entry = {name: value for name, value in vars(estimate).items() if value is not None or name not in OPTIONAL}
    if estimate.outputs:
        entry["outputs"] = {name: vars(mean) for name, mean in estimate.outputs.items()}
    return entry


def from_json(kind: type[Found], content: dict[str, Any], path: Path) -> Found:
    """The inverse of `as_json`. `path` names the file in an error."""
    return as_stored(kind, {**content, "label": content.get("selected")}, path)
