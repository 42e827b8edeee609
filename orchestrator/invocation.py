"""How a run was asked for, and how it came out."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import Composed
from orchestrator.config.schema import RunConfig
from orchestrator.data.text import encodable
from orchestrator.redaction import redact
from orchestrator.results.folder import write
from simulators.roles import DefaultGoal


def as_plain(value: Any) -> Any:
    """What was given in Python, such as a function, is shown by its name."""
    if isinstance(value, dict):
        return {encodable(str(key)): as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if type(value) in (str, DefaultGoal):
        return encodable(str(value))
    if type(value) in (int, float, bool, type(None)):
        return value
    return value.item() if isinstance(value, np.generic) else f"<{getattr(value, '__name__', type(value).__name__)}>"


def as_yaml(value: Any) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(as_plain(value), Dumper=dumper, sort_keys=False, allow_unicode=True)


def command_line(arguments: list[str]) -> str:
    return shlex.join(["python", "-m", "orchestrator", *map(redact, arguments)])


@dataclass(frozen=True)
class Outcome:
    output: Path
    text: str  # for the terminal
    failures: dict[str, str]


@dataclass(frozen=True)
class Invocation:
    name: str
    description: str
    command: str

    @classmethod
    def of(cls, arguments: list[str], composed: Composed, catalogue: Catalogue) -> "Invocation":
        return cls(composed.name, catalogue.description(composed.kind, composed.name), command_line(arguments))

    def output(self, config: RunConfig) -> Path:
        return Path(config.output or Path("outputs", self.name)).expanduser()

    def save(self, output: Path, resolved: dict[str, Any]) -> None:
        """Write the resolved config."""
        uri = resolved.get("tracking", {}).get("uri")
        shown = {**resolved, "tracking": {**resolved.get("tracking", {}), "uri": uri and redact(uri)}}
        write(output / "config.yaml", f"# {' '.join(self.command.splitlines())}\n{as_yaml(shown)}")
