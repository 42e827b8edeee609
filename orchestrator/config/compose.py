"""A command line to one plain, resolved dictionary."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from orchestrator import limits
from orchestrator.config.arguments import parse
from orchestrator.config.bulk import count
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.config_groups import compose_files
from orchestrator.config.editing import apply_all, spell_out_grid
from orchestrator.config.hydra_habits import run_folder, unsupported
from orchestrator.config.hydra_source import HYDRA_SECTION, KINDS
from orchestrator.config.interpolation import Resolver
from orchestrator.config.overrides import GRIDS, Override
from orchestrator.config.paths import resolve_paths
from orchestrator.config.work_limit import limited_work
from orchestrator.config.yaml_file import without_garbage_collection
from orchestrator.errors import UserError, unknown

SINGLE_KEYS = (*KINDS, "seed", "budget", "replications", "confidence", "time_limit", "policy", "in_flight")


@dataclass(frozen=True)
class Composed:
    kind: str
    name: str
    values: dict[str, Any]
    overrides: list[Override]


def compose(arguments: list[str], catalogue: Catalogue, resolve: bool = True) -> Composed:
    for key in (argument.lstrip("+~").partition("=")[0] for argument in arguments):
        if key.startswith(("hydra.", "hydra/")) and key != "hydra.run.dir":
            raise unsupported(key)
    overrides = [
        replace(each, key="output") if each.key == "hydra.run.dir" else each for each in _parsed(arguments, catalogue)
    ]
    for each in overrides:
        chooses_file = each.is_sweep and each.key not in GRIDS and catalogue.names(each.key.partition("@")[0])
        if chooses_file or (each.key in SINGLE_KEYS and isinstance(each.value, list)):
            raise UserError(f"{each.key} takes one value. To run the command once for each of several, add -m.")
    kind, name = _kind_and_name(overrides, catalogue)
    with without_garbage_collection(), limited_work():
        values, edits = compose_files(kind, name, overrides, catalogue)
        if (folder := run_folder(values.pop(HYDRA_SECTION, None))) is not None:
            values["output"] = values.get("output") or folder
        if kind == "study":
            _clear_conflicting_keys(values, {each.key.partition(".")[0] for each in overrides})
        apply_all(edits, values)
        for key in GRIDS if kind == "sweep" else ():
            with contextlib.suppress(*() if resolve else (UserError,)):  # --cfg shows even what cannot be resolved
                spell_out_grid(values, key)
        if resolve:
            # The data come first, so that a message names the missing value and not what refers to it.
            resolver = Resolver(values)
            resolved = {key: resolver.resolved((key,)) for key in sorted(values, key=lambda key: key != "data")}
            values = resolve_paths(values | resolved, catalogue.project)
    return Composed(kind, name, values, overrides)


def keys_of(arguments: list[str]) -> dict[str, Any]:
    """The values that arguments give by themselves, without a file."""
    values: dict[str, Any] = {}
    with limited_work():
        apply_all(_parsed(arguments, Catalogue()), values)
    return values


def _parsed(arguments: list[str], catalogue: Catalogue) -> list[Override]:
    overrides, size = [], 0
    for argument in arguments:
        overrides.append(parse(argument, catalogue))
        size += count(overrides[-1].value)
        limits.enforce("values on the command line", size, limits.CONFIG_VALUES)
    return overrides


def _kind_and_name(overrides: list[Override], catalogue: Catalogue) -> tuple[str, str]:
    chosen = {each.key: str(each.value) for each in overrides if each.key in KINDS and not each.deletes}
    if len(chosen) != 1:
        for each in overrides:
            if each.adds and "." not in each.key and not chosen:
                raise unknown("kind of run", each.key, KINDS)
        raise UserError("name one sweep or one study, as in +sweep=demo. --help lists them.")
    kind, other = KINDS if KINDS[0] in chosen else KINDS[::-1]
    if (name := chosen[kind]) not in catalogue.names(kind) and name in catalogue.names(other):
        raise UserError(f"'{name}' is a {other}: write +{other}={name}")
    return kind, name


def _clear_conflicting_keys(values: dict[str, Any], given: set[str]) -> None:
    """A study has `replications`, or else a budget and a policy. Clear the file's choice if the command differs."""
    for key in {"budget", "policy"} if "replications" in given else {"replications"} if "budget" in given else ():
        if key in values and key not in given:
            values[key] = None
