"""A command line to one plain, resolved dictionary."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra import compose as hydra_compose
from hydra import initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from orchestrator import limits
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.hydra_habits import run_folder, unsupported
from orchestrator.config.overrides import GRIDS, Override, apply, entries, parse
from orchestrator.config.paths import resolve_paths
from orchestrator.config.yaml_limits import check_interpolation_size
from orchestrator.errors import UserError, unknown

KINDS = ("sweep", "study")
GROUPS = (*KINDS, "cluster", "tracking")
SINGLE_KEYS = ("seed", "budget", "replications", "confidence", "time_limit", "policy", "in_flight")
HYDRA_SECTION = "hydra_section"  # Hydra would silently consume a section named hydra


@dataclass(frozen=True)
class Composed:
    kind: str
    name: str
    values: dict[str, Any]
    overrides: list[Override]


def _numbers_below(stop: int) -> list[int]:
    limits.enforce("range", stop, limits.CELLS)
    return list(range(stop))


OmegaConf.register_new_resolver("range", _numbers_below, replace=True)


def compose(arguments: list[str], catalogue: Catalogue, resolve: bool = True) -> Composed:
    for key in (argument.lstrip("+~").partition("=")[0] for argument in arguments):
        if key.startswith(("hydra.", "hydra/")) and key != "hydra.run.dir":
            raise unsupported(key)
    overrides = [replace(each, key="output") if each.key == "hydra.run.dir" else each for each in map(parse, arguments)]
    for each in overrides:
        if each.key in (*GROUPS, *SINGLE_KEYS) and isinstance(each.value, list):
            raise UserError(f"{each.key} takes one value. To run the command once for each of several, add -m.")
    chosen = {each.key: str(each.value) for each in overrides if each.key in GROUPS}
    overrides = [each for each in overrides if each.key not in GROUPS]
    kinds = [kind for kind in KINDS if kind in chosen]
    if len(kinds) != 1:
        for each in overrides:
            if each.adds and "." not in each.key and not kinds:
                raise unknown("kind of run", each.key, KINDS)
        raise UserError("name one sweep or one study, as in +sweep=demo. --help lists them.")
    kind, other = KINDS if kinds[0] == KINDS[0] else KINDS[::-1]
    if (name := chosen[kind]) not in catalogue.names(kind) and name in catalogue.names(other):
        raise UserError(f"'{name}' is a {other}: write +{other}={name}")
    values = _compose_files({"cluster": "local", "tracking": "local", **chosen}, catalogue)
    if (folder := run_folder(values.pop(HYDRA_SECTION, None))) is not None:
        values["output"] = values.get("output") or folder
    for key in GRIDS:
        if kind == "sweep" and key in values:
            values[key] = entries(key, values[key])
    if kind == "study":
        _clear_conflicting_keys(values, {each.key.partition(".")[0] for each in overrides})
    for each in overrides:
        apply(each, values)
    return Composed(
        kind, chosen[kind], resolve_paths(_resolve(values), catalogue.project) if resolve else values, overrides
    )


def _clear_conflicting_keys(values: dict[str, Any], given: set[str]) -> None:
    """A study has `replications`, or else a budget and a policy. Clear the file's choice if the command differs."""
    for key in {"budget", "policy"} if "replications" in given else {"replications"} if "budget" in given else ():
        if key in values and key not in given:
            values[key] = None


@contextlib.contextmanager
def _isolated_hydra() -> Iterator[None]:
    """Set Hydra's singletons aside and restore them, since a caller inside `@hydra.main` is using them."""
    theirs = dict(Singleton._instances)
    for kind in (GlobalHydra, JobRuntime, VersionBase):
        Singleton._instances.pop(kind, None)
    try:
        yield
    finally:
        for kind in (GlobalHydra, JobRuntime, VersionBase):
            Singleton._instances.pop(kind, None)
        Singleton._instances.update(theirs)


def _compose_files(chosen: dict[str, str], catalogue: Catalogue) -> dict[str, Any]:
    """Compose from normalised copies, since Hydra ignores .yml files, and a header after a comment or a BOM."""
    with tempfile.TemporaryDirectory() as folder:

        def stage(group: str, name: str) -> None:
            copy = Path(folder, group, f"{name}.yaml")
            content = catalogue.load(catalogue.path(group, name))
            if not copy.exists():
                copy.parent.mkdir(exist_ok=True)
                header = "# @package _global_\n" if group in KINDS else ""
                content = {HYDRA_SECTION if key == "hydra" else key: value for key, value in content.items()}
                if isinstance(content.get("defaults"), list) and "_self_" not in content["defaults"]:
                    content = {**content, "defaults": [*content["defaults"], "_self_"]}
                copy.write_text(header + OmegaConf.to_yaml(content), "utf-8")
                for default in content.get("defaults") or []:
                    for key, value in default.items() if isinstance(default, dict) else [(group, default)]:
                        if (own := key.removeprefix("override ").lstrip("/")).startswith("hydra/"):
                            raise unsupported(own)
                        if value not in ("_self_", None):
                            stage(key.split("/")[-1], str(value))

        for group, name in chosen.items():
            stage(group, name)
        root = {"defaults": [{group: name} for group, name in chosen.items()]}
        Path(folder, "root.yaml").write_text(OmegaConf.to_yaml(root), "utf-8")
        try:
            with _isolated_hydra(), initialize_config_dir(folder, version_base="1.3"):
                composed = OmegaConf.to_container(hydra_compose("root"))
        except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
            raise UserError(f"cannot compose the config: {str(error).splitlines()[0]}") from None
    assert isinstance(composed, dict)
    return {str(key): value for key, value in composed.items()}


def _resolve(values: dict[str, Any]) -> dict[str, Any]:
    check_interpolation_size(values)
    try:
        config = OmegaConf.create(values)
        if "data" in config:
            OmegaConf.to_container(OmegaConf.masked_copy(config, ["data"]), throw_on_missing=True)
        resolved = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except RecursionError:
        raise UserError("the config nests too deeply") from None
    except MissingMandatoryValue as error:
        raise UserError(f"{error.full_key} is needed: add {error.full_key}=... to the command") from None
    except OmegaConfBaseException as error:
        raise UserError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    assert isinstance(resolved, dict)
    return {str(key): value for key, value in resolved.items()}
