"""Findings as the content of `result.json`."""

import dataclasses
from pathlib import Path
from typing import Any, TypeVar

from orchestrator.answer.findings import Findings
from orchestrator.results.folder import as_stored, read_json

Found = TypeVar("Found", bound=Findings)


def as_json(found: Findings) -> dict[str, Any]:
    content = {each.name: getattr(found, each.name) for each in dataclasses.fields(Findings) if each.name != "label"}
    content |= {"selected": found.label, "observations": found.observations}
    content["alternatives"] = [vars(each) for each in found.alternatives]
    content["readings"] = [vars(each) for each in found.readings]
    content["omitted"] = vars(found.omitted)
    content["gain"] = found.gain and vars(found.gain)
    if found.risk:
        content |= {"risk": vars(found.risk), "risk_set": found.risk_set}
    return content


def read(kind: type[Found], path: Path) -> Found:
    content = read_json(path)
    return as_stored(kind, {**content, "label": content.get("selected")}, path)
