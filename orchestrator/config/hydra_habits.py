"""Hydra's command-line flags and the `hydra` section of a config, as far as they apply here."""

import itertools
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orchestrator import limits
from orchestrator.config.arguments import swept_arguments
from orchestrator.config.catalogue import Catalogue
from orchestrator.errors import UserError

VALUED = {
    "--cfg": "cfg",
    "-c": "cfg",
    "--config-dir": "folder",
    "-cd": "folder",
    "--package": "package",
    "-p": "package",
}
SWITCHES = {"--multirun": "multirun", "-m": "multirun", "--resolve": "resolve"}
EQUIVALENTS = {
    "launcher": "Runs go to Ray: see cluster.workers and cluster.address.",
    "sweeper": "A list of values is an axis of a sweep, and -m runs the command once for each.",
    "sweep": "With -m, each run gets a folder inside output.",
    "mode": "Add -m to the command.",
    "searchpath": "Use --config-dir FOLDER.",
    "job": "The working folder never changes, and the run is named after its config file.",
    "output_subdir": "The resolved config is always OUTPUT/config.yaml.",
    **dict.fromkeys(("job_logging", "hydra_logging", "verbose"), "A model's printing goes to OUTPUT/model.log."),
}


@dataclass
class Flags:
    overrides: list[str] = field(default_factory=list)
    folder: str | None = None
    cfg: str | None = None
    package: str | None = None
    multirun: bool = False
    resolve: bool = False

    @classmethod
    def of(cls, arguments: list[str]) -> "Flags":
        flags, rest = cls(), iter(arguments)
        for argument in rest:
            name, equals, value = argument.partition("=")
            if name in VALUED:
                setattr(flags, VALUED[name], value if equals else next(rest, ""))
            elif argument in SWITCHES:
                setattr(flags, SWITCHES[argument], True)
            else:
                flags.overrides.append(argument)
        if flags.folder is not None and not (flags.folder and Path(flags.folder).is_dir()):
            raise UserError("--config-dir must be followed by a folder that exists")
        if flags.cfg not in (None, "job", "all"):
            raise UserError("write --cfg job. There is no config of Hydra's own to show.")
        return flags


def runs_of(overrides: list[str], catalogue: Catalogue) -> list[tuple[str, list[str]]]:
    """For -m: each combination of the values that are swept, with a name for its folder."""
    choices = []
    for each in overrides:
        choices.append(swept_arguments(each, catalogue))
        limits.enforce("runs", math.prod(map(len, choices)), limits.CELLS)
    runs = []
    for number, chosen in enumerate(itertools.product(*choices)):
        name = ",".join(each.lstrip("+") for each, own in zip(chosen, choices, strict=True) if len(own) > 1)
        plain = re.sub(r"[^\w=,.+-]", "_", name)
        runs.append((plain if plain == name and len(name) < 120 else f"{number}_{plain[-100:]}", list(chosen)))
    return runs


def run_folder(node: Any, key: str = "hydra") -> Any:
    """`hydra.run.dir` of a config's `hydra` section. Raises UserError if that has anything else."""
    if isinstance(node, dict):
        found = [run_folder(value, f"{key}.{name}") for name, value in node.items()]
        return next((folder for folder in reversed(found) if folder is not None), None)
    if key == "hydra.run.dir" or (key == "hydra" and node is None):
        return node
    raise unsupported(key)


def unsupported(key: str) -> UserError:
    _, group, *_ = [*re.split(r"[./]", key), ""]
    instead = EQUIVALENTS.get(group, "Only hydra.run.dir is read, as output.")
    return UserError(f"{key} has no effect here, so remove it. {instead}")
