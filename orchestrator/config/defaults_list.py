"""Merging config files in the order of Hydra's defaults list.

`hydra.compose` reads only a folder of .yaml files, slowly and without limits. So its defaults list is worked out here
from the catalogue, by the same functions.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal import defaults_list as hydra_defaults
from hydra._internal.config_repository import ConfigRepository
from hydra.core.default_element import ResultDefault
from hydra.core.object_type import ObjectType
from hydra.core.override_parser import types
from hydra.core.singleton import Singleton
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig

from orchestrator import limits
from orchestrator.config import nodes
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.hydra_habits import unsupported
from orchestrator.config.overrides import Override
from orchestrator.config.schema import StudyConfig, SweepConfig
from orchestrator.config.work_limit import STEPS_PER_FILE, spend
from orchestrator.config.yaml_file import read_text
from orchestrator.errors import UserError, unknown

KINDS = ("sweep", "study")
GROUPS = (*KINDS, "cluster", "tracking")
NAMED_BY_VALUE = ("policy", "problem")  # `policy: kg` names its file without any defaults list
CONFIG_KEYS = {each.name for config in (SweepConfig, StudyConfig) for each in fields(config)}
ROOT = "_root_"
ROOT_DEFAULTS = [{"cluster": "local"}, {"tracking": "local"}, "_self_"]


class _Repository(ConfigRepository):
    """The catalogue as Hydra sees it. Of each file, Hydra needs only the defaults list and the package."""

    def __init__(self, catalogue: Catalogue, chosen: Path) -> None:
        self.sources = []
        self._catalogue, self._chosen = catalogue, chosen
        self._results: dict[str, ConfigResult] = {}

    def group_exists(self, config_path: str) -> bool:
        return self._catalogue.has_group(config_path)

    def config_exists(self, config_path: str) -> bool:
        return config_path == ROOT or self._catalogue.find(config_path) is not None

    def get_group_options(self, group_name: str, results_filter: ObjectType | None = None) -> list[str]:
        return self._catalogue.names(group_name)

    def load_config(self, config_path: str) -> ConfigResult | None:
        spend(STEPS_PER_FILE // 4)  # a file is asked for several times
        if config_path not in self._results:
            if config_path == ROOT:
                self._results[ROOT] = self._result(ROOT, ROOT_DEFAULTS, None)
            elif path := self._catalogue.find(config_path):
                defaults = self._catalogue.load(path).get("defaults") or []
                self._results[config_path] = self._result(str(path), defaults, self._package(config_path, path))
        return self._results.get(config_path)

    def _result(self, source: str, defaults: Any, package: str | None) -> ConfigResult:
        if not isinstance(defaults, list):
            raise UserError(f"{source}: defaults must be a list, as in `defaults: [demo]`")
        spend(STEPS_PER_FILE // 4 * len(defaults))
        for default in defaults:
            for key in default if isinstance(default, dict) else [default]:
                if not isinstance(key, str):
                    raise UserError(f"{source}: {key!r:.60} in defaults is not a name. Quote it if it is one.")
                if (name := key.rpartition(" ")[2].lstrip("/")).startswith("hydra/"):
                    raise unsupported(name)
        listed = self._create_defaults_list(source, nodes.to_node(defaults))
        return ConfigResult("orchestrator", source, DictConfig({}), {"package": package}, listed)

    def _package(self, config_path: str, path: Path) -> str | None:
        """Unlike in Hydra, the header may follow a comment, and a sweep or a study needs none."""
        if path == self._chosen:
            return "_global_"
        for line in read_text(path)[:10_000].splitlines():
            if header := re.match(r"\s*#\s*@package\s+(\S+)", line):
                if header[1] != "_group_":  # Hydra 1.0's word for the default
                    return header[1]
            elif line.strip()[:1] not in ("#", ""):
                break
        return "_global_" if config_path.rpartition("/")[0] in KINDS else None


def compose_files(chosen: Path, overrides: list[Override], catalogue: Catalogue) -> tuple[DictConfig, list[Override]]:
    """The merged files of the `chosen` sweep or study, and the overrides that set values and choose no file."""
    repository = _Repository(catalogue, chosen)
    try:
        with _hydra_settings(), nodes.explaining(f"{chosen}: defaults"):
            choices, remaining = _split(overrides, repository, catalogue)
            defaults = hydra_defaults.create_defaults_list(repository, ROOT, choices, False, False).defaults
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        raise unknown(group or "config", name, catalogue.names(group)) from None
    except UserError:
        raise
    except (HydraException, ValueError, AssertionError) as error:
        raise UserError(f"cannot compose the config: {' '.join(str(error).split())[:400]}") from None
    return _merged(defaults, catalogue), remaining


@contextlib.contextmanager
def _hydra_settings() -> Iterator[None]:
    """Hydra's version is a singleton, which a caller inside `@hydra.main` is using."""
    theirs = Singleton._instances.pop(version.VersionBase, None)
    try:
        version.setbase("1.3")
        setup_globals()  # resolvers such as ${now:%Y}
        yield
    finally:
        Singleton._instances.pop(version.VersionBase, None)
        if theirs is not None:
            Singleton._instances[version.VersionBase] = theirs


def _split(
    overrides: list[Override], repository: _Repository, catalogue: Catalogue
) -> tuple[list[types.Override], list[Override]]:
    """Tell choices of files from values. With or without `+`, a choice changes the list's own, or else joins it."""
    candidates = {each.key: each for each in overrides if _may_choose(each, catalogue)}  # the last one wins
    appended = [key for key, each in candidates.items() if key in KINDS or (each.adds and type(each.value) is list)]
    while True:
        choices = {key: _for_hydra(each, key in appended) for key, each in candidates.items()}
        trial = hydra_defaults.Overrides(repository, list(choices.values()))
        hydra_defaults._create_defaults_list(repository, ROOT, trial, prepend_hydra=False, skip_missing=True)
        used = {*appended, *(key for key in candidates if key in trial.known_choices)}
        used |= {key for key, each in (trial.override_metadata | trial.deletions).items() if each.used}
        joining = [each for key, each in candidates.items() if key not in used and _may_join(each, catalogue)]
        if not joining:
            break
        appended.append(min(joining, key=lambda each: not each.adds).key)  # its file may list the others
    remaining = [each for each in overrides if not (each.key in used and _may_choose(each, catalogue))]
    return [choice for key, choice in choices.items() if key in used], remaining


def _may_choose(override: Override, catalogue: Catalogue) -> bool:
    if override.key in GROUPS:
        return not isinstance(override.value, dict)
    names = override.value if isinstance(override.value, list) else [override.value]
    is_name = (
        all(isinstance(name, str) and not nodes.is_interpolation(name) for name in names) and not override.is_sweep
    )
    return catalogue.has_group(override.key.partition("@")[0]) and (
        is_name or (override.deletes and override.value is None)
    )


def _may_join(override: Override, catalogue: Catalogue) -> bool:
    """A folder may share its name with a key. Then only `+` and the name of one of its files choose a file."""
    if override.deletes or override.key in NAMED_BY_VALUE:
        return False
    if override.key in GROUPS or override.key not in CONFIG_KEYS:
        return True
    return override.adds and catalogue.find(f"{override.key}/{override.value}") is not None


def _for_hydra(override: Override, appends: bool) -> types.Override:
    group, at, package = override.key.partition("@")
    value: Any = override.value
    if isinstance(value, list):
        value = list(map(str, value))
    elif not (override.deletes and value is None):
        value = str(value)
    kind = types.OverrideType.DEL if override.deletes else types.OverrideType["ADD" if appends else "CHANGE"]
    return types.Override(kind, group, types.ValueType.ELEMENT, value, package if at else None)


def _merged(defaults: list[ResultDefault], catalogue: Catalogue) -> DictConfig:
    config, size = nodes.empty_config(), 0
    for default in defaults:
        if (path := catalogue.find(str(default.config_path))) is None:
            continue  # the root, which holds no values
        values = {key: value for key, value in catalogue.load(path).items() if key != "defaults"}
        size += nodes.count(values)
        limits.enforce(f"{path}: values in this file and those before it", size, 2 * limits.CONFIG_VALUES)
        for key in reversed(default.package.split(".")) if default.package else ():
            values = {key: values}
        with nodes.explaining(path):
            nodes.merge(config, values)
    return config
