"""A command line to one plain, resolved dictionary."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from omegaconf import MISSING, DictConfig

from orchestrator import limits
from orchestrator.config import nodes
from orchestrator.config.arguments import parse
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.defaults_list import KINDS, compose_files
from orchestrator.config.editing import apply_all, spell_out_grid
from orchestrator.config.hydra_habits import run_folder, unsupported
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
    with without_garbage_collection(), nodes.explaining("the config"), limited_work():
        config, edits = compose_files(catalogue.path(kind, name), overrides, catalogue)
        _read_hydra_section(config)
        if kind == "study":
            _clear_conflicting_keys(config, {each.key.partition(".")[0] for each in overrides})
        apply_all(edits, config)
        for key in GRIDS if kind == "sweep" else ():
            with contextlib.suppress(*() if resolve else (UserError,)):  # --cfg shows even what cannot be resolved
                spell_out_grid(config, key)
        values = resolve_paths(_resolved(config), catalogue.project) if resolve else nodes.unresolved(config)
    return Composed(kind, name, values, overrides)


def keys_of(arguments: list[str]) -> dict[str, Any]:
    """The values that arguments give by themselves, without a file."""
    config = nodes.empty_config()
    with nodes.explaining("the command"), limited_work():
        apply_all(_parsed(arguments, Catalogue()), config)
    return dict(nodes.unresolved(config))


def _parsed(arguments: list[str], catalogue: Catalogue) -> list[Override]:
    overrides, size = [], 0
    for argument in arguments:
        overrides.append(parse(argument, catalogue))
        size += nodes.count(overrides[-1].value)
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


def _read_hydra_section(config: DictConfig) -> None:
    top = nodes.content(config)
    folder = run_folder(nodes.unresolved(top.pop("hydra", None)))
    if folder is not None and not nodes.content(top.get("output")):
        nodes.put(config, "output", folder)


def _clear_conflicting_keys(config: DictConfig, given: set[str]) -> None:
    """A study has `replications`, or else a budget and a policy. Clear the file's choice if the command differs."""
    for key in {"budget", "policy"} if "replications" in given else {"replications"} if "budget" in given else ():
        if key in nodes.content(config) and key not in given:
            nodes.put(config, key, None)


def _resolved(config: DictConfig) -> dict[str, Any]:
    _require_given(nodes.content(config).get("data"))  # first, so that the message names it and not what refers to it
    return dict(nodes.resolved(config))


def _require_given(node: Any) -> None:
    value = nodes.content(node)
    if value == MISSING:
        raise nodes.needed(node)
    for child in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _require_given(child)
